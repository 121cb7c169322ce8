cmake_minimum_required(VERSION 3.10)
project(overtaking LANGUAGES CXX)

find_package(catkin REQUIRED COMPONENTS dynamic_reconfigure)
catkin_python_setup()
generate_dynamic_reconfigure_options(cfg/Overtaking.cfg)
catkin_package(CATKIN_DEPENDS dynamic_reconfigure)

catkin_install_python(PROGRAMS nodes/overtaker DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
