<launch>
  <!-- Drive by hand, through safety. Beside car.launch or a simulator, or alone on a real base. -->
  <arg name="input" default="keyboard" doc="keyboard; joystick, to read its device; joy, to take that topic; or none, for tenth doctor to drive"/>
  <arg name="device" default="/dev/input/js0" doc="The joystick's device"/>
  <arg name="speed" default="1.0" doc="Speed at full stick, or of a key, m/s"/>
  <arg name="drive_button" default="4" doc="Button to hold to drive by hand"/>
  <arg name="auto_button" default="5" doc="Button to hold to let the car drive itself"/>
  <arg name="speed_axis" default="1" doc="Axis for the speed"/>
  <arg name="steer_axis" default="3" doc="Axis for the steering"/>
  <arg name="guarded" default="false" doc="Beside car.launch: whether velocity obstacles steer the car round what you drive it at"/>
  <arg name="car" default="" doc="A car file, to run alone: with safety and no map"/>
  <arg name="gains" default="" doc="Alone: a file of settings"/>
  <arg name="set" default="" doc="Alone: NAME=VALUE settings, separated by spaces"/>

  <env name="OPENBLAS_NUM_THREADS" value="1"/>

  <group if="$(eval car != '')">
    <node pkg="bringup" type="settings" name="settings" required="true" output="screen" clear_params="true">
      <param name="car" type="str" value="$(arg car)"/>
      <param name="gains" type="str" value="$(arg gains)"/>
      <param name="set" type="str" value="$(arg set)"/>
    </node>
    <node pkg="bases" type="base" name="base" respawn="true" output="screen" clear_params="true"/>
    <node pkg="safety" type="supervisor" name="safety" required="true" output="screen" clear_params="true"/>
  </group>

  <node unless="$(eval input == 'none')" pkg="bases" type="teleop" name="teleop" required="true" output="screen" clear_params="true">
    <param name="input" type="str" value="$(arg input)"/>
    <param name="device" type="str" value="$(arg device)"/>
    <param name="guarded" type="str" value="$(arg guarded)"/>
    <param name="speed" type="str" value="$(arg speed)"/>
    <param name="drive_button" type="str" value="$(arg drive_button)"/>
    <param name="auto_button" type="str" value="$(arg auto_button)"/>
    <param name="speed_axis" type="str" value="$(arg speed_axis)"/>
    <param name="steer_axis" type="str" value="$(arg steer_axis)"/>
  </node>
</launch>
