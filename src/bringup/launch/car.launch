<launch>
  <!-- The whole car, on any base that gives scan and odom and takes drive. -->
  <arg name="map" default="" doc="A map's YAML file, or a bundled map: circuit, office"/>
  <arg name="line" default="" doc="The line to drive; by default the map's racing line"/>
  <arg name="start" default="" doc="x,y,yaw where the car stands; by default the line's first point"/>
  <arg name="car" default="" doc="A car file, or a bundled one: f1tenth, racecar"/>
  <arg name="tracker" default="" doc="The steering law"/>
  <arg name="avoid" default="" doc="How to get round obstacles"/>
  <arg name="localization" default="particle_filter" doc="particle_filter, cartographer, tf when another node publishes map to odom, or external when one publishes state"/>
  <arg name="objects" default="decomposer" doc="Who finds moving objects: decomposer or obstacle_detector"/>
  <arg name="record" default="" doc="A CSV file in which to record the line that is driven"/>
  <arg name="draw" default="" doc="A CSV file for a line that is clicked in rviz"/>
  <arg name="wait" default="$(eval draw != '')" doc="Whether to stand and wait for a goal, rather than race"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>
  <arg name="zones" default="" doc="A zones file, which is read again whenever it changes"/>
  <arg name="learn" default="" doc="true learns the car, and raises the pace lap by lap"/>
  <arg name="graph" default="merged" doc="merged, or split for each part as a node of its own"/>
  <arg name="out" default="" doc="A folder for the run's bag and report; an earlier run's is never overwritten"/>
  <arg name="rear_scan" default="" doc="A rear lidar's topic; its mount comes from tf or the car file"/>
  <arg name="merged_scan" default="$(eval rear_scan != '')" doc="Whether to publish both lidars as one scan, for other programs"/>
  <arg name="rviz" default="false" doc="Whether to open rviz"/>

  <!-- For sim.launch. -->
  <arg name="scenario" default="" doc="A scenario to take the map, line, start and settings from"/>
  <arg name="laps" default="" doc="Laps of a simulated run"/>
  <arg name="plant" default="" doc="The simulated car: realistic, stock or benchmark"/>
  <arg name="world" default="" doc="The map to simulate, if not the one that the car believes"/>
  <arg name="simulated" default="false" doc="Whether the base is a simulator or a bag, with no dead-man switch"/>
  <!-- False where the odometry never needs mending. -->
  <arg name="base" default="true"/>

  <arg name="split" value="$(eval graph == 'split')"/>
  <arg name="own_pose" value="$(eval localization in ('particle_filter', 'tf'))"/>
  <arg name="rear" value="$(eval rear_scan and 'car.has_rear_lidar=true car.rear_lidar.topic=' + rear_scan)"/>
  <arg name="apart" value="scan_filter motion localization static_map learning local_planner velocity_obstacles overtaker"/>
  <arg name="decomposer_apart" value="$(eval split or objects != 'decomposer')"/>

  <!-- Our matrices are small, and idle BLAS threads would spin on the cores that the car needs. -->
  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <node pkg="bringup" type="course" name="course" respawn="true" output="screen" clear_params="true">
    <param name="map" type="str" value="$(arg map)"/>
    <param name="line" type="str" value="$(arg line)"/>
    <param name="start" type="str" value="$(arg start)"/>
    <param name="car" type="str" value="$(arg car)"/>
    <param name="tracker" type="str" value="$(arg tracker)"/>
    <param name="avoid" type="str" value="$(arg avoid)"/>
    <param name="localization" type="str" value="$(arg localization)"/>
    <param name="gains" type="str" value="$(arg gains)"/>
    <param name="set" type="str" value="$(arg rear) $(arg set)"/>
    <param name="wait" type="str" value="$(arg wait)"/>
    <param name="scenario" type="str" value="$(arg scenario)"/>
    <param name="laps" type="str" value="$(arg laps)"/>
    <param name="plant" type="str" value="$(arg plant)"/>
    <param name="world" type="str" value="$(arg world)"/>
    <param name="zones" type="str" value="$(arg zones)"/>
    <param name="learn" type="str" value="$(arg learn)"/>
    <param name="graph" type="str" value="$(arg graph)"/>
    <param name="simulated" type="str" value="$(arg simulated)"/>
    <param name="nodes" value="$(eval 'navigator switcher tracker safety ' + (apart if split else '') + (' decomposer' if decomposer_apart else ''))"/>
  </node>

  <node if="$(arg base)" pkg="bases" type="base" name="base" respawn="true" output="screen" clear_params="true"/>

  <!-- These two keep their gains under their own names, in whichever node they run. -->
  <group ns="localization" clear_params="true"/>
  <group ns="decomposer" clear_params="true"/>

  <group if="$(arg split)">
    <node pkg="tenth_ros" type="parts" name="scan_filter" respawn="true" output="screen" clear_params="true"/>
    <node pkg="tenth_ros" type="parts" name="motion" respawn="true" output="screen" clear_params="true"/>
    <node pkg="tenth_ros" type="parts" name="static_map" respawn="true" output="screen" clear_params="true"/>
    <node pkg="tenth_ros" type="parts" name="learning" respawn="true" output="screen" clear_params="true"/>
  </group>

  <node if="$(eval split and own_pose)" pkg="localization" type="particle_filter" name="localization" respawn="true" output="screen" clear_params="true"/>
  <include if="$(eval localization == 'cartographer')" file="$(find localization)/launch/cartographer.launch"/>

  <include file="$(find environment_builder)/launch/environment_builder.launch">
    <arg name="source" value="$(arg objects)"/>
    <arg name="decomposer" value="$(arg decomposer_apart)"/>
    <arg name="merged_scan" value="$(arg merged_scan)"/>
  </include>

  <node pkg="planning" type="navigator" name="navigator" respawn="true" output="screen" clear_params="true">
    <remap if="$(eval draw != '')" from="clicked_point" to="~clicked_point"/>
  </node>
  <node if="$(eval record != '')" pkg="planning" type="waypoint_logger" name="waypoint_logger" required="true" output="screen">
    <param name="out" type="str" value="$(arg record)"/>
  </node>
  <node if="$(eval draw != '')" pkg="planning" type="line_drawer" name="line_drawer" required="true" output="screen">
    <param name="out" type="str" value="$(arg draw)"/>
  </node>

  <include file="$(find bringup)/launch/avoidance.launch">
    <arg name="graph" value="$(arg graph)"/>
  </include>

  <node pkg="tracking" type="tracker" name="tracker" respawn="true" output="screen" clear_params="true"/>

  <node pkg="safety" type="supervisor" name="safety" respawn="true" output="screen" clear_params="true"/>

  <node unless="$(arg simulated)" pkg="bringup" type="recorder" name="recorder" launch-prefix="nice" respawn="true" output="screen" clear_params="true">
    <param name="out" type="str" value="$(arg out)"/>
  </node>

  <node if="$(arg rviz)" pkg="rviz" type="rviz" name="rviz" args="-d '$(find bringup)/rviz/car.rviz'"/>
</launch>
