<?xml version="1.0"?>
<package format="3">
  <name>simulator</name>
  <version>0.1.0</version>
  <description>The simulated car, its sensors, other actors and generated tracks.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>ackermann_msgs</exec_depend>
  <exec_depend>driver</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>tenth_core</exec_depend>
  <exec_depend>tenth_ros</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
</package>
