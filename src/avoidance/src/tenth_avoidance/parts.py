"""The switcher, its two planners, and follow-the-gap when it drives alone, as parts of the car."""

from __future__ import annotations

import math
from typing import Any, Iterator

import numpy as np

from tenth_avoidance import states, views
from tenth_avoidance.detours import LocalPlanner
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.gap import GapDriver
from tenth_avoidance.reactive import ReactivePlanner
from tenth_avoidance.switcher import Decision, Switcher
from tenth_avoidance.warm_up import warm_up
from tenth_core import wiring
from tenth_core.handling import Handling
from tenth_core.marks import Mark
from tenth_core.part import Outputs, Part, takes
from tenth_core.planner_part import ContextPart, PlannerPart
from tenth_core.plans import CommandRequest, DetourRequest, Plan, PlanningLine
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, MotionEstimate, Odometry
from tenth_core.surroundings import StaticMap, Surroundings
from tenth_core.trajectory import Trajectory
from tenth_core.wiring import Report

_OBSTACLES_PERIOD = 0.4  # s
_SHOWN = 0.3  # s for which a planner's last step is drawn
_REQUESTS = (wiring.DETOUR_REQUEST, wiring.COMMAND_REQUEST, wiring.OVERTAKING_REQUEST)


class SwitcherPart(ContextPart):
    name = "switcher"
    gives = (
        *(wiring.CURRENT_TRAJECTORY, wiring.AVOIDANCE_COMMAND, wiring.OBSTACLES, wiring.EVENT),
        *(wiring.PLANNING_LINE, *_REQUESTS),
    )
    settings = {"avoidance": AvoidanceGains()}

    def reset(self) -> None:
        super().reset()
        self.switcher = Switcher(self.context, self.gains)
        self._told, self._told_obstacles_at = states.IDLE, -math.inf
        self._line: PlanningLine | None = None

    def warm_up(self) -> None:
        super().warm_up()
        warm_up()

    def configure(self, section: str, gains: AvoidanceGains) -> None:
        self.switcher.gains = gains

    def health(self, now: float) -> Health:
        return self.switcher.health()

    def views(self) -> dict[str, Any]:
        return {"switcher/markers": (Mark, lambda: views.switcher_marks(self.switcher, self.car))}

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.switcher.observer.on_handling(handling)

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.switcher.observer.predictor.on_drive(command)

    @takes(wiring.EXTERNAL_COMMAND)
    def _on_external(self, command: Command, now: float) -> None:
        self.switcher.on_external(command, now)

    @takes(wiring.GLOBAL_TRAJECTORY)
    def _on_reference(self, reference: Trajectory, now: float) -> None:
        self.switcher.on_reference(reference)

    @takes(wiring.STATIC_MAP)
    def _on_static_map(self, static_map: StaticMap, now: float) -> None:
        self.switcher.observer.on_static_map(static_map.points, self.gains)

    @takes(wiring.SURROUNDINGS)
    def _on_surroundings(self, seen: Surroundings, now: float) -> None:
        self.switcher.on_surroundings(seen)

    @takes(wiring.LOCAL_PLAN, wiring.LATTICE_PLAN, wiring.REACTIVE_PLAN, wiring.OVERTAKING_PLAN)
    def _on_plan(self, plan: Plan, now: float) -> Outputs:
        return self._carried_out(self.switcher.on_plan(plan, now))

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        # The last cycle's state is told now, since a prompt plan may have undone it at once.
        name, reason, _ = self.switcher.status
        changed, self._told = name != self._told, name
        # A route planner that hears of a shut way must already know what shuts it.
        due = abs(now - self._told_obstacles_at) >= _OBSTACLES_PERIOD
        if due or (changed and name == states.SHUT):
            self._told_obstacles_at = now
            yield wiring.OBSTACLES, self.switcher.obstacles
        if changed:
            yield wiring.EVENT, Report(self.name, Health(True, name, reason))
        yield from self._carried_out(self.switcher.on_state(state, now))

    def _carried_out(self, decision: Decision) -> Outputs:
        yield wiring.CURRENT_TRAJECTORY, decision.trajectory
        yield wiring.AVOIDANCE_COMMAND, decision.command
        if self.switcher.observer.line is not self._line:
            self._line = self.switcher.observer.line
            yield wiring.PLANNING_LINE, self._line
        yield from zip(_REQUESTS, (channel.outgoing() for channel in self.switcher.channels))


