<?xml version="1.0"?>
<package format="3">
  <name>tenth_core</name>
  <version>0.1.0</version>
  <description>What every part of the car shares: the car, trajectories, maps, scans and files.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>python3-numba</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
</package>
