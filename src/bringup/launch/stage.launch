<launch>
  <!-- car.launch in Stage, on a world made from the map. It ends when the run does. -->
  <arg name="map" default="circuit" doc="A map's YAML file, or a bundled map: circuit, office"/>
  <arg name="world" default="" doc="Another map to make the world from, in the same frame"/>
  <arg name="line" default="" doc="The line to drive; by default the map's racing line"/>
  <arg name="start" default="" doc="x,y,yaw where the car stands; by default the line's first point"/>
  <arg name="laps" default="3" doc="How many laps"/>
  <arg name="opponent" default="" doc="ahead,pace: a second car so many metres along our line, at that share of our speeds"/>
  <arg name="car" default="" doc="A car file"/>
  <arg name="tracker" default="" doc="The steering law"/>
  <arg name="avoid" default="" doc="How to get round obstacles"/>
  <arg name="localization" default="particle_filter" doc="As in car.launch"/>
  <arg name="objects" default="decomposer" doc="decomposer, or obstacle_detector, which is then started too"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>
  <arg name="out" default="" doc="The run's folder; by default a new one in runs/"/>
  <arg name="rate" default="1.0" doc="The most simulated seconds in a real one"/>
  <arg name="gui" default="false" doc="Whether to open Stage's window"/>
  <arg name="rviz" default="false" doc="Whether to open rviz"/>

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
    <!-- Tyres do not slip in Stage, and the car's model of itself must know that. -->
    <arg name="set" value="car.chassis.front_stiffness=50 car.chassis.rear_stiffness=50 $(arg set)"/>
    <arg name="rviz" value="$(arg rviz)"/>
  </include>

  <include if="$(eval objects == 'obstacle_detector')" file="$(find bases)/launch/obstacle_detector.launch"/>

  <node pkg="bringup" type="outside_race" name="stage_bridge" required="true" output="screen" clear_params="true">
    <param name="simulator" type="str" value="stage"/>
    <param name="world" type="str" value="$(arg world)"/>
    <param name="opponent" type="str" value="$(arg opponent)"/>
    <param name="out" type="str" value="$(arg out)"/>
    <param name="rate" type="str" value="$(arg rate)"/>
    <param name="gui" type="str" value="$(arg gui)"/>
  </node>
</launch>
