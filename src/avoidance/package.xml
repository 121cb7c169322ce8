<?xml version="1.0"?>
<package format="3">
  <name>avoidance</name>
  <version>0.1.0</version>
  <description>Gets the car round whatever is in its way: the switcher and four methods.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <build_depend>message_generation</build_depend>
  <depend>dynamic_reconfigure</depend>
  <depend>std_msgs</depend>
  <depend>tenth_core</depend>
  <depend>tenth_ros</depend>
  <exec_depend>message_runtime</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
</package>
