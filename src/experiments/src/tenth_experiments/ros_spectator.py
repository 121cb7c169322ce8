"""What a race's node hears from the car, for the referee and the report. Only nodes import this."""

from __future__ import annotations

from typing import Any, Callable

from avoidance.msg import Status
from environment_builder.msg import DynamicObjectArray

from tenth_core.signals import Health
from tenth_evaluation.referee import Referee
from tenth_evaluation.report.playback import Playback
from tenth_ros import conversions, msg
from tenth_ros.node import Node


class Spectator:
    """`clock` turns a stamp into the simulator's time. The scans are left to the node."""

    def __init__(
        self, node: Node, referee: Referee, clock: Callable[[float], float] = float
    ) -> None:
        self.safety = Health(False, "waiting", "for safety")
        self.navigator_ready = False
        self._referee, self._clock = referee, clock
        self.playback = referee.playback = Playback()
        node.subscribe("health", msg.Health, self._on_health, queue=20)
        node.subscribe("state", msg.CarState, self._on_state)
        node.subscribe("switcher/state", Status, self._on_status, queue=20)
        node.subscribe("trajectory/current", conversions.TrajectoryMessage, self._on_plan)
        node.subscribe("dynamic_objects", DynamicObjectArray, self._on_objects)

    def _on_health(self, message: Any) -> None:
        health = Health(message.ready, message.fault, message.detail)
        if message.part == "safety":
            self.safety = health
        if message.part == "navigator":
            self.navigator_ready |= health.ready
        elif message.part != "switcher":  # its states say more
            self._referee.on_health(message.part, health)

    def _on_state(self, message: Any) -> None:
        state = conversions.state_from(message)
        self._referee.on_estimate(state._replace(stamp=self._clock(state.stamp)))

    def _on_status(self, message: Any) -> None:
        self._referee.on_health("switcher", Health(True, message.state, message.reason))

    def _on_plan(self, message: Any) -> None:
        self.playback.plan = conversions.trajectory_from(message)

    def _on_objects(self, message: Any) -> None:
        stamp, pose = conversions.stamp_from(message), conversions.pose_from(message.car_pose)
        self.playback.on_objects(self._clock(stamp), pose, conversions.objects_from(message))
