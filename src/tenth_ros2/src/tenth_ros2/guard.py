"""Gives a base the timeout that it lacks: when safety falls silent, this says stop."""

from __future__ import annotations

from tenth_core.signals import BASE_TIMEOUT, Command


class Guard:
    def __init__(self) -> None:
        self._last: Command | None = None
        self._heard_at = 0.0

    @property
    def armed(self) -> bool:
        """Whether the base has been sent anything that it could hold."""
        return self._last is not None

    def on_drive(self, command: Command, now: float) -> None:
        self._last, self._heard_at = command, now

    def command(self, now: float, safety_runs: bool) -> Command | None:
        """The steering stays, since a car that brakes straight in a bend meets the wall."""
        if self._last is None or (safety_runs and now - self._heard_at <= BASE_TIMEOUT):
            return None
        self._heard_at = min(self._heard_at, now - 2.0 * BASE_TIMEOUT)  # until safety speaks again
        return Command(now, self._last.steer)
