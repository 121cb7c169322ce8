cmake_minimum_required(VERSION 3.10)
project(avoidance LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS dynamic_reconfigure message_generation std_msgs)
catkin_python_setup()
add_message_files(FILES Status.msg)
generate_messages(DEPENDENCIES std_msgs)
generate_dynamic_reconfigure_options(cfg/Avoidance.cfg cfg/Gap.cfg)
catkin_package(CATKIN_DEPENDS dynamic_reconfigure message_runtime std_msgs)

catkin_install_python(
  PROGRAMS nodes/follow_the_gap nodes/local_planner nodes/switcher nodes/velocity_obstacles
  DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
