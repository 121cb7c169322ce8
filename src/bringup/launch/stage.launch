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
  <arg name="zones" default="" doc="As in car.launch"/>
  <arg name="graph" default="merged" doc="As in car.launch"/>

  <include file="$(find bringup)/launch/include/outside.launch" pass_all_args="true">
    <arg name="simulator" value="stage"/>
  </include>
</launch>
