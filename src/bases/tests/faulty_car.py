"""A car with chosen faults, in a room with a pillar. With `serve`, stand-in nodes for it.

Like a VESC, its odometry repeats the commands, unless it has the quirk "imu".
"""

import math
import sys
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np

from tenth_core.car import Car, Frames, Lidar, Topics
from tenth_core.geometry import Pose, arc
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.scan import Scan
from tenth_core.signals import Command, Odometry
from tenth_simulator.ray_casting import Fan, RayCaster

TICK = 0.025
FAN = Fan(-0.75 * math.pi, 1.5 * math.pi / 540, 541, 10.0)


def hall():
    cells = np.full((90, 130), OCCUPIED, np.int8)
    cells[2:-2, 2:-2] = 0
    cells[10:20, 100:112] = OCCUPIED
    return Grid(cells, 0.1, Pose(-6.0, -3.0, 0.1))


def car_named(name):
    """Each stand-in has topics and frames of its own, so that many share one master."""
    return Car(
        lidar=Lidar(rate=10.0, frame=f"{name}_laser", topic=f"/{name}/scan"),
        frames=Frames(odom=f"{name}_odom", base=f"{name}_base"),
        topics=Topics(f"/{name}/odom", f"/{name}/drive"),
    )


class FaultyCar:
    def __init__(self, car, faults, grid=None):
        self.car, self.faults, self.pose, self.counted = car, faults, Pose(), Pose()
        self._caster, self._rng = RayCaster(grid or hall()), np.random.default_rng(0)

    def _sign(self, fault):
        return -1.0 if fault in self.faults else 1.0

    def step(self, now, command):
        """Drive for one tick, and give the odometry."""
        curvature = math.tan(command.steer) / self.car.chassis.wheelbase
        speed = command.speed * self._sign("motor") * ("lifted" not in self.faults)
        yaw_rate = speed * curvature * self._sign("steering") * ("servo" not in self.faults)
        self.pose = self.pose.compose(arc(speed * TICK, yaw_rate * TICK))
        if "imu" not in self.faults:
            gain = self._sign("odometry") * (1.3 if "gain" in self.faults else 1.0)
            speed = command.speed * gain * ("encoder" not in self.faults)
            yaw_rate = speed * curvature * (0.3302 / 0.25 if "wheelbase" in self.faults else 1.0)
        yaw_rate *= self._sign("yaw")
        self.counted = self.counted.compose(arc(speed * TICK, yaw_rate * TICK))
        return Odometry(now, self.counted, speed, yaw_rate)

    def scan(self, now):
        yaw = math.pi * ("backwards" in self.faults) + 0.5 * math.pi * ("sideways" in self.faults)
        ranges = self._caster.cast(self.pose.compose(Pose(self.car.lidar.x, 0.0, yaw)), FAN)
        ranges = ranges + self._rng.normal(0.0, 0.02, FAN.beams)
        ranges = ranges[::-1].copy() if "upside_down" in self.faults else ranges
        if "covered" in self.faults:
            ranges[:] = math.nan
        if "mast" in self.faults:
            ranges[:8] = 0.1
        return Scan(now, ranges, FAN.first, FAN.increment, 0.06, 10.0, 0.0, self.car.lidar)


