"""The first process, and the node `tenth`. It starts the others, and starts again any that dies.

It serves the settings and the map, and sends a stop whenever safety cannot.
"""

from __future__ import annotations

import logging
import math
import time
from dataclasses import replace
from typing import Any, Callable, Mapping, Sequence

from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import OccupancyGrid
from tf2_msgs.msg import TFMessage

from tenth.course import Request
from tenth.graph import layout_for
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.layout import Layout
from tenth_core.packing import name_of
from tenth_core.parameters import updated
from tenth_core.part import Part, Setup
from tenth_core.signals import Command
from tenth_core.transform_tree import TransformTree, mounted
from tenth_ros2 import conversions, processes
from tenth_ros2.base import BaseProcess
from tenth_ros2.bus import Bus
from tenth_ros2.guard import Guard
from tenth_ros2.host import LONGEST_STOP, PartsProcess, SafetyProcess
from tenth_ros2.node import Node, latched
from tenth_ros2.parameters import LiveSettings, given_at_start
from tenth_ros2.processes import Child, Job, Ports
from tenth_safety.part import SafetyPart

# A hop costs more under rclpy than a part does, so the way from a scan to the tracker's command
# lies in one process. Whatever may think for long has its own.
_APART, _DRIVER = ("safety", "switcher", "navigator", "course"), "driver"
_NAME = "tenth"
_TURN = 0.025  # s
_LISTENING = 2.0  # s for others' transforms to come
_RESTART = 1.0  # s at least between two starts of one process
_GRACE = 3.0  # s for a process to end; one that is compiling does not listen
_LAST_WORDS = 120.0  # s for one of `more`, such as a recorder that writes its report
_log = logging.getLogger(__name__)


