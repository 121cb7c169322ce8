-- Cartographer for a 1/10-scale car with one planar lidar: mapping.
-- The bridge node sets the frames from the car file, and itself sends the pose on to tf.
include "map_builder.lua"
include "trajectory_builder.lua"

local base_frame = os.getenv("TENTH_BASE_FRAME") or "base_link"

options = {
  map_builder = MAP_BUILDER,
  trajectory_builder = TRAJECTORY_BUILDER,
  map_frame = os.getenv("TENTH_MAP_FRAME") or "map",
  tracking_frame = base_frame,
  published_frame = base_frame,
  odom_frame = "odom",
  provide_odom_frame = false,
  publish_frame_projected_to_2d = true,
  publish_to_tf = false,
  publish_tracked_pose = true,
  use_pose_extrapolator = false,  -- so that each pose has its scan's stamp
  use_odometry = true,
  use_nav_sat = false,
  use_landmarks = false,
  num_laser_scans = 1,
  num_multi_echo_laser_scans = 0,
  num_subdivisions_per_laser_scan = 1,
  num_point_clouds = 0,
  lookup_transform_timeout_sec = 0.2,
  submap_publish_period_sec = 0.5,
  pose_publish_period_sec = 0.005,
  trajectory_publish_period_sec = 1.0,
  rangefinder_sampling_ratio = 1.,
  odometry_sampling_ratio = 1.,
  fixed_frame_pose_sampling_ratio = 1.,
  imu_sampling_ratio = 1.,
  landmarks_sampling_ratio = 1.,
}

MAP_BUILDER.use_trajectory_builder_2d = true
MAP_BUILDER.num_background_threads = 1  -- the car's other nodes need the other cores

TRAJECTORY_BUILDER_2D.use_imu_data = true  -- the bridge sends a level one, on any car
TRAJECTORY_BUILDER_2D.max_range = 25.
TRAJECTORY_BUILDER_2D.motion_filter.max_distance_meters = 0.1
TRAJECTORY_BUILDER_2D.motion_filter.max_angle_radians = math.rad(3.)
TRAJECTORY_BUILDER_2D.submaps.num_range_data = 60
-- A few passes must be enough to tell floor from unknown.
TRAJECTORY_BUILDER_2D.submaps.range_data_inserter.probability_grid_range_data_inserter = {
  insert_free_space = true,
  hit_probability = 0.62,
  miss_probability = 0.47,
}

POSE_GRAPH.optimize_every_n_nodes = 60
POSE_GRAPH.log_residual_histograms = false
POSE_GRAPH.optimization_problem.ceres_solver_options.num_threads = 1
-- Wheels guide the scan matcher, but are too far off to bend the graph.
POSE_GRAPH.optimization_problem.odometry_translation_weight = 0.
POSE_GRAPH.optimization_problem.odometry_rotation_weight = 0.
-- One bend of a track looks much like another, so loops are sought nearby and must fit well.
POSE_GRAPH.constraint_builder.log_matches = false
POSE_GRAPH.constraint_builder.min_score = 0.65
POSE_GRAPH.constraint_builder.sampling_ratio = 0.1
POSE_GRAPH.constraint_builder.max_constraint_distance = 10.
POSE_GRAPH.constraint_builder.fast_correlative_scan_matcher.linear_search_window = 2.
POSE_GRAPH.constraint_builder.fast_correlative_scan_matcher.angular_search_window = math.rad(15.)

return options
