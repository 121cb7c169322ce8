<?xml version="1.0"?>
<package format="3">
  <name>identification</name>
  <version>0.1.0</version>
  <description>Fits a car file to a drive, and learns the car while it laps.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>tenth_core</exec_depend>
</package>
