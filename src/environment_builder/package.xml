<?xml version="1.0"?>
<package format="3">
  <name>environment_builder</name>
  <version>0.1.0</version>
  <description>Tells what moves from what stands still in lidar scans.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <build_depend>message_generation</build_depend>
  <depend>dynamic_reconfigure</depend>
  <depend>geometry_msgs</depend>
  <depend>std_msgs</depend>
  <depend>tenth_core</depend>
  <depend>tenth_ros</depend>
  <exec_depend>message_runtime</exec_depend>
  <exec_depend>obstacle_detector</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>tf2_ros</exec_depend>
</package>
