<launch>
  <!-- obstacle_detector set up for one lidar and 1/10 cars. car.launch objects:=obstacle_detector reads it. -->
  <arg name="scan" default="scan" doc="The lidar's topic"/>
  <arg name="frame" default="odom" doc="A frame that stands still and never jumps"/>

  <node pkg="obstacle_detector" type="obstacle_extractor_node" name="obstacle_extractor" respawn="true" output="screen">
    <remap from="scan" to="$(arg scan)"/>
    <param name="frame_id" value="$(arg frame)"/>
    <!-- The limits are in that frame, and by default end 10 m from where the car began. -->
    <rosparam>
      use_scan: true
      use_pcl: false
      min_x_limit: -10000.0
      max_x_limit: 10000.0
      min_y_limit: -10000.0
      max_y_limit: 10000.0
      radius_enlargement: 0.1
      max_circle_radius: 0.55
    </rosparam>
  </node>

  <node pkg="obstacle_detector" type="obstacle_tracker_node" name="obstacle_tracker" respawn="true" output="screen">
    <param name="frame_id" value="$(arg frame)"/>
    <!-- Its defaults suit people walking, and take seconds to learn a car's speed. -->
    <rosparam>
      loop_rate: 80.0
      copy_segments: false
      tracking_duration: 0.5
      min_correspondence_cost: 0.5
      process_variance: 0.01
      process_rate_variance: 1.0
      measurement_variance: 1.0
    </rosparam>
  </node>
</launch>
