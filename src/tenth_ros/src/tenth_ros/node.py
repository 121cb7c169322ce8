"""What every node does alike: take its settings, run one callback at a time, report health."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import signal
import sys
import threading
import time
from typing import Any, Callable, Iterator, Sequence, TypeVar

import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs import msg as nav
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose
from tenth_core.messages import guess_from
from tenth_core.parameters import updated
from tenth_core.plausibility import FUTURE, SensorCheck
from tenth_core.sensor_input import SensorInput
from tenth_core.signals import Health, Odometry
from tenth_core.system_clock import ClockFollower
from tenth_core.trajectory import Trajectory
from tenth_ros import LAUNCHED, conversions, reconfigure
from tenth_ros.direct_writes import write_directly
from tenth_ros.health import HEARTBEAT, HealthReporter, beat

_Gains = TypeVar("_Gains")
_PATIENCE = 180.0  # s for something that is sent once, which may have to be compiled first
_JUMP = 0.5  # s that a replay's clock must go back to count as a new start


class Node:
    """`settings` is what the course node has read and checked."""

    def __init__(self, part: str, car: Car | None = None, settings: bool = True) -> None:
        self.lock = threading.RLock()
        self.reporter = HealthReporter(part)
        self._health: Callable[[], Health] = lambda: Health(False, "waiting", "for its settings")
        self._restart: Callable[[], None] = lambda: None
        self._clock_jumped: Callable[[], None] = lambda: None
        self._follower = ClockFollower(conversions.clock, rospy.get_time)
        self._check = SensorCheck()
        self.steady = not rospy.get_param("replaying", False)  # whether to hide the clock's jumps
        self.respawned = rospy.get_param("~started", False)  # a launch clears it, a respawn not
        rospy.set_param("~started", True)
        self._transforms: Any = None
        self._servers: list[Any] = []
        self.input = SensorInput(car or Car())
        beat(self._beat)
        self.settings = json.loads(wait_for("settings", String).data) if settings else {}
        self.car = car or updated(Car(), self.settings["car"])
        self.input = SensorInput(self.car)

    def now(self) -> float:
        """ROS's time, without its jumps."""
        with self.lock:
            if self.steady:
                self._follow_clock()
            return conversions.clock.from_system(rospy.get_time())

    def gains(self, section: str, defaults: _Gains) -> _Gains:
        return updated(defaults, self.settings[section])

    def serve(
        self,
        gains: _Gains,
        apply: Callable[[_Gains], None],
        namespace: str = "",
        refuse: Callable[[str], None] | None = None,
    ) -> Any:
        """Let `gains` be changed live. `apply` is called once at the start too."""
        change, refuse = self.guarded(apply), refuse or self.reporter.refuse
        self._servers.append(reconfigure.serve(gains, change, refuse, namespace))
        return self._servers[-1]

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
                    result = callback(*arguments)
                    self.after_callback()
                    return result
            return None

        return run_alone

    def after_callback(self) -> None:
        self.reporter.update(self._health())

    def while_busy(self) -> None:
        """Called at the heartbeat's rate, and not alone, while a callback takes long."""

    def subscribe(
        self,
        topic: str,
        kind: Any,
        callback: Callable[[Any], None],
        queue: int = 1,
        before: Callable[[Any], object] | None = None,
    ) -> None:
        """`before` is given each message first, and may wait while other callbacks run."""
        guarded = self.guarded(callback)

        def hear(message: Any) -> None:
            if before:
                before(message)
            guarded(message)

        # With a small buffer, rospy would work through old messages in spite of the queue's size.
        rospy.Subscriber(topic, kind, hear, queue_size=queue, buff_size=2**22, tcp_nodelay=True)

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
        """`callback` is given the pose, and its standard deviation in m and rad."""

        def hear(message: Any) -> None:
            try:
                callback(*guess_from(message, self.car.frames.map))
            except InputError as error:
                rospy.logwarn("initialpose is ignored: %s", error)

        self.subscribe("initialpose", PoseWithCovarianceStamped, hear)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        rospy.Timer(rospy.Duration.from_sec(period), self.guarded(lambda _: callback()), reset=True)

    def send_transforms(self, *transforms: Any) -> None:
        self._transforms = self._transforms or publisher("/tf", TFMessage, queue=20)
        self._transforms.publish(TFMessage(list(transforms)))

    def _beat(self) -> None:
        if not self.lock.acquire(timeout=HEARTBEAT):
            self.while_busy()
            return
        try:
            for line in self.guarded(self.input.news)() or ():
                rospy.logwarn(line)
        finally:
            self.lock.release()

    def _from_the_future(self, stamp: float) -> bool:
        """After such a message, the parts would take all that follow to be out of order."""
        return self.steady and stamp > conversions.clock.now + FUTURE

    def _watch_for_loop(self) -> None:
        clock, now = conversions.clock, self.now()
        looped, clock.now = now < clock.now - _JUMP, now
        if looped:
            self._check, self.input = SensorCheck(), SensorInput(self.car)
            self._restart()

    def _follow_clock(self) -> None:
        jumps = conversions.clock.jumps
        self._follower.follow(simulated=not rospy.rostime.is_wallclock())
        if conversions.clock.jumps > jumps:
            self._clock_jumped()


