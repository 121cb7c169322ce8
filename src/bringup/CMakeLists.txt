cmake_minimum_required(VERSION 3.10)
project(bringup LANGUAGES CXX)

find_package(catkin REQUIRED)
catkin_python_setup()
catkin_package()

catkin_install_python(
  PROGRAMS nodes/bag nodes/course nodes/outside_race nodes/race nodes/recorder nodes/settings
    nodes/switcher
  DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
catkin_install_python(PROGRAMS bin/tenth DESTINATION ${CATKIN_GLOBAL_BIN_DESTINATION})
install(DIRECTORY launch rviz DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})

if(CATKIN_ENABLE_TESTING)
  find_package(rostest REQUIRED)
  add_rostest(tests/graph.test)
  add_rostest(tests/replay.test)
endif()
