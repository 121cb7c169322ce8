<?xml version="1.0"?>
<package format="3">
  <name>driver</name>
  <version>0.1.0</version>
  <description>The whole car as a library: its parts, settings and course.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>avoidance</exec_depend>
  <exec_depend>environment_builder</exec_depend>
  <exec_depend>identification</exec_depend>
  <exec_depend>localization</exec_depend>
  <exec_depend>overtaking</exec_depend>
  <exec_depend>planning</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>safety</exec_depend>
  <exec_depend>tenth_core</exec_depend>
  <exec_depend>tracking</exec_depend>
</package>
