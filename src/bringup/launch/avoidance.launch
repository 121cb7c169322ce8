<launch>
  <!-- The switcher and its planners, for car.launch. They take their gains from the course node. -->
  <arg name="graph" default="merged"/>

  <node pkg="avoidance" type="switcher" name="switcher" respawn="true" output="screen" clear_params="true">
    <param name="niceness" value="5"/>
  </node>
  <group if="$(eval graph == 'split')">
    <node pkg="avoidance" type="local_planner" name="local_planner" respawn="true" output="screen" clear_params="true"/>
    <node pkg="avoidance" type="velocity_obstacles" name="velocity_obstacles" respawn="true" output="screen" clear_params="true"/>
    <node pkg="overtaking" type="overtaker" name="overtaker" respawn="true" output="screen" clear_params="true"/>
  </group>
</launch>
