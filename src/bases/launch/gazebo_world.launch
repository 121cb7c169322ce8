<launch>
  <!-- Gazebo with our car in it. The bridge starts this once it has written the files. -->
  <arg name="world" doc="The world's SDF file"/>
  <arg name="urdf" doc="The car's URDF file"/>
  <arg name="namespace" doc="Where the car's plugins and controllers talk"/>
  <arg name="controllers" doc="The controllers' names, separated by spaces"/>
  <arg name="x" doc="Where the car starts"/>
  <arg name="y" doc="Where the car starts"/>
  <arg name="yaw" doc="Which way it faces"/>
  <arg name="gui" default="false" doc="Whether to open Gazebo's window"/>

  <!-- The world uses no stock model, and Gazebo would wait for their list from the internet.
       gazebo_ros would replace an empty value with the default. -->
  <env name="GAZEBO_MODEL_DATABASE_URI" value="file:///dev/null"/>

  <node pkg="gazebo_ros" type="gzserver" name="gazebo" args="'$(arg world)'" required="true" output="screen"/>
  <node if="$(arg gui)" pkg="gazebo_ros" type="gzclient" name="gazebo_gui"/>

  <param name="$(arg namespace)/robot_description" textfile="$(arg urdf)"/>
  <node pkg="gazebo_ros" type="spawn_model" name="spawn_car" output="screen"
        args="-urdf -file '$(arg urdf)' -model car -robot_namespace $(arg namespace) -x $(arg x) -y $(arg y) -z 0.005 -Y $(arg yaw)"/>
  <!-- Not `spawner`, which stops its controllers on exit: that and a closing Gazebo wait for each other. -->
  <node ns="$(arg namespace)" pkg="controller_manager" type="controller_manager" name="spawner" args="spawn $(arg controllers)" output="screen"/>
</launch>