class StandIn:
    """It circles by itself, unless it is a stock "vesc", which obeys and sends no odometry tf.

    That has a joystick with the bumper held; with "letting_go", until a drive is over.
    """

    def __init__(self, name, faults):
        import rospy
        from ackermann_msgs.msg import AckermannDriveStamped as Drive
        from nav_msgs import msg as nav
        from sensor_msgs.msg import Joy
        from tf2_msgs.msg import TFMessage

        from tenth_ros.conversions import ScanMessage, command_from

        car, self.faults, self.command = car_named(name), faults, Command(0.0, 0.3, 0.5)
        self.asked = self.joystick = None
        if "vesc" in faults:
            drive = "/vesc/high_level/ackermann_cmd_mux/input/nav_0"
            car = Car(lidar=Lidar(x=0.285, topic="/scan"), topics=Topics("/vesc/odom", drive))
            self.command = Command(0.0)
            self.joystick, self.held = rospy.Publisher("/vesc/joy", Joy, queue_size=50), 1
            rospy.Subscriber(drive, Drive, lambda m: setattr(self, "command", command_from(m)))
        else:
            self.asked = rospy.Publisher(car.topics.drive, Drive, queue_size=50)
            if "deaf" not in faults:
                rospy.Subscriber(car.topics.drive, Drive)
        self.body = FaultyCar(car, faults)
        scan_topic = car.lidar.topic + "_raw" * ("misnamed" in faults)
        self.scans = rospy.Publisher(scan_topic, ScanMessage, queue_size=50)
        self.odometry = rospy.Publisher(car.topics.odom, nav.Odometry, queue_size=50)
        self.tf = rospy.Publisher("/tf", TFMessage, queue_size=500)

    def step(self, tick, now):
        from tenth_ros import conversions as to

        car, faults, frames = self.body.car, self.faults, self.body.car.frames
        odometry = self.body.step(now, self.command)
        if "silent" not in faults:
            self.odometry.publish(to.odometry_message(odometry, frames.odom, frames.base))
        if self.joystick:
            if "letting_go" in faults and self.body.pose.x > 1.0 and not self.command.speed:
                self.held = 0
            self.joystick.publish(buttons=[0, 0, 0, 0, 0, self.held])
        if tick % round((4 if "slow" in faults else 1) / (car.lidar.rate * TICK)):
            return
        scan = self.body.scan(now - 0.6 * ("skew" in faults) + 299.0 * ("own_clock" in faults))
        if "frame" in faults:
            scan = replace(scan, lidar=replace(car.lidar, frame="laser_frame"))
        self.scans.publish(to.scan_message(scan))
        if self.asked:
            self.asked.publish(to.command_message(self.command._replace(stamp=now), frames))
        mount = (frames.base, car.lidar.frame, car.lidar.pose, "tf_inverted" in faults)
        links = [] if "no_mount" in faults else [mount]
        if not {"no_odom_tf", "vesc"} & faults:
            links.append((frames.odom, frames.base, odometry.pose))
        self.tf.publish([to.transform_message(now, *link) for link in links])


def serve(names, clock=None):
    """A name is its faults, joined by "__"."""
    import rospy

    rospy.init_node("stand_in")
    stand_ins = [StandIn(name, set(name.split("__"))) for name in names]
    stand_ins[0].body.scan(0.0)
    tell_time = clock() if clock else lambda now: None
    print("serving", flush=True)
    began, tick = time.time(), 0
    while not rospy.is_shutdown():
        tick += 1
        time.sleep(TICK if clock else max(began + tick * TICK - time.time(), 0.0))
        tell_time(began + tick * TICK)
        for each in stand_ins:
            each.step(tick, began + tick * TICK)


def held_clock():
    """Time waits for the examiner's echo, so that a busy computer is not taken for a fault."""
    import rospy
    from rosgraph_msgs.msg import Clock

    rospy.set_param("/use_sim_time", True)
    echoes = threading.Semaphore(0)
    clock = rospy.Publisher("/clock", Clock, queue_size=1, tcp_nodelay=True)
    echo = rospy.Subscriber("/echo", Clock, lambda _: echoes.release(), tcp_nodelay=True)

    def tell_time(now):
        clock.publish(rospy.Time.from_sec(now))
        if echo.get_num_connections():
            echoes.acquire(timeout=2.0)

    return tell_time


def examine_all(names):
    """What `tenth doctor` does, for all the stand-ins at once."""
    from concurrent.futures import ThreadPoolExecutor
    from contextlib import suppress

    import rospy
    from rosgraph_msgs.msg import Clock

    from tenth_bases.doctor import examine
    from tenth_bases.doctor.ros_probe import Probe

    probes = [Probe(car_named(name)) for name in names]
    echo = rospy.Publisher("/echo", Clock, queue_size=1, tcp_nodelay=True)

    def answer(tick):
        with suppress(rospy.ROSException):  # the clock ticks on while this process ends
            echo.publish(tick)

    rospy.Subscriber("/clock", Clock, answer, tcp_nodelay=True)
    with ThreadPoolExecutor(len(names)) as pool:
        heard = list(pool.map(lambda probe: probe.listen(4.0, False), probes))
    for name, evidence in zip(names, heard):
        for finding in examine(car_named(name), evidence):
            print("finding", name, *finding, sep="\t")


if __name__ == "__main__":
    jobs = {"serve": serve, "simulate": partial(serve, clock=held_clock), "examine": examine_all}
    jobs[sys.argv[1]](sys.argv[2:])
