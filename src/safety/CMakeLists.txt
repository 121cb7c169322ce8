cmake_minimum_required(VERSION 3.10)
project(safety LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS dynamic_reconfigure)
catkin_python_setup()
generate_dynamic_reconfigure_options(cfg/Safety.cfg)
catkin_package(CATKIN_DEPENDS dynamic_reconfigure)

catkin_install_python(PROGRAMS nodes/supervisor DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
