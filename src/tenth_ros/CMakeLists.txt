cmake_minimum_required(VERSION 3.10)
project(tenth_ros LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS geometry_msgs message_generation std_msgs)
catkin_python_setup()
add_message_files(FILES CarState.msg Health.msg Packed.msg Trajectory.msg)
generate_messages(DEPENDENCIES geometry_msgs std_msgs)
catkin_package(CATKIN_DEPENDS geometry_msgs message_runtime std_msgs)

catkin_install_python(PROGRAMS nodes/parts DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
