"""Localization by the particle filter, as a part of the car."""

from __future__ import annotations

import math
from typing import Any, Callable, Mapping

import numpy as np

from tenth_core import wiring
from tenth_core.marks import Poses
from tenth_core.part import Outputs, Part, takes
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Health, MotionEstimate
from tenth_core.wiring import PoseGuess, StampedPose
from tenth_localization.localizer import Localizer
from tenth_localization.particle_filter import FilterGains

_RESTING_DEVIATION = (0.4, 0.2)  # m and rad, of a pose that safety has reckoned through a stop
_RESTING_WAIT = 8.0  # s for that pose, after which the whole map is searched


class LocalizationPart(Part):
    """One that has been started again waits for safety to say where the car has stopped."""

    name = "localization"
    gives = (wiring.STATE, wiring.ODOM_IN_MAP)
    settings = {"localization": FilterGains()}

    def reset(self) -> None:
        setup, rng = self.setup, np.random.default_rng([self.setup.seed, 1])
        assert setup.written_map is not None, "localization needs a map"
        self.localizer = Localizer(self.car, setup.written_map, setup.start, self.gains, rng)
        self._awaits_pose = setup.memory.get("respawned", False)
        self._first_scan_at = math.inf

    def warm_up(self) -> None:
        self.localizer.warm_up()

    def configure(self, section: str, gains: FilterGains) -> None:
        self.localizer.gains = gains

    def views(self) -> Mapping[str, tuple[type, Callable[[], Any]]]:
        return {"particles": (Poses, lambda: Poses(self.car.frames.map, self.localizer.particles))}

    def health(self, now: float) -> Health:
        return self.localizer.health()

    @takes(wiring.RESTING_POSE)
    def _on_resting_pose(self, resting: StampedPose, now: float) -> None:
        if self._awaits_pose:
            self._on_initial_pose(PoseGuess(resting.pose, _RESTING_DEVIATION), now)

    @takes(wiring.INITIAL_POSE)
    def _on_initial_pose(self, guess: PoseGuess, now: float) -> None:
        self._awaits_pose = False
        self.localizer.on_initial_pose(*guess)

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> Outputs:
        return self._tell(self.localizer.on_motion(estimate, now))

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        self._first_scan_at = min(self._first_scan_at, now)
        self._awaits_pose &= now < self._first_scan_at + _RESTING_WAIT
        if self._awaits_pose or scan.lidar.frame != self.car.lidar.frame:
            return ()
        return self._tell(self.localizer.on_scan(scan, now))

    def _tell(self, state: CarState | None) -> Outputs:
        if state:
            yield wiring.STATE, state
            yield wiring.ODOM_IN_MAP, StampedPose(state.stamp, self.localizer.odom_in_map(state))
