"""The line that the car laps, and the zones that it keeps to, as a part of the car.

A car that was given neither a start nor a line goes round the way that it faces. The zones file is
read again whenever it changes. The line goes round keep-outs here; the navigator slows it.
"""

from __future__ import annotations

import logging
import math
from pathlib import Path

from tenth_core import wiring
from tenth_core.errors import InputError, JobError
from tenth_core.files.text import Watch, about
from tenth_core.files.zones import read_zones
from tenth_core.geometry import Pose, wrap
from tenth_core.grid import Grid
from tenth_core.part import Outputs, Part, takes
from tenth_core.signals import CarState, Health
from tenth_core.trajectory import Trajectory
from tenth_core.wiring import Report
from tenth_core.zones import Zones
from tenth_planning.racing_line import RacingLineGains, racing_line
from tenth_planning.racing_line.space import Space
from tenth_planning.routes.itinerary import standing
from tenth_planning.zoning import in_the_way, round_keep_outs

_SET_OFF = 0.5  # m/s; from then on the way stays, so that a car which spins does not race back
_ELSEWHERE = (0.5, 1.0)  # m and rad between two poses, beyond which the car has been put down anew
_ON_BOTH = (0.12, 0.15)  # m and rad from a new line, within which a moving car may change to it
_log = logging.getLogger(__name__)


class LinePart(Part):
    name = "course"
    gives = (wiring.LINE, wiring.ZONES, wiring.EVENT)
    settings = {"racing_line": RacingLineGains()}
    period = 0.25
    slow = True

    def reset(self) -> None:
        setup = self.setup
        assert setup.line is not None, "there is no line to drive"
        assert setup.grid is not None, "a line needs a map"
        self._grid: Grid = setup.grid
        self._plain: Trajectory = setup.line  # as it would be with no zones
        self.line, self.zones = self._plain, setup.zones
        self._own = self._plain.closed and "line" not in setup.files
        self._planned_with, self._judged_at, self._held = self.gains, Pose(math.inf), False
        self._space: Space | None = None
        self._state: CarState | None = None
        self._is_new, self._refused = False, ""
        self._watch = Watch(Path(setup.files["zones"])) if "zones" in setup.files else None

    def start(self, now: float) -> Outputs:
        memory = self.setup.memory
        if not (memory.get("turned_at") and self._plan(Pose(*memory["turned_at"]))):
            self.line = self._round(self._plain, self.zones)
        yield wiring.ZONES, self.zones
        yield wiring.LINE, self.line

    def configure(self, section: str, gains: RacingLineGains) -> Outputs:
        """The car stays on the old line while the new one is planned. One from a file is kept."""
        if gains != self._planned_with and self._own:
            self._planned_with = gains
            self._is_new |= self._plan(self._plain.at(0.0).pose)
        return self._hand_on()

    def health(self, now: float) -> Health:
        return Health(True, "bad_zones", self._refused) if self._refused else Health()

    def tick(self, now: float) -> Outputs:
        if self._watch is None or not self._watch.changed():
            return
        driven = self.line
        try:
            zones = read_zones(self._watch.path, self._grid)
            if zones.shaping != self.zones.shaping:
                with about(self._watch.path):
                    self.line, self._is_new = self._round(self._plain, zones), True
        except InputError as error:
            self._refused = f"{error}; the zones stay as they were"
            _log.warning("%s", self._refused)
            return
        self._refused = ""
        if zones != self.zones:
            self.zones = zones
            listed = "; ".join(zone.label for zone in zones.zones) or "none"
            _log.info("the zones are now: %s", listed)
            yield wiring.EVENT, Report("zones", Health(True, "changed", listed))
            yield wiring.ZONES, zones
            yield from self._hand_on(at_once=bool(in_the_way(driven, zones, self.car, 0.0)))

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        if not (state.sure and state.finite):
            return
        self._state, memory = state, self.setup.memory
        yield from self._hand_on()
        if not self.setup.may_turn or memory.get("set_off"):
            return
        if abs(state.speed) > _SET_OFF:
            memory["set_off"] = True
        pose, before = state.pose, self._judged_at
        turned = abs(wrap(pose.yaw - before.yaw))
        if pose.distance(before) < _ELSEWHERE[0] and turned < _ELSEWHERE[1]:
            return
        self._judged_at = pose
        if self._faces_against(pose):
            self._held = True
            yield wiring.LINE, standing(pose)
            if not self._plan(pose):
                return
            memory["turned_at"] = list(pose)
            _log.info("the car faces the other way, so the line now runs that way")
        if self._held:
            self._held = False
            yield wiring.LINE, self.line

    def _hand_on(self, at_once: bool = False) -> Outputs:
        """A new line, once the car is slow or where the old one meets it; unless that is shut."""
        if not self._is_new or self._held:
            return
        if not at_once and self._state and abs(self._state.speed) > _SET_OFF:
            x, y, yaw = self._state.pose
            s, aside = self.line.project(x, y, heading=yaw)
            course = yaw + math.atan2(self._state.lateral_speed, abs(self._state.speed))
            askew = wrap(self.line.at(s).yaw - math.pi * self.line.reverse - course)
            if abs(aside) > _ON_BOTH[0] or abs(askew) > _ON_BOTH[1]:
                return
        self._is_new = False
        yield wiring.LINE, self.line

    def _faces_against(self, pose: Pose) -> bool:
        line = self.line
        nearest = line.at(line.project(pose.x, pose.y).s)
        if nearest.pose.distance(pose) < self.car.body.width:  # so no wall lies between them
            return math.cos(nearest.yaw - pose.yaw) < 0.0
        self._space = self._space or Space(self._grid)
        return math.cos(line.yaw[self._space.nearest_in_sight(line.points, pose)] - pose.yaw) < 0.0

    def _plan(self, start: Pose) -> bool:
        try:
            plain = racing_line(self._grid, self.car, self.gains, start)
            self._plain, self.line = plain, self._round(plain, self.zones)
        except (InputError, JobError) as error:
            _log.warning("there is no new racing line from (%.2f, %.2f): %s", *start[:2], error)
            return False
        return True

    def _round(self, line: Trajectory, zones: Zones) -> Trajectory:
        if not (zones.shaping and line.speed.any()):
            return line
        return round_keep_outs(line, self._grid, zones, self.car, self.gains, self._own)
