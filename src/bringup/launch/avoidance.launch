<launch>
  <!-- The switcher, for car.launch. It takes its method and gains from the course node. -->
  <node pkg="bringup" type="switcher" name="switcher" respawn="true" output="screen" clear_params="true"/>
</launch>
