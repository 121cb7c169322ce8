<launch>
  <!-- Map an unknown track. It ends when the map is saved. -->
  <arg name="out" default="" doc="The map's YAML file; by default a new name with the date"/>
  <arg name="laps" default="1" doc="Closed laps to drive; 0 maps until Ctrl-C"/>
  <arg name="speed" default="1.5" doc="Top speed, m/s; a real car also keeps to its first pace"/>
  <arg name="driver" default="gap" doc="gap, or teleop to stand until a person drives"/>
  <arg name="mapper" default="own" doc="own or cartographer"/>
  <arg name="car" default="" doc="A car file"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>
  <arg name="world" default="" doc="A map to simulate in place of a real base"/>
  <arg name="start" default="" doc="In that world: x,y,yaw where the car stands"/>
  <arg name="plant" default="" doc="In that world: the simulated car"/>
  <arg name="rviz" default="false" doc="Whether to open rviz"/>

  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <node if="$(eval world == '')" pkg="bringup" type="settings" name="settings" required="true" output="screen" clear_params="true">
    <param name="car" type="str" value="$(arg car)"/>
    <param name="gains" type="str" value="$(arg gains)"/>
    <param name="set" type="str" value="$(arg set)"/>
    <param name="speed" type="str" value="$(arg speed)"/>
    <param name="mapping" type="str" value="true"/>
  </node>

  <group unless="$(eval world == '')">
    <!-- The true map is for the simulator alone, and the mapper has its poses in another frame. -->
    <remap from="map" to="sim/map"/>
    <remap from="state" to="sim/state"/>
    <param name="/use_sim_time" value="true"/>
    <node pkg="bringup" type="course" name="course" required="true" output="screen" clear_params="true">
      <param name="map" type="str" value="$(arg world)"/>
      <param name="start" type="str" value="$(arg start)"/>
      <param name="laps" type="str" value="1000"/>
      <param name="car" type="str" value="$(arg car)"/>
      <param name="gains" type="str" value="$(arg gains)"/>
      <param name="set" type="str" value="$(arg set)"/>
      <param name="speed" type="str" value="$(arg speed)"/>
      <param name="plant" type="str" value="$(arg plant)"/>
      <param name="mapping" type="str" value="true"/>
      <param name="simulated" type="str" value="true"/>
    </node>
    <node pkg="bringup" type="race" name="race" required="true" clear_params="true"/>
  </group>

  <node pkg="bases" type="base" name="base" respawn="true" output="screen" clear_params="true"/>

  <include file="$(find environment_builder)/launch/environment_builder.launch"/>

  <include if="$(eval mapper == 'cartographer')" file="$(find localization)/launch/cartographer.launch">
    <arg name="mapping" value="true"/>
    <arg name="out" value="$(arg out)"/>
    <arg name="laps" value="$(arg laps)"/>
  </include>
  <node unless="$(eval mapper == 'cartographer')" pkg="localization" type="mapper" name="mapper" required="true" output="screen" clear_params="true">
    <param name="out" type="str" value="$(arg out)"/>
    <param name="laps" type="str" value="$(arg laps)"/>
    <param name="mapper" type="str" value="$(arg mapper)"/>
    <param name="driver" type="str" value="$(arg driver)"/>
  </node>

  <node if="$(eval driver == 'gap')" pkg="avoidance" type="follow_the_gap" name="gap" respawn="true" output="screen" clear_params="true"/>

  <node pkg="safety" type="supervisor" name="safety" respawn="true" output="screen" clear_params="true">
    <param name="required" value="$(eval ('localization' if mapper == 'cartographer' else 'mapper') + (' gap' if driver == 'gap' else ''))"/>
  </node>

  <node if="$(arg rviz)" pkg="rviz" type="rviz" name="rviz" args="-d '$(find bringup)/rviz/car.rviz'"/>
</launch>
