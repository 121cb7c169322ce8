"""The ROS 1 host: a node that carries signals for whichever parts it is given."""

from __future__ import annotations

import gc
import json
import os
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from typing import Any, Mapping, Sequence

import rospy

from tenth_core import wiring
from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.layout import Layout, Memory
from tenth_core.packing import class_named
from tenth_core.part import Part, Setup
from tenth_core.signals import Health
from tenth_core.switchboard import Switchboard
from tenth_ros import LAUNCHED, conversions, msg
from tenth_ros.arguments import argument, whole
from tenth_ros.health import HealthReporter
from tenth_ros.live_gains import LiveGains
from tenth_ros.node import Node, wait_for
from tenth_ros.topics import Writer, topic_for
from tenth_ros.views import Views

_ALONE_AFTER = 2.0  # s without a layout, after which a node that rosrun started takes the defaults
_SENSORS = (
    "tenth_environment_builder.parts:ScanFilterPart",
    "tenth_localization.motion_part:MotionPart",
)
_HEALTH_PERIOD = 0.05  # s between two looks at the parts' health, unless one gives its own
_AFTER_THE_COMMAND = (wiring.STATE, wiring.ODOM_IN_MAP, wiring.HANDLING)  # which is in a hurry
_FASTEST_TICK = 0.02  # s
_LONGEST_THOUGHT = 30.0  # s for which a slow part may be busy and still be counted alive


