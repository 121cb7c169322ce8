"""Gives a moving car a wrong pose, waits until it has stopped as lost, and gives it a rough one."""

import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from tenth_core.geometry import Pose
from tenth_ros import conversions, msg


def until(topic, kind, done):
    while True:
        message = rospy.wait_for_message(topic, kind, timeout=120.0)
        if done(message):
            return message


def give(error, when):
    truth = until("sim/truth", Odometry, lambda each: when(each.twist.twist.linear.x))
    message = PoseWithCovarianceStamped()
    message.pose.pose = conversions.pose_message(
        conversions.pose_from(truth.pose.pose).compose(error)
    )
    poses.publish(message)


rospy.init_node("misplace")
poses = rospy.Publisher("initialpose", PoseWithCovarianceStamped, queue_size=1)
give(Pose(3.0, 1.0, 1.5), lambda speed: speed > 2.0)
rospy.sleep(3.0)
until("state", msg.CarState, lambda state: not state.sure)
give(Pose(0.3, -0.3, 0.1), lambda speed: speed < 0.01)
until("state", msg.CarState, lambda state: state.sure)
print("found again")
