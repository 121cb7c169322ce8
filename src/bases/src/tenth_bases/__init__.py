"""The bases that are not ours: real cars, Stage and Gazebo. Also teleop and the doctor."""