class FirstProcess:
    """Make it early: it listens to tf while the course is being read."""

    def __init__(self, ros_arguments: Sequence[str]) -> None:
        self._arguments = ros_arguments
        self._node = Node(
            _NAME, ros_arguments, automatically_declare_parameters_from_overrides=True
        )
        self._given, self._transforms = given_at_start(self._node), TransformTree()
        self._tf = self._node.subscribe(
            "/tf_static", TFMessage, self._transforms.hear, latched(100)
        )
        self._listens_until = time.monotonic() + _LISTENING
        self._jobs: dict[str, Job] = {}
        self._children: dict[str, Child] = {}
        self._started_at: dict[str, float] = {}
        self._peers = {_NAME: Ports(takes=frozenset([str(wiring.DRIVE)]))}
        self._changes: dict[str, Any] = {}
        self._guard, self._guarding, self._ending = Guard(), False, False

    def completed(self, request: Request) -> Request:
        """With the settings that were given as parameters."""
        updated(request.settings(), self._given)  # which refuses a tracker's file: that is code
        return replace(request, set=(*request.set, *(f"{k}={v}" for k, v in self._given.items())))

    def mounted(self, settings: Settings) -> Settings:
        """The lidars as tf has them. Those that it lacks are published from the car file."""
        car, node = settings.car, self._node
        self._check_topics(car)
        while True:
            node.spin(_TURN)
            known = all(self._transforms.find(each.frame, car.frames.base) for each in car.lidars)
            if known or time.monotonic() > self._listens_until:
                break
        node.ros.destroy_subscription(self._tf)
        car, lacking = mounted(car, self._transforms.find)
        if lacking:
            head = conversions.header(node.now(), car.frames.base)
            mounts = [
                conversions.transform_message(head, each.frame, each.pose, each.upside_down)
                for each in lacking
            ]
            node.publisher("/tf_static", TFMessage, latched()).publish(TFMessage(transforms=mounts))
        return replace(settings, car=car)

    def drive(
        self, settings: Settings, setup: Setup, more: Mapping[str, Callable[[Setup], Part]]
    ) -> None:
        """Until a signal says to end. Each of `more` makes a part for a process of that name."""
        node, layout = self._node, _layout(replace(setup, joystick=True))
        self._frame = setup.car.frames.base
        self._drive = node.publisher(setup.car.topics.drive, AckermannDriveStamped)
        self._bus = Bus(node, _NAME, [wiring.DRIVE])
        common = (layout.packed(), self._arguments, node.simulated)
        with_parts = [name for name, parts in layout.nodes.items() if parts]
        for name in [*with_parts, "base", *more]:
            work = {"safety": SafetyProcess, "base": BaseProcess}.get(name, PartsProcess)
            self._jobs[name] = Job(name, name_of(work), *common, more.get(name))
        asked = processes.asked_to_end()
        node.take_over_log()
        try:
            for name in self._jobs:
                self._start(name)
            if setup.grid is not None:
                grid = conversions.grid_message(setup.grid, node.now(), setup.car.frames.map)
                node.publisher("map", OccupancyGrid, latched()).publish(grid)
            parts = (part for name in layout.nodes for part in layout.parts_of(name))
            sections = {section for part in parts for section in part.settings}
            LiveSettings(node, settings, sections, self._change)
            while not asked.is_set():
                self._turn()
        finally:
            self._end()

    def close(self) -> None:
        self._node.close()

    def _check_topics(self, car: Car) -> None:
        resolve = self._node.resolve
        names = (*vars(car.topics).values(), *(each.topic for each in car.lidars))
        for name in (*names, car.dead_man.topic):
            if name:
                resolve(name)
        if car.base.mend_odometry and resolve(car.base.odom) == resolve(car.topics.odom):
            raise InputError(f"base.odom and topics.odom are the same topic, {car.base.odom}")

    def _start(self, name: str) -> None:
        self._children[name] = Child(self._jobs[name]._replace(changes=dict(self._changes)))
        self._started_at[name] = time.monotonic()
        self._children[name].link.send(processes.PEERS, dict(self._peers))

    def _change(self, changes: dict[str, Any]) -> None:
        self._changes.update(changes)
        self._tell_all(processes.CHANGES, changes)

    def _tell_all(self, kind: str, content: Any = None) -> None:
        for child in self._children.values():
            child.link.send(kind, content)

    def _turn(self) -> None:
        time.sleep(_TURN)
        self._node.spin(0.0)
        now = self._node.now()
        for _, command in self._bus.take():
            self._guard.on_drive(command, now)
        for name, child in list(self._children.items()):
            for kind, content in child.link.received():
                self._hear(name, kind, content)
        stop = self._guard.command(now, "safety" in self._children)
        if stop:
            self._drive.publish(conversions.command_message(stop, self._frame))
            if not (self._guarding or self._ending):
                _log.error("safety is silent, so the base is told to stop")
        self._guarding = bool(stop)
        for name in self._jobs.keys() - self._children.keys():
            if not self._ending and time.monotonic() > self._started_at[name] + _RESTART:
                self._start(name)

    def _hear(self, name: str, kind: str, content: Any) -> None:
        job = self._jobs[name]
        if kind == processes.PORTS:
            self._peers[name] = content
            self._bus.connect(self._peers)
            self._tell_all(processes.PEERS, dict(self._peers))
        elif kind == processes.MEMORY:
            self._jobs[name] = job._replace(memory=content)
        elif kind == processes.FAILED:
            if name not in self._peers and not self._ending:
                raise content
            _log.error("%s: %s", name, content)
            self._started_at[name] = math.inf  # it would only fail again
        else:
            child = self._children.pop(name)
            status = child.process.wait()
            child.link.close()
            if self._ending:
                return
            if name not in self._peers:
                raise JobError(f"the process {name} ended as it started, with status {status}")
            if math.isfinite(self._started_at[name]):
                _log.error("%s has ended, with status %d, and is started again", name, status)
            self._jobs[name] = job._replace(memory={**(job.memory or {}), "respawned": True})

    def _end(self) -> None:
        """Safety stops the car while the others still tell it where the car is."""
        self._ending = True
        try:
            driving = self._guard.armed and not self._guarding
            self._wait_for(["safety"], 3.0 * LONGEST_STOP if driving else 0.0)
        finally:
            self._drive.publish(conversions.command_message(Command(self._node.now()), self._frame))
        self._guard = Guard()
        self._tell_all(processes.END)
        self._wait_for([name for name, job in self._jobs.items() if not job.build], _GRACE)
        self._wait_for(list(self._children), _LAST_WORDS)

    def _wait_for(self, names: Sequence[str], patience: float) -> None:
        children = {name: self._children[name] for name in names if name in self._children}
        for child in children.values():
            child.link.send(processes.END)
        deadline = time.monotonic() + patience
        while children.keys() & self._children.keys():
            self._turn()
            if time.monotonic() > deadline:
                for child in children.values():
                    child.process.kill()


def _layout(setup: Setup) -> Layout:
    """A car with no line has its sensors and safety, and is driven by hand."""
    layout = layout_for(setup, _APART, _DRIVER)
    layout.nodes["safety"] = [name_of(SafetyPart)]
    return layout
