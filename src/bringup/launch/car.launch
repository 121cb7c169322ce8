<launch>
  <!-- The whole car, on any base that gives scan and odom and takes drive. -->
  <arg name="map" default="" doc="A map's YAML file, or a bundled map: circuit, office"/>
  <arg name="line" default="" doc="The line to drive; by default the map's racing line"/>
  <arg name="start" default="" doc="x,y,yaw where the car stands; by default the line's first point"/>
  <arg name="car" default="" doc="A car file, or a bundled one: f1tenth, racecar"/>
  <arg name="tracker" default="" doc="The steering law"/>
  <arg name="avoid" default="" doc="How to get round obstacles"/>
  <arg name="localization" default="particle_filter" doc="particle_filter, cartographer, or external when another node publishes state"/>
  <arg name="objects" default="decomposer" doc="Who finds moving objects: decomposer or obstacle_detector"/>
  <arg name="record" default="" doc="A CSV file in which to record the line that is driven"/>
  <arg name="draw" default="" doc="A CSV file for a line that is clicked in rviz"/>
  <arg name="wait" default="$(eval draw != '')" doc="Whether to stand and wait for a goal, rather than race"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>
  <arg name="rviz" default="false" doc="Whether to open rviz"/>

  <!-- For sim.launch. -->
  <arg name="scenario" default="" doc="A scenario to take the map, line, start and settings from"/>
  <arg name="laps" default="" doc="Laps of a simulated run"/>
  <arg name="plant" default="" doc="The simulated car: realistic or benchmark"/>

  <arg name="own_pose" value="$(eval localization != 'external')"/>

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
    <param name="set" type="str" value="$(arg set)"/>
    <param name="wait" type="str" value="$(arg wait)"/>
    <param name="scenario" type="str" value="$(arg scenario)"/>
    <param name="laps" type="str" value="$(arg laps)"/>
    <param name="plant" type="str" value="$(arg plant)"/>
  </node>

  <node pkg="bases" type="base" name="base" respawn="true" output="screen" clear_params="true"/>

  <node if="$(eval localization == 'particle_filter')" pkg="localization" type="particle_filter" name="localization" respawn="true" output="screen" clear_params="true"/>
  <include if="$(eval localization == 'cartographer')" file="$(find localization)/launch/cartographer.launch"/>

  <include file="$(find environment_builder)/launch/environment_builder.launch">
    <arg name="source" value="$(arg objects)"/>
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

  <include file="$(find bringup)/launch/avoidance.launch"/>

  <node pkg="tracking" type="tracker" name="tracker" respawn="true" output="screen" clear_params="true"/>

  <node pkg="safety" type="supervisor" name="safety" respawn="true" output="screen" clear_params="true">
    <param name="required" value="$(eval 'course decomposer navigator switcher tracker' + (' localization' if own_pose else ''))"/>
  </node>

  <node if="$(arg rviz)" pkg="rviz" type="rviz" name="rviz" args="-d '$(find bringup)/rviz/car.rviz'"/>
</launch>
