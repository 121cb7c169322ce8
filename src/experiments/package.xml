<?xml version="1.0"?>
<package format="3">
  <name>experiments</name>
  <version>0.1.0</version>
  <description>Races, replay, sweeps, tuning and benchmarks; the tenth command.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>bases</exec_depend>
  <exec_depend>driver</exec_depend>
  <exec_depend>evaluation</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>simulator</exec_depend>
  <exec_depend>tenth_core</exec_depend>
  <exec_depend>tenth_ros</exec_depend>
</package>
