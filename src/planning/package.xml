<?xml version="1.0"?>
<package format="3">
  <name>planning</name>
  <version>0.1.0</version>
  <description>Racing lines, routes to goals, and lines that are recorded or drawn.</description>
  <maintainer email="maintainers@tenth.invalid">The Tenth project</maintainer>
  <license>MIT</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <depend>dynamic_reconfigure</depend>
  <depend>tenth_core</depend>
  <depend>tenth_ros</depend>
  <!-- piqp and contourpy have no rosdep keys: see requirements.txt. -->
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>std_srvs</exec_depend>
</package>
