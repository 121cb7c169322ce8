<launch>
  <!-- Publishes dynamic_objects. It takes its settings from bringup, which includes it. -->
  <arg name="source" default="decomposer" doc="decomposer, or obstacle_detector to adapt that program's output"/>
  <arg name="merged_scan" default="false" doc="Whether to publish merged_scan from two lidars too"/>
  <arg name="decomposer" default="true" doc="false where another node runs the decomposer"/>

  <arg name="adapted" value="$(eval {'decomposer': False, 'obstacle_detector': True}[source])"/>

  <node if="$(arg decomposer)" pkg="environment_builder" type="decomposer" name="decomposer" respawn="true" output="screen" clear_params="true">
    <!-- With another source, the scan and the grids still come from here. -->
    <remap if="$(arg adapted)" from="dynamic_objects" to="decomposer/dynamic_objects"/>
    <remap if="$(arg adapted)" from="dynamic_objects/markers" to="decomposer/markers"/>
  </node>

  <node if="$(arg adapted)" pkg="environment_builder" type="obstacle_adapter" name="obstacle_adapter" respawn="true" output="screen" clear_params="true"/>

  <node if="$(arg merged_scan)" pkg="environment_builder" type="scan_merger" name="scan_merger" respawn="true" output="screen" clear_params="true"/>
</launch>