class _AvoidancePlanner(PlannerPart):
    settings = {"avoidance": AvoidanceGains()}
    planner: Any

    def warm_up(self) -> None:
        super().warm_up()
        warm_up()

    def configure(self, section: str, gains: AvoidanceGains) -> None:
        self.planner.gains = gains

    def health(self, now: float) -> Health:
        self._now = now
        return Health()

    def reset(self) -> None:
        super().reset()
        self._now, self._planned_at = 0.0, -math.inf

    @property
    def _busy(self) -> bool:
        return self._now - self._planned_at < _SHOWN


class LocalPlannerPart(_AvoidancePlanner):
    name = "local_planner"
    gives = (wiring.LOCAL_PLAN,)

    def reset(self) -> None:
        super().reset()
        self.planner = LocalPlanner(self.gains, np.random.default_rng([self.setup.seed, 2]))

    def views(self) -> dict[str, Any]:
        return {"switcher/markers": (Mark, self._marks)}

    def _marks(self) -> Iterator[Mark]:
        if self._busy and self.planner.answer == "rrt":
            yield views.tree_mark(self.planner.rrt.tree, self.car)

    @takes(wiring.DETOUR_REQUEST)
    def _on_request(self, asked: DetourRequest, now: float) -> Outputs:
        if asked.method != "lattice" and (situation := self.context.situation(asked.request)):
            self._planned_at = now
            yield wiring.LOCAL_PLAN, self.planner.plan(asked, situation)


class VelocityObstaclePart(_AvoidancePlanner):
    """It also takes follow-the-gap's steps for the switcher, which it mends."""

    name = "velocity_obstacles"
    gives = (wiring.REACTIVE_PLAN,)

    def reset(self) -> None:
        super().reset()
        self.planner = ReactivePlanner(self.gains)

    def views(self) -> dict[str, Any]:
        return {"switcher/markers": (Mark, self._gap), "available_velocities": (Mark, self._window)}

    def _gap(self) -> Iterator[Mark]:
        return views.gap_marks(self.planner.gap if self._busy else None, self.car)

    def _window(self) -> Iterator[Mark]:
        return views.window_marks(self.planner.window if self._busy else None, self.car)

    @takes(wiring.COMMAND_REQUEST)
    def _on_request(self, asked: CommandRequest, now: float) -> Outputs:
        if situation := self.context.situation(asked.request):
            self._planned_at = now
            yield wiring.REACTIVE_PLAN, self.planner.plan(asked, situation)


class GapPart(Part):
    """Needs no map, line or localization."""

    name = "gap"
    gives = (wiring.AVOIDANCE_COMMAND,)
    settings = {"avoidance": AvoidanceGains()}

    def reset(self) -> None:
        self.driver = GapDriver(self.car, self.gains.gap)

    def warm_up(self) -> None:
        self.driver.warm_up()

    def configure(self, section: str, gains: AvoidanceGains) -> None:
        self.driver.gains = gains.gap

    def health(self, now: float) -> Health:
        return self.driver.health()

    def views(self) -> dict[str, Any]:
        return {"switcher/markers": (Mark, lambda: views.gap_marks(self.driver.gap, self.car))}

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.driver.on_handling(handling)

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.driver.on_drive(command)

    @takes(wiring.MOTION)
    def _on_motion(self, motion: MotionEstimate, now: float) -> None:
        self.driver.on_odometry(Odometry(*motion[:5]))

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        if scan.lidar.frame == self.car.lidar.frame:
            yield wiring.AVOIDANCE_COMMAND, self.driver.on_scan(scan, now)
