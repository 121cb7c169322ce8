<launch>
  <!-- The switcher, for car.launch. It takes its method and gains from the course node. -->
  <node pkg="bringup" type="switcher" name="switcher" output="screen" clear_params="true"/>
</launch>
