"""What every node does alike: take its settings, run one callback at a time, report health."""

from __future__ import annotations

import contextlib
import json
import math
import os
import signal
import sys
import threading
import time
from typing import Any, Callable, Iterator, TypeVar

import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs import msg as nav
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose
from tenth_core.parameters import updated
from tenth_core.plausibility import FUTURE, SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import Health, Odometry
from tenth_core.trajectory import Trajectory
from tenth_ros import conversions, reconfigure
from tenth_ros.health import HealthReporter, beat
from tenth_ros.scrub import scrub

_Gains = TypeVar("_Gains")
_PATIENCE = 180.0  # s for something that is sent once, which may have to be compiled first
_JUMP = 0.5  # s that a replay's clock must go back to count as a new start
_WALL_SLACK = 0.05  # s by which the system's clock may part from the monotonic one, between calls
_SIMULATED = (0.01, 0.15)  # s taken to pass in a jump of a simulated clock, and the least one ahead


class Node:
    """A part's node. `settings` is what the course node has read and checked for all of them."""

    def __init__(self, part: str) -> None:
        self.lock = threading.RLock()
        self._reporter = HealthReporter(part)
        self._health: Callable[[], Health] = lambda: Health(False, "waiting", "for its settings")
        self._restart: Callable[[], None] = lambda: None
        self._clock_jumped: Callable[[], None] = lambda: None
        self._read_at, self._check = time.monotonic(), SensorCheck()
        self.steady = not rospy.get_param("replaying", False)  # whether to hide the clock's jumps
        self.respawned = rospy.get_param("~started", False)  # a launch clears it, a respawn not
        rospy.set_param("~started", True)
        self._transforms: Any = None
        self._servers: list[Any] = []
        beat(self.guarded(lambda: None))
        self.settings = json.loads(wait_for("settings", String).data)
        self.car = updated(Car(), self.settings["car"])

    def now(self) -> float:
        """ROS's time, without its jumps."""
        with self.lock:
            if self.steady:
                self._follow_clock()
            return conversions.clock.from_system(rospy.get_time())

    def gains(self, section: str, defaults: _Gains) -> _Gains:
        return updated(defaults, self.settings[section])

    def serve(
        self, config_type: Any, gains: _Gains, apply: Callable[[_Gains], None], namespace: str = ""
    ) -> None:
        """Let `gains` be changed live. `apply` is called once at the start too."""
        change, refuse = self.guarded(apply), self._reporter.refuse
        self._servers.append(reconfigure.serve(config_type, gains, change, refuse, namespace))

    def report(self, health: Callable[[], Health]) -> None:
        """Call this last: until then the part is not ready."""
        self._health = health

    def on_restart(self, restart: Callable[[], None]) -> None:
        """`restart` is called when a replayed bag loops."""
        self._restart = restart

    def on_clock_jump(self, jumped: Callable[[], None]) -> None:
        self._clock_jumped = jumped

    def guarded(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        """`callback` made to run alone, and to be followed by a report of health."""

        def run_alone(*arguments: Any) -> Any:
            with self.lock, _quiet_at_shutdown():
                if not rospy.is_shutdown():
                    if self.steady:
                        self._follow_clock()
                    else:
                        self._watch_for_loop()
                    scrub()
                    result = callback(*arguments)
                    self._reporter.update(self._health())
                    return result
            return None

        return run_alone

    def subscribe(
        self, topic: str, kind: Any, callback: Callable[[Any], None], queue: int = 1
    ) -> None:
        # With a small buffer, rospy would work through old messages in spite of the queue's size.
        rospy.Subscriber(
            topic, kind, self.guarded(callback), queue_size=queue, buff_size=2**22, tcp_nodelay=True
        )

    def subscribe_scans(
        self, lidar: Lidar, callback: Callable[[Scan], None], flawed_too: bool = False
    ) -> None:
        def hear(message: Any) -> None:
            scan = conversions.scan_from(message, lidar)
            if flawed_too or not (self._from_the_future(scan.stamp) or self._check.scan(scan)):
                callback(scan)

        self.subscribe(lidar.topic, conversions.ScanMessage, hear)

    def subscribe_odometry(
        self, callback: Callable[[Odometry], None], flawed_too: bool = False
    ) -> None:
        def hear(message: Any) -> None:
            odometry = conversions.odometry_from(message)
            early = self._from_the_future(odometry.stamp)
            if flawed_too or not (early or self._check.odometry(odometry)):
                callback(odometry)

        self.subscribe(self.car.topics.odom, nav.Odometry, hear, 10)

    def subscribe_initial_pose(self, callback: Callable[[Pose, tuple[float, float]], None]) -> None:
        """`callback` is given the pose, and its doubt in m and rad."""

        def hear(message: Any) -> None:
            pose, variance = conversions.pose_from(message.pose.pose), message.pose.covariance
            in_map = message.header.frame_id.lstrip("/") in ("", self.car.frames.map)
            if in_map and math.isfinite(sum(pose)):
                x, y, yaw = (math.sqrt(abs(variance[i])) for i in (0, 7, 35))
                callback(pose, (max(x, y), yaw))
            else:
                rospy.logwarn("initialpose is ignored: it is no pose in %r", self.car.frames.map)

        self.subscribe("initialpose", PoseWithCovarianceStamped, hear)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        rospy.Timer(rospy.Duration.from_sec(period), self.guarded(lambda _: callback()), reset=True)

    def send_transforms(self, *transforms: Any) -> None:
        self._transforms = self._transforms or publisher("/tf", TFMessage, queue=20)
        self._transforms.publish(TFMessage(list(transforms)))

    def _from_the_future(self, stamp: float) -> bool:
        """After such a message, the parts would take all that follow to be out of order."""
        return self.steady and stamp > conversions.clock.now + FUTURE

    def _watch_for_loop(self) -> None:
        clock, now = conversions.clock, self.now()
        looped, clock.now = now < clock.now - _JUMP, now
        if looped:
            self._check = SensorCheck()
            self._restart()

    def _follow_clock(self) -> None:
        clock, before, system = conversions.clock, time.monotonic(), rospy.get_time()
        jumps, held_up = clock.jumps, time.monotonic() - before
        if held_up > 0.2 * _WALL_SLACK:  # between the two readings, which then say nothing
            return
        elapsed, self._read_at = before - self._read_at, before
        if rospy.rostime.is_wallclock():
            clock.advance(system, elapsed, (_WALL_SLACK, _WALL_SLACK))
        else:  # it may stand, or hurry
            step = min(elapsed, _SIMULATED[0])
            clock.advance(system, step, (step + 1e-6, _SIMULATED[1] + 3.0 * elapsed))
        if clock.jumps > jumps:
            self._clock_jumped()


class TrajectoryPublisher:
    """Publishes a trajectory, latched, and beside it `<topic>/path` for rviz."""

    def __init__(self, topic: str, frame: str) -> None:
        self._frame = frame
        self._trajectory = publisher(topic, conversions.TrajectoryMessage, latch=True)
        self._path = publisher(f"{topic}/path", nav.Path, latch=True)

    def publish(self, trajectory: Trajectory, stamp: float, lasting: bool = True) -> None:
        """The path of one that is not `lasting` is made only while somebody watches."""
        self._trajectory.publish(conversions.trajectory_message(trajectory, stamp, self._frame))
        if lasting or self._path.get_num_connections():
            self._path.publish(conversions.path_message(trajectory, stamp, self._frame))


def publisher(topic: str, kind: Any, latch: bool = False, queue: int = 2) -> Any:
    return rospy.Publisher(topic, kind, queue_size=queue, latch=latch, tcp_nodelay=True)


def publish_mounts(car: Car, stamp: float) -> None:
    mounts = [
        conversions.transform_message(
            stamp, car.frames.base, lidar.frame, lidar.pose, lidar.upside_down
        )
        for lidar in car.lidars
    ]
    publisher("/tf_static", TFMessage, latch=True).publish(mounts)


def wait_for(topic: str, kind: Any) -> Any:
    """The first message on a topic. The wait is in wall time, since the clock may not run yet."""
    try:
        return rospy.wait_for_message(topic, kind, timeout=_PATIENCE)
    except rospy.ROSInterruptException:
        raise
    except rospy.ROSException:
        raise JobError(
            f"nothing came on {rospy.resolve_name(topic)} in {_PATIENCE:.0f} s"
        ) from None


def run(name: str, start: Callable[[], object]) -> None:
    """The whole of a node's `main`. Bad input ends the launch with one line and no traceback."""
    try:
        with _quiet_at_shutdown():
            rospy.init_node(name)
            start()
            rospy.spin()
    except (InputError, JobError) as error:
        time.sleep(1.0)  # roslaunch now interrupts the others, which is noisy while they import
        print(f"\ntenth: {' '.join(str(error).splitlines())}\n", file=sys.stderr, flush=True)
        _end_launch()
        sys.exit(2 if isinstance(error, InputError) else 1)


def _end_launch() -> None:
    """Interrupt the roslaunch that started this node, which would otherwise respawn it for ever."""
    if any(word.startswith("__log:=") for word in sys.argv):
        os.kill(os.getppid(), signal.SIGINT)
        deadline = time.monotonic() + 5.0
        while not rospy.is_shutdown() and time.monotonic() < deadline:
            time.sleep(0.05)


@contextlib.contextmanager
def _quiet_at_shutdown() -> Iterator[None]:
    """Topics and the master go away under a node that is told to end, and that is no news."""
    try:
        yield
    except Exception:
        if not rospy.core.is_shutdown_requested():
            raise
