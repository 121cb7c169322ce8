<?xml version="1.0"?>
<package format="3">
  <name>bringup</name>
  <version>0.1.0</version>
  <description>Launch files, rviz, and the import paths of earlier releases.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>ackermann_msgs</exec_depend>
  <exec_depend>avoidance</exec_depend>
  <exec_depend>bases</exec_depend>
  <exec_depend>driver</exec_depend>
  <exec_depend>environment_builder</exec_depend>
  <exec_depend>evaluation</exec_depend>
  <exec_depend>experiments</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>identification</exec_depend>
  <exec_depend>localization</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>overtaking</exec_depend>
  <exec_depend>planning</exec_depend>
  <exec_depend>python3-numba</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>roslaunch</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>rviz</exec_depend>
  <exec_depend>safety</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>simulator</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>tenth_core</exec_depend>
  <exec_depend>tenth_ros</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tracking</exec_depend>
  <test_depend>obstacle_detector</test_depend>
  <test_depend>rostest</test_depend>
  <test_depend>visualization_msgs</test_depend>
</package>
