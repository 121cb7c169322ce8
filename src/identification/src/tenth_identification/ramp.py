"""How fast the base lets the speed change, told without ever braking harder than is known to work.

A base ramps its command before the motor's loop sees it. So the ramp shows in how soon the speed
answers each leap of the command, even while the car's acceleration stays well below it.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.series import Series, row_at
from tenth_core.signals import Command

_RAMPS = np.geomspace(2.0, 14.0, 16)  # m/s^2
_LAGS = np.geomspace(0.04, 0.4, 20)  # s
_KEPT = 0.7  # of the evidence, from one lap to the next
_AS_GOOD = 1.08  # of the best loss
_NOISE = 0.1  # m/s
_MOST = 2048  # messages of a lap that count


class Ramp:
    def __init__(self) -> None:
        self._commands = Series(2, _MOST)
        self._speeds: list[tuple[float, float]] = []
        self._losses = np.zeros((len(_RAMPS), len(_LAGS)))

    @property
    def least(self) -> float:
        """The lowest ramp that explains the speeds as well as any, m/s^2."""
        losses = self._losses.min(axis=1)
        return float(_RAMPS[np.argmax(losses <= _AS_GOOD * losses.min())])

    def warm_up(self) -> None:
        _add_losses(self._losses.copy(), Series(2, 1).rows, np.zeros((0, 2)))

    def on_drive(self, command: Command) -> None:
        if command.finite and command.stamp > self._commands.newest:
            self._commands.add(command.stamp, command.speed)

    def on_speed(self, stamp: float, speed: float) -> None:
        self._speeds.append((stamp, speed))
        del self._speeds[: -_MOST // 2]

    def finish_lap(self) -> None:
        speeds, self._speeds = np.array(self._speeds).reshape(-1, 2), []
        if len(self._commands.rows):
            self._losses *= _KEPT
            _add_losses(self._losses, self._commands.rows, speeds)


@kernel
def _add_losses(losses: Array, commands: Array, speeds: Array) -> None:
    """Cauchy's, for each ramp and lag, with the gain that fits best."""
    played = np.empty((len(speeds), len(_LAGS)))
    known = np.zeros(len(speeds))
    for i in range(len(_RAMPS)):
        _play(played, known, _RAMPS[i], commands, speeds)
        for j in range(len(_LAGS)):
            product = square = 1e-9
            for k in range(len(speeds)):
                product += known[k] * played[k, j] * speeds[k, 1]
                square += known[k] * played[k, j] ** 2
            for k in range(len(speeds)):
                miss = (product / square * played[k, j] - speeds[k, 1]) / _NOISE
                losses[i, j] += known[k] * math.log1p(miss * miss)


@kernel
def _play(played: Array, known: Array, ramp: float, commands: Array, speeds: Array) -> None:
    """The speed for each lag. It is `known` from a second after each gap in the speeds."""
    ramped, since = 0.0, math.inf
    for k in range(len(speeds)):
        stamp, speed = speeds[k, 0], speeds[k, 1]
        if k == 0 or not 0.0 < stamp - speeds[k - 1, 0] < 0.2 or stamp < commands[0, 0]:
            played[k], ramped, since = speed, speed, stamp
            continue
        dt = 0.25 * (stamp - speeds[k - 1, 0])
        played[k], known[k] = played[k - 1], stamp > since + 1.0
        for step in range(4):
            given = commands[row_at(commands, stamp - (3.5 - step) * dt), 1]
            ramped += min(max(given - ramped, -ramp * dt), ramp * dt)
            for j in range(len(_LAGS)):
                played[k, j] += dt / (0.5 * dt + _LAGS[j]) * (ramped - played[k, j])