class PartsNode(Node):
    """Runs the parts that the launch's layout has for a node of this name, or else `own`.

    With no launch beside it, it runs them for the default car. If they then `need_map`, it waits
    for `map`; if they `need_sensors`, it runs the scan filter and the motion estimator too.
    `within` narrows a section of the settings to the one inside it that this node serves.
    """

    def __init__(
        self,
        *own: type[Part],
        need_sensors: bool = False,
        need_map: bool = False,
        within: Mapping[str, str] | None = None,
    ) -> None:
        self.board = Switchboard([])
        self._unwritten: list[tuple[Writer, Any, float]] = []
        self._reporters: dict[str, HealthReporter] = {}
        self._free_at, self._urgent = time.monotonic(), False
        name, layout = rospy.get_name().rpartition("/")[2], self._find_layout()
        if layout is None:
            self.setup, kinds = Setup(Car()), [*map(class_named, _SENSORS * need_sensors), *own]
        else:
            self.setup = layout.setup
            kinds = layout.parts_of(name) if name in layout.nodes else list(own)
        if not (kinds or layout):
            raise InputError("this node runs the parts that a launch gives it, and there is none")
        if not kinds:
            rospy.signal_shutdown("this car has no part for this node")
            os.execvp("sleep", ["sleep", "infinity"])  # a node that ends is respawned
        main = next((kind for kind in kinds if kind in own or kind.name == name), kinds[0])
        super().__init__(main.name, self.setup.car, layout is not None)
        self._prepare_setup()
        self._gains = LiveGains(self, main, within or {})
        if need_map and self.setup.grid is None:
            self._gains.serve(() if layout else kinds)
            self.report(lambda: Health(False, "waiting", "for a map"))
            grid = conversions.grid_from(wait_for("map", conversions.GridMessage))
            self.setup.grid = self.setup.written_map = grid
        self._connect(self.build(kinds), main.name)

    def build(self, kinds: Sequence[type[Part]]) -> list[Part]:
        return [kind(self.setup) for kind in kinds]

    def send(self, signal: Any, value: Any) -> None:
        """Call this while holding the lock, as every guarded callback does."""
        if value is not None:
            self.board.send(signal, value, self.now())

    def refuse(self, part: str, reason: str) -> None:
        self._reporters.get(part, self.reporter).refuse(reason)

    def _find_layout(self) -> Layout | None:
        if LAUNCHED:
            message = wait_for("layout", msg.Packed)
        else:
            try:
                message = rospy.wait_for_message("layout", msg.Packed, _ALONE_AFTER)
            except rospy.ROSInterruptException:
                raise
            except rospy.ROSException:
                rospy.loginfo("No launch is running, so this node starts with the default car.")
                rospy.Subscriber("layout", msg.Packed, _start_again)
                return None
        return Layout.unpacked(message.text, message.data)

    def _prepare_setup(self) -> None:
        def save(values: dict[str, Any]) -> None:
            rospy.set_param("~memory", json.dumps(values))

        values = json.loads(argument("memory", "{}")) if LAUNCHED else {}
        self.setup.memory = Memory({**values, "respawned": LAUNCHED and self.respawned}, save)
        self.setup.replaying |= not self.steady
        if rospy.has_param("~required"):
            self.setup.required = tuple(argument("required").split())

    def _connect(self, parts: Sequence[Part], main: str) -> None:
        board = Switchboard(parts)
        self.given = {signal for part in parts for signal in part.gives}
        self.taken = {signal for part in parts for signal in part.takes}
        topics = {
            each: topic_for(each, self) for each in {*self.given, *self.taken, wiring.SETTINGS}
        }
        self.writers = {each: topics[each].writer(parts) for each in {*self.given, wiring.SETTINGS}}
        later = _AFTER_THE_COMMAND if wiring.TRACKER_COMMAND in self.given else ()
        for signal, write in self.writers.items():
            board.export(signal, partial(self._put_off, write) if signal in later else write)
        board.export(wiring.HEALTH, lambda *_: setattr(self, "_urgent", True))
        # What comes while the parts warm up waits for them, so that an early goal is not lost.
        warm = threading.Event()
        for signal in self.taken - (self.given - {wiring.HEALTH, wiring.EVENT}):
            topics[signal].read(warm)
        for part in parts:
            part.warm_up()
        gc.freeze()  # or each full collection would go through numba's objects, for 0.1 s
        with self.lock:
            self.board = board
            board.start(self.now())
        self._gains.serve(parts)
        self.on_restart(lambda: board.reset(self.now()))
        self.on_clock_jump(lambda: board.send(wiring.CLOCK_JUMP, *[conversions.clock.now] * 2))
        if periods := [part.period for part in parts if part.period is not None]:
            self.every(max(min(periods), _FASTEST_TICK), lambda: board.tick(self.now()))
        Views(self, parts)
        rospy.on_shutdown(self.close)
        _give_way(whole("niceness", 0))
        warm.set()
        self._reporters = {
            part.name: self.reporter if part.name == main else HealthReporter(part.name, part.name)
            for part in parts
        }

    def _put_off(self, write: Writer, value: Any, now: float) -> None:
        self._unwritten.append((write, value, now))

    def close(self) -> None:
        with self.lock:
            self.board.close()

    def after_callback(self) -> None:
        while self._unwritten:
            write, value, now = self._unwritten.pop(0)
            write(value, now)
        if not self._reporters:
            super().after_callback()
            return
        if time.monotonic() < self._free_at + _HEALTH_PERIOD and not self._urgent:
            return
        now, self._free_at, self._urgent = self.now(), time.monotonic(), False
        for name, reporter in self._reporters.items():
            health = self.board.parts[name].health(now)
            if reporter.update(health) and wiring.HEALTH in self.taken:
                self.board.send(wiring.HEALTH, wiring.Report(name, health), now)

    def while_busy(self) -> None:
        thinking = any(part.slow for part in self.board.parts.values())
        if thinking and time.monotonic() - self._free_at < _LONGEST_THOUGHT:
            for reporter in self._reporters.values():
                reporter.repeat()


def _give_way(niceness: int) -> None:
    """Not from the start, which the whole car waits for. Each thread has its own priority."""
    if niceness:
        lower = os.getpriority(os.PRIO_PROCESS, 0) + niceness
        for thread in os.listdir("/proc/self/task"):
            with suppress(OSError):  # it has ended
                os.setpriority(os.PRIO_PROCESS, int(thread), lower)


def _start_again(_layout: Any) -> None:
    """A launch has come up beside a node that was alone, which must now take that car."""
    os.execv(sys.executable, [sys.executable, *sys.argv])
