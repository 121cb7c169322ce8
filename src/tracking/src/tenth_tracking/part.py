"""The tracker, as a part of the car."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Mapping

from tenth_core import wiring
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.part import Outputs, Part, takes
from tenth_core.signals import CarState, Command, Health
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_tracking.follower import Follower, TrackingGains
from tenth_tracking.own import read_tracker


class TrackerPart(Part):
    name = "tracker"
    gives = (wiring.TRACKER_COMMAND,)
    settings = {"tracking": TrackingGains()}

    def defaults(self) -> Mapping[str, Any]:
        path = self.setup.files.get("tracker")
        return {"tracking": TrackingGains(own=read_tracker(Path(path)))} if path else self.settings

    def reset(self) -> None:
        self.follower = Follower(self.car, self.gains)

    def warm_up(self) -> None:
        self.follower.warm_up()

    def configure(self, section: str, gains: TrackingGains) -> None:
        self.follower.gains = gains

    def health(self, now: float) -> Health:
        return self.follower.health()

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.follower.on_handling(handling)

    @takes(wiring.LEARNT)
    def _on_learnt(self, learnt: Learnt, now: float) -> None:
        self.follower.on_learnt(learnt)

    @takes(wiring.ZONES)
    def _on_zones(self, zones: Zones, now: float) -> None:
        self.follower.zones = zones

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.follower.on_drive(command)

    @takes(wiring.CURRENT_TRAJECTORY)
    def _on_trajectory(self, trajectory: Trajectory, now: float) -> None:
        if trajectory.valid:  # safety hears it too, and stops the car if it is not
            self.follower.on_trajectory(trajectory)

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        yield wiring.TRACKER_COMMAND, self.follower.on_state(state, now)
