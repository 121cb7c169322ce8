<launch>
  <!-- A bag through the real nodes. They publish drive, so keep a real base off this ROS master. -->
  <arg name="bag" doc="A ROS 1 bag, or the folder of a ROS 2 bag"/>
  <arg name="loop" default="false" doc="Whether to play it again and again"/>
  <arg name="rate" default="1.0" doc="How many times as fast as it was recorded"/>
  <arg name="map" default="" doc="With a map the whole car runs; with none, only the decomposer"/>
  <arg name="line" default="" doc="As in car.launch"/>
  <arg name="start" default="" doc="x,y,yaw on the map; by default the bag's"/>
  <arg name="car" default="" doc="A car file"/>
  <arg name="tracker" default="" doc="The steering law"/>
  <arg name="avoid" default="" doc="How to get round obstacles"/>
  <arg name="gains" default="" doc="A file of settings"/>
  <arg name="set" default="" doc="NAME=VALUE settings, separated by spaces"/>
  <arg name="rviz" default="false" doc="Whether to open rviz"/>
  <arg name="zones" default="" doc="As in car.launch"/>
  <arg name="graph" default="merged" doc="As in car.launch"/>
  <arg name="scan" default="" doc="The lidar's topic, when the bag has several"/>
  <arg name="rear_scan" default="" doc="A second lidar's topic"/>
  <arg name="odom" default="" doc="The odometry's topic, when the bag has several"/>
  <arg name="imu" default="" doc="The IMU's topic, when the bag has several; or none"/>
  <arg name="drive" default="" doc="The topic of the recorded commands, when the bag has several"/>
  <arg name="base_frame" default="" doc="The car's frame in the bag's tf"/>
  <arg name="odom_frame" default="" doc="The frame that the car moves through"/>
  <arg name="laser" default="" doc="x,y,yaw of the lidar's mount"/>
  <arg name="rear_laser" default="" doc="x,y,yaw of the second lidar's mount"/>

  <arg name="mapped" value="$(eval map != '')"/>

  <param name="/use_sim_time" type="bool" value="true"/>
  <!-- A clock that goes back starts the nodes afresh, where a driving car would ride it out. -->
  <param name="replaying" type="bool" value="true"/>
  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <include if="$(arg mapped)" file="$(find bringup)/launch/car.launch">
    <arg name="map" value="$(arg map)"/>
    <arg name="line" value="$(arg line)"/>
    <arg name="start" value="$(arg start)"/>
    <arg name="car" value="$(arg car)"/>
    <arg name="tracker" value="$(arg tracker)"/>
    <arg name="avoid" value="$(arg avoid)"/>
    <arg name="gains" value="$(arg gains)"/>
    <arg name="set" value="safety.check_wheels=false $(arg set)"/>
    <arg name="rviz" value="$(arg rviz)"/>
    <arg name="zones" value="$(arg zones)"/>
    <arg name="graph" value="$(arg graph)"/>
    <arg name="simulated" value="true"/>
  </include>

  <group unless="$(arg mapped)">
    <node pkg="tenth_ros" type="parts" name="sensors" respawn="true" output="screen" clear_params="true"/>
    <include file="$(find environment_builder)/launch/environment_builder.launch"/>
    <arg name="shown_frame" value="$(eval odom_frame or 'odom')"/>
    <node if="$(arg rviz)" pkg="rviz" type="rviz" name="rviz" args="-d '$(find bringup)/rviz/car.rviz' -f $(arg shown_frame)"/>
  </group>

  <node pkg="bringup" type="bag" name="bag" required="true" output="screen" clear_params="true">
    <param name="bag" type="str" value="$(arg bag)"/>
    <param name="loop" type="str" value="$(arg loop)"/>
    <param name="rate" type="str" value="$(arg rate)"/>
    <param name="map" type="str" value="$(arg map)"/>
    <param name="start" type="str" value="$(arg start)"/>
    <param name="car" type="str" value="$(arg car)"/>
    <param name="gains" type="str" value="$(arg gains)"/>
    <param name="set" type="str" value="$(arg set)"/>
    <param name="scan" type="str" value="$(arg scan)"/>
    <param name="rear_scan" type="str" value="$(arg rear_scan)"/>
    <param name="odom" type="str" value="$(arg odom)"/>
    <param name="imu" type="str" value="$(arg imu)"/>
    <param name="drive" type="str" value="$(arg drive)"/>
    <param name="base_frame" type="str" value="$(arg base_frame)"/>
    <param name="odom_frame" type="str" value="$(arg odom_frame)"/>
    <param name="laser" type="str" value="$(arg laser)"/>
    <param name="rear_laser" type="str" value="$(arg rear_laser)"/>
  </node>
</launch>
