"""Judges each source of the car's turn by the turn that scans show."""

from __future__ import annotations

_MEMORY, _LONG_MEMORY = 0.6, 5.0  # s
_ABSURD = 10.0  # rad/s
_FINE = 0.15  # rad/s RMS; a gyro that is this near to the scans is never doubted


class OdometryCheck:
    """Whether the odometry measures its turn, or like a VESC's repeats the steering command."""

    def __init__(self) -> None:
        self._off_scans = self._off_commands = 0.0

    @property
    def measures(self) -> bool:
        return self._off_commands > 4.0 * self._off_scans and self._off_scans < _FINE**2

    @property
    def repeats(self) -> bool:
        return 0.0 < self._off_commands < 0.25 * self._off_scans

    def on_commands(self, miss: float, dt: float) -> None:
        """`miss` is between its turn and the one that the steering command would give, rad/s."""
        self._off_commands += dt / (dt + _LONG_MEMORY) * (miss**2 + 1e-9 - self._off_commands)

    def on_scans(self, miss: float, dt: float) -> None:
        self._off_scans += dt / (dt + _LONG_MEMORY) * (miss**2 - self._off_scans)


class GyroCheck:
    """Finds out a gyro that is upside down, stuck or in other units."""

    def __init__(self) -> None:
        self.trusted = True
        self._gyro_error = self._other_error = self._turning = 0.0

    def judge(self, turn: float | None, by_gyro: float, by_other: float, dt: float) -> None:
        """Take the turn over `dt` as matched, by the gyro, and as it is reckoned without one."""
        if abs(by_gyro - by_other) > _ABSURD * dt:  # which leaves no scan a chance to match
            self.trusted, self._gyro_error = False, _ABSURD
        if turn is None:
            return
        blend = dt / (dt + _MEMORY)
        self._gyro_error += blend * (min(((by_gyro - turn) / dt) ** 2, 9.0) - self._gyro_error)
        self._other_error += blend * (((by_other - turn) / dt) ** 2 - self._other_error)
        self._turning += blend * ((turn / dt) ** 2 - self._turning)
        if self._gyro_error > _FINE**2 + max(2.0 * self._other_error, 0.5 * self._turning):
            self.trusted = False
        elif self._gyro_error < 0.05 * self._turning - _FINE**2:
            self.trusted = True
