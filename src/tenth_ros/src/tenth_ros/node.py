"""What every node does alike: take its settings, run one callback at a time, report health."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
import time
from typing import Any, Callable, Iterator, TypeVar

import rospy
from nav_msgs import msg as nav
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError, JobError
from tenth_core.parameters import updated
from tenth_core.scan import Scan
from tenth_core.signals import Health, Odometry
from tenth_core.trajectory import Trajectory
from tenth_ros import conversions, reconfigure
from tenth_ros.health import HEARTBEAT, HealthReporter

_Gains = TypeVar("_Gains")
_PATIENCE = 180.0  # s for something that is sent once, which may have to be compiled first
_JUMP = 0.5  # s that the clock must go back to count as a new start


class Node:
    """A part's node. `settings` is what the course node has read and checked for all of them."""

    def __init__(self, part: str) -> None:
        self.lock = threading.RLock()
        self._reporter = HealthReporter(part)
        self._health: Callable[[], Health] = lambda: Health(False, "waiting", "for its settings")
        self._restart: Callable[[], None] = lambda: None
        self._clock = 0.0
        self._transforms: Any = None
        self._servers: list[Any] = []
        threading.Thread(target=self._beat, daemon=True).start()
        self.settings = json.loads(wait_for("settings", String).data)
        self.car = updated(Car(), self.settings["car"])

    @staticmethod
    def now() -> float:
        return float(rospy.get_time())

    def gains(self, section: str, defaults: _Gains) -> _Gains:
        return updated(defaults, self.settings[section])

    def serve(
        self, config_type: Any, gains: _Gains, apply: Callable[[_Gains], None], namespace: str = ""
    ) -> None:
        """Let `gains` be changed live. `apply` is called once at the start too."""
        self._servers.append(reconfigure.serve(config_type, gains, self.guarded(apply), namespace))

    def report(self, health: Callable[[], Health]) -> None:
        """Call this last: until then the part is not ready."""
        self._health = health

    def on_restart(self, restart: Callable[[], None]) -> None:
        """`restart` is called when the clock jumps back, as it does when a bag loops."""
        self._restart = restart

    def guarded(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        """`callback` made to run alone, and to be followed by a report of health."""

        def run_alone(*arguments: Any) -> Any:
            with self.lock, _quiet_at_shutdown():
                if not rospy.is_shutdown():
                    before, self._clock = self._clock, self.now()
                    if self._clock < before - _JUMP:
                        self._restart()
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

    def subscribe_scans(self, lidar: Lidar, callback: Callable[[Scan], None]) -> None:
        self.subscribe(
            lidar.topic,
            conversions.ScanMessage,
            lambda message: callback(conversions.scan_from(message, lidar)),
        )

    def subscribe_odometry(self, callback: Callable[[Odometry], None]) -> None:
        self.subscribe(
            self.car.topics.odom,
            nav.Odometry,
            lambda message: callback(conversions.odometry_from(message)),
            10,
        )

    def every(self, period: float, callback: Callable[[], None]) -> None:
        rospy.Timer(rospy.Duration.from_sec(period), self.guarded(lambda _: callback()), reset=True)

    def send_transforms(self, *transforms: Any) -> None:
        self._transforms = self._transforms or publisher("/tf", TFMessage, queue=20)
        self._transforms.publish(TFMessage(list(transforms)))

    def _beat(self) -> None:
        beat = self.guarded(lambda: None)
        while not rospy.is_shutdown():
            beat()
            time.sleep(HEARTBEAT)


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


def launch_folder() -> str:
    """Where roslaunch was started, for relative paths. Nodes themselves start in ~/.ros."""
    try:
        return os.readlink(f"/proc/{os.getppid()}/cwd")
    except OSError:
        return os.environ.get("PWD", ".")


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
    """The whole of a node's `main`. Bad input ends it with one line and no traceback."""
    try:
        with _quiet_at_shutdown():
            rospy.init_node(name)
            start()
            rospy.spin()
    except (InputError, JobError) as error:
        time.sleep(1.0)  # roslaunch now interrupts the others, which is noisy while they import
        print(f"\ntenth: {' '.join(str(error).splitlines())}\n", file=sys.stderr, flush=True)
        sys.exit(2 if isinstance(error, InputError) else 1)


@contextlib.contextmanager
def _quiet_at_shutdown() -> Iterator[None]:
    """Topics and the master go away under a node that is told to end, and that is no news."""
    try:
        yield
    except Exception:
        if not rospy.core.is_shutdown_requested():
            raise
