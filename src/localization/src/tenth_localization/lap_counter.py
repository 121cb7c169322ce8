"""Tells when a car that is mapping has been round often enough."""

from __future__ import annotations

from tenth_core.geometry import Pose

_GATE = (2.0, 1.2)  # m to the side and rad of heading, within which the start line is crossed
_SHORTEST_LAP = 5.0  # m
_OVERLAP = 5.0  # m driven past the start line, over which the loop is closed


class LapCounter:
    """Counts laps from poses in the frame of the first, each a little after its line is crossed."""

    def __init__(self) -> None:
        self._pose, self.travelled = Pose(), 0.0
        self._crossings = [0.0]

    @property
    def laps(self) -> int:
        return sum(self.travelled > each + _OVERLAP for each in self._crossings[1:])

    def on_pose(self, pose: Pose) -> None:
        before, self._pose = self._pose, pose
        self.travelled += before.relative(pose).x  # so that shunting to and fro adds nothing
        at_gate = abs(pose.y) < _GATE[0] and abs(pose.yaw) < _GATE[1]
        far = self.travelled > self._crossings[-1] + _SHORTEST_LAP
        if before.x < 0.0 <= pose.x and at_gate and far:
            self._crossings.append(self.travelled)
