<launch>
  <!-- Follow-the-gap alone, through safety: no map, line or localization. -->
  <arg name="car" default="" doc="A car file"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>

  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <node pkg="bringup" type="settings" name="settings" required="true" output="screen" clear_params="true">
    <param name="car" type="str" value="$(arg car)"/>
    <param name="gains" type="str" value="$(arg gains)"/>
    <param name="set" type="str" value="$(arg set)"/>
  </node>
  <node pkg="bases" type="base" name="base" respawn="true" output="screen" clear_params="true"/>
  <node pkg="avoidance" type="follow_the_gap" name="gap" respawn="true" output="screen" clear_params="true"/>
  <node pkg="safety" type="supervisor" name="safety" respawn="true" output="screen" clear_params="true">
    <param name="required" value="gap"/>
  </node>
</launch>
