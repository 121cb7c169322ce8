cmake_minimum_required(VERSION 3.10)
project(ackermann_msgs LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS message_generation std_msgs)
add_message_files(FILES AckermannDrive.msg AckermannDriveStamped.msg)
generate_messages(DEPENDENCIES std_msgs)
catkin_package(CATKIN_DEPENDS message_runtime std_msgs)
