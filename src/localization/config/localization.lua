-- Pure localization on a saved state, from a pose that is roughly known.
include "mapping.lua"

TRAJECTORY_BUILDER.pure_localization_trimmer = {max_submaps_to_keep = 3}
-- Only new nodes are matched to the saved map, so a car that stands must go on making them.
TRAJECTORY_BUILDER_2D.motion_filter.max_time_seconds = 0.2

POSE_GRAPH.optimize_every_n_nodes = 10
POSE_GRAPH.constraint_builder.sampling_ratio = 0.2
POSE_GRAPH.constraint_builder.max_constraint_distance = 8.
POSE_GRAPH.constraint_builder.fast_correlative_scan_matcher.linear_search_window = 0.7
POSE_GRAPH.constraint_builder.fast_correlative_scan_matcher.angular_search_window = math.rad(12.)
-- Cartographer searches near its pose only if the last match is recent, and counts "never" from
-- the year 1. Otherwise it searches the whole map, and may jump to a place that looks the same.
POSE_GRAPH.global_constraint_search_after_n_seconds = 1e11

return options
