<?xml version="1.0"?>
<package format="3">
  <name>planning</name>
  <version>0.1.0</version>
  <description>The racing line of a map.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>tenth_core</exec_depend>
</package>
