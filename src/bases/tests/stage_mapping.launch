<launch>
  <!-- Cartographer maps in Stage, while the car follows the true map's line on Cartographer's pose. -->
  <include file="$(find bringup)/launch/stage.launch">
    <arg name="map" value="true.yaml"/>
    <arg name="start" value="0,0,0"/>
    <arg name="localization" value="external"/>
    <arg name="set" value="car.limits.top_speed=3"/>
    <arg name="out" value="mapping"/>
  </include>
  <include file="$(find localization)/launch/cartographer.launch">
    <arg name="mapping" value="true"/>
    <arg name="out" value="made.yaml"/>
  </include>
</launch>
