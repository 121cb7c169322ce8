<launch>
  <!-- Cartographer as the car's localization. It takes its settings from bringup, which includes
       it, and its scans from the decomposer. The node starts cartographer_node itself. -->
  <arg name="mapping" default="false" doc="Whether to make a map, in the frame of the car's first pose"/>
  <arg name="out" default="" doc="Mapping: the map to write, by default under a new name; the state goes beside it as .pbstream"/>
  <arg name="laps" default="1" doc="Mapping: laps after which to save and end; 0 waits for save_map or Ctrl-C"/>
  <arg name="config" default="$(find localization)/config" doc="The folder of mapping.lua and localization.lua"/>

  <node pkg="localization" type="cartographer_bridge" name="localization" required="$(arg mapping)" respawn="$(eval not mapping)" output="screen" clear_params="true">
    <param name="mapping" type="str" value="$(arg mapping)"/>
    <param name="out" type="str" value="$(arg out)"/>
    <param name="laps" type="str" value="$(arg laps)"/>
    <param name="config" type="str" value="$(arg config)"/>
  </node>
</launch>
