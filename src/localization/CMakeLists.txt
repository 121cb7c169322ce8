cmake_minimum_required(VERSION 3.10)
project(localization LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS dynamic_reconfigure)
catkin_python_setup()
generate_dynamic_reconfigure_options(cfg/Localization.cfg)
catkin_package(CATKIN_DEPENDS dynamic_reconfigure)

catkin_install_python(
  PROGRAMS nodes/cartographer_bridge nodes/mapper nodes/particle_filter
  DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
install(DIRECTORY config launch DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})
