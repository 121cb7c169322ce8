<launch>
  <!-- car.launch on the simulator. It ends when the run does. -->
  <arg name="map" default="" doc="A map's YAML file, or a bundled map: circuit, office"/>
  <arg name="scenario" default="$(eval 'demo' if map == '' else '')" doc="A scenario file, or a bundled one"/>
  <arg name="line" default="" doc="The line to drive; by default the map's racing line"/>
  <arg name="start" default="" doc="x,y,yaw where the car stands; by default the line's first point"/>
  <arg name="laps" default="" doc="How many laps"/>
  <arg name="car" default="" doc="A car file"/>
  <arg name="tracker" default="" doc="The steering law"/>
  <arg name="avoid" default="" doc="How to get round obstacles"/>
  <arg name="localization" default="particle_filter" doc="As in car.launch"/>
  <arg name="pose" default="lidar" doc="lidar, or true to give the car the simulator's truth"/>
  <arg name="record" default="" doc="A CSV file in which to record the line that is driven"/>
  <arg name="draw" default="" doc="A CSV file for a line that is clicked in rviz"/>
  <arg name="wait" default="$(eval draw != '')" doc="Whether to stand and wait for a goal, rather than race"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>
  <arg name="plant" default="" doc="The simulated car: realistic, stock or benchmark"/>
  <arg name="zones" default="" doc="A zones file, which is read again whenever it changes"/>
  <arg name="learn" default="" doc="true learns the car, and raises the pace lap by lap"/>
  <arg name="graph" default="merged" doc="merged, or split for each part as a node of its own"/>
  <arg name="world" default="" doc="The map to simulate, if not the one that the car believes"/>
  <arg name="seed" default="0" doc="Seed of the sensors' noise"/>
  <arg name="out" default="" doc="The run's folder; by default a new one in runs/"/>
  <arg name="rviz" default="false" doc="Whether to open rviz"/>
  <arg name="sim_time" default="true" doc="false runs on the wall clock, which waits for no slow node"/>

  <arg name="true_pose" value="$(eval str(pose).lower() == 'true')"/>

  <param name="/use_sim_time" type="bool" value="$(arg sim_time)"/>
  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <include file="$(find bringup)/launch/car.launch">
    <arg name="map" value="$(arg map)"/>
    <arg name="scenario" value="$(arg scenario)"/>
    <arg name="line" value="$(arg line)"/>
    <arg name="start" value="$(arg start)"/>
    <arg name="laps" value="$(arg laps)"/>
    <arg name="car" value="$(arg car)"/>
    <arg name="tracker" value="$(arg tracker)"/>
    <arg name="avoid" value="$(arg avoid)"/>
    <arg name="localization" value="$(eval 'external' if true_pose else localization)"/>
    <arg name="record" value="$(arg record)"/>
    <arg name="draw" value="$(arg draw)"/>
    <arg name="wait" value="$(arg wait)"/>
    <arg name="gains" value="$(arg gains)"/>
    <arg name="set" value="$(arg set)"/>
    <arg name="plant" value="$(arg plant)"/>
    <arg name="world" value="$(arg world)"/>
    <arg name="zones" value="$(arg zones)"/>
    <arg name="learn" value="$(arg learn)"/>
    <arg name="graph" value="$(arg graph)"/>
    <arg name="simulated" value="true"/>
    <arg name="base" value="false"/>
    <arg name="rviz" value="$(arg rviz)"/>
  </include>

  <node pkg="bringup" type="race" name="race" required="true" output="screen" clear_params="true">
    <param name="out" type="str" value="$(arg out)"/>
    <param name="seed" type="str" value="$(arg seed)"/>
    <param name="pose" type="str" value="$(arg pose)"/>
  </node>
</launch>
