<?xml version="1.0"?>
<package format="3">
  <name>ackermann_msgs</name>
  <version>0.1.0</version>
  <description>Stand-ins for the two Ackermann messages, for systems that have no package of them.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <build_depend>message_generation</build_depend>
  <depend>std_msgs</depend>
  <exec_depend>message_runtime</exec_depend>
</package>
