<?xml version="1.0"?>
<package format="3">
  <name>evaluation</name>
  <version>0.1.0</version>
  <description>Scores, records, pictures and benchmarks of what the car did.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-rosbags-pip</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>tenth_core</exec_depend>
</package>
