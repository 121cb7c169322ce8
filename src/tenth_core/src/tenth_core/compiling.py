"""Tells the user why a first run is slow."""

from __future__ import annotations

import logging
from typing import Any, ContextManager

from numba.core import event

_PATIENCE = 4.0  # s; a small job is over by then, and bad input keeps to its one line
_log = logging.getLogger(__name__)


def announce_compiling() -> ContextManager[Any]:
    """Inside this, a long spell of compiling is announced once. A cached kernel makes no event."""
    return event.install_listener("numba:compile", _Announcer())


class _Announcer(event.TimingListener):
    _said = False

    def on_start(self, started: Any) -> None:
        if not self._said and self.done and self.duration > _PATIENCE:
            self._said = True
            _log.info("Compiling the hot loops, once. That can take a few minutes.")
        super().on_start(started)
