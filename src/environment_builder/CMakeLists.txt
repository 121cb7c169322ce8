cmake_minimum_required(VERSION 3.10)
project(environment_builder LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS dynamic_reconfigure geometry_msgs message_generation std_msgs)
catkin_python_setup()
add_message_files(FILES DynamicObject.msg DynamicObjectArray.msg)
generate_messages(DEPENDENCIES geometry_msgs std_msgs)
generate_dynamic_reconfigure_options(cfg/Decomposer.cfg)
catkin_package(CATKIN_DEPENDS dynamic_reconfigure geometry_msgs message_runtime std_msgs)

catkin_install_python(
  PROGRAMS nodes/decomposer nodes/obstacle_adapter nodes/scan_merger
  DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION}
)
install(DIRECTORY launch DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})
