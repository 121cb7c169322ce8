<launch>
  <!-- What stage.launch and gazebo.launch share. -->
  <arg name="simulator"/>
  <arg name="map"/>
  <arg name="world"/>
  <arg name="line"/>
  <arg name="start"/>
  <arg name="laps"/>
  <arg name="opponent"/>
  <arg name="car"/>
  <arg name="tracker"/>
  <arg name="avoid"/>
  <arg name="localization"/>
  <arg name="objects"/>
  <arg name="gains"/>
  <arg name="set"/>
  <arg name="out"/>
  <arg name="rate"/>
  <arg name="gui"/>
  <arg name="rviz"/>
  <arg name="zones"/>
  <arg name="graph"/>

  <param name="/use_sim_time" type="bool" value="true"/>
  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <include file="$(find bringup)/launch/car.launch">
    <arg name="map" value="$(arg map)"/>
    <arg name="line" value="$(arg line)"/>
    <arg name="start" value="$(arg start)"/>
    <arg name="laps" value="$(arg laps)"/>
    <arg name="car" value="$(arg car)"/>
    <arg name="tracker" value="$(arg tracker)"/>
    <arg name="avoid" value="$(arg avoid)"/>
    <arg name="localization" value="$(arg localization)"/>
    <arg name="objects" value="$(arg objects)"/>
    <arg name="gains" value="$(arg gains)"/>
    <!-- Tyres do not slip in either, and the car's model of itself must know that. -->
    <arg name="set" value="car.chassis.front_stiffness=50 car.chassis.rear_stiffness=50 $(arg set)"/>
    <arg name="rviz" value="$(arg rviz)"/>
    <arg name="zones" value="$(arg zones)"/>
    <arg name="graph" value="$(arg graph)"/>
    <arg name="simulated" value="true"/>
  </include>

  <include if="$(eval objects == 'obstacle_detector')" file="$(find bases)/launch/obstacle_detector.launch"/>

  <node pkg="bringup" type="outside_race" name="$(arg simulator)_bridge" required="true" output="screen" clear_params="true">
    <param name="simulator" type="str" value="$(arg simulator)"/>
    <param name="world" type="str" value="$(arg world)"/>
    <param name="opponent" type="str" value="$(arg opponent)"/>
    <param name="out" type="str" value="$(arg out)"/>
    <param name="rate" type="str" value="$(arg rate)"/>
    <param name="gui" type="str" value="$(arg gui)"/>
  </node>
</launch>