class TrajectoryPublisher:
    """Publishes a trajectory, latched, and beside it `<topic>/path` for rviz."""

    HEADER = "tenth_part"  # in its connections, which tells its messages from a user's

    def __init__(self, topic: str, frame: str) -> None:
        self._frame, kind = frame, conversions.TrajectoryMessage
        self._trajectory = rospy.Publisher(
            topic, kind, queue_size=2, latch=True, tcp_nodelay=True, headers={self.HEADER: "1"}
        )
        self._path = publisher(f"{topic}/path", nav.Path, latch=True)

    def publish(self, trajectory: Trajectory, stamp: float, lasting: bool = True) -> None:
        """The path of one that is not `lasting` is made only while somebody watches."""
        self._trajectory.publish(conversions.trajectory_message(trajectory, stamp, self._frame))
        if lasting or self._path.get_num_connections():
            self._path.publish(conversions.path_message(trajectory, stamp, self._frame))


def publisher(topic: str, kind: Any, latch: bool = False, queue: int = 2) -> Any:
    return rospy.Publisher(topic, kind, queue_size=queue, latch=latch, tcp_nodelay=True)


def publish_mounts(car: Car, stamp: float, lidars: Sequence[Lidar] | None = None) -> None:
    """Those of `lidars`; by default of all the car's."""
    mounts = [
        conversions.transform_message(
            stamp, car.frames.base, lidar.frame, lidar.pose, lidar.upside_down
        )
        for lidar in (car.lidars if lidars is None else lidars)
        if lidar.frame != car.frames.base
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
            write_directly()
            rospy.init_node(name)
            _log_to_ros()
            start()
            rospy.spin()
    except (InputError, JobError) as error:
        time.sleep(1.0)  # roslaunch now interrupts the others, which is noisy while they import
        print(f"\ntenth: {' '.join(str(error).splitlines())}\n", file=sys.stderr, flush=True)
        end_launch("bad input")
        sys.exit(2 if isinstance(error, InputError) else 1)


def end_launch(reason: str) -> None:
    """End this node, and the roslaunch that started it as Ctrl-C would. Call it from `main`.

    A node that simply ended would be respawned, or reported as having died.
    """
    if LAUNCHED and not rospy.core.is_shutdown_requested():
        told = threading.Event()
        signal.signal(signal.SIGINT, lambda *_: told.set())
        os.kill(os.getppid(), signal.SIGINT)
        told.wait(5.0)
    rospy.signal_shutdown(reason)


def _log_to_ros() -> None:
    """The libraries' log goes to the screen and to rosout, as the node's own does."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.name.startswith("tenth"):
                logging.getLogger("rosout").log(record.levelno, "%s", record.getMessage())

    logging.getLogger().addHandler(Forward(logging.INFO))


@contextlib.contextmanager
def _quiet_at_shutdown() -> Iterator[None]:
    """Topics and the master go away under a node that is told to end, and that is no news."""
    try:
        yield
    except Exception:
        if not rospy.core.is_shutdown_requested():
            raise
