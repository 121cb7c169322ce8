<launch>
  <!-- The switcher and its planners, for car.launch. They take their gains from the course node. -->
  <arg name="graph" default="merged"/>

  <node pkg="avoidance" type="switcher" name="switcher" respawn="true" output="screen" clear_params="true"/>
</launch>
