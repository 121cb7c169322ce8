<?xml version="1.0"?>
<package format="3">
  <name>safety</name>
  <version>0.1.0</version>
  <description>The command mux, watchdog, collision monitor and controlled stop.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <depend>dynamic_reconfigure</depend>
  <depend>tenth_core</depend>
  <depend>tenth_ros</depend>
  <exec_depend>environment_builder</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rospy</exec_depend>
</package>
