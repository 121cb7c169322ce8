"""What the nodes share. The messages are generated into `tenth_ros.msg`."""
