"""Time that runs on evenly when the system's clock is set, as NTP does to a car that has just
found a network. A car that lost count of time could not even stop along its line."""

from __future__ import annotations


class SteadyClock:
    """Equal to the system's clock until that first jumps."""

    def __init__(self) -> None:
        self.now = 0.0
        self.jumps = 0
        self._offset = self._offset_before = 0.0  # the system's clock less ours

    def advance(self, system: float, elapsed: float, slack: tuple[float, float]) -> None:
        """Read the system's clock about `elapsed` after the last time.

        It has jumped if it has run slower, or faster, than that by more than `slack`.
        """
        excess = system - self._offset - self.now - elapsed
        if self.now and not -slack[0] <= excess <= slack[1]:
            self.jump(excess)
        self.now = system - self._offset

    def jump(self, by: float) -> None:
        self._offset_before, self._offset = self._offset, self._offset + by
        self.jumps += 1

    def from_system(self, stamp: float) -> float:
        """A message's stamp, which may be from before the last jump. Zero means no stamp."""
        if not (self.jumps and stamp):
            return stamp
        new, old = stamp - self._offset, stamp - self._offset_before
        return old if abs(old - self.now) < abs(new - self.now) else new

    def to_system(self, time: float) -> float:
        return time and time + self._offset
