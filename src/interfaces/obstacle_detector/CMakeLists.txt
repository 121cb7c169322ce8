cmake_minimum_required(VERSION 3.10)
project(obstacle_detector LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS geometry_msgs message_generation std_msgs)
add_message_files(FILES CircleObstacle.msg Obstacles.msg SegmentObstacle.msg)
generate_messages(DEPENDENCIES geometry_msgs std_msgs)
catkin_package(CATKIN_DEPENDS geometry_msgs message_runtime std_msgs)
