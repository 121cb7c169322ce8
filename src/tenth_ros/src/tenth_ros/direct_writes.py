"""Lets a publisher write to its subscribers' sockets itself, while they keep up.

rospy hands each message to one thread for each subscriber. Waking it costs more than the write, and
it then has to win Python's lock from the thread that is still working.
"""

from __future__ import annotations

import select
import threading
from typing import Any

import rospy.topics

_LARGEST = 12_000  # bytes that a socket which calls itself writable is sure to take


class DirectConnection(rospy.topics.QueuedConnection):
    """A subscriber that falls behind gets rospy's queue, so it can never hold the publisher up."""

    def __init__(self, connection: Any, queue_size: int) -> None:
        super().__init__(_Watched(connection), queue_size)

    def write_data(self, data: bytes) -> bool:
        connection = self._connection
        if len(data) < _LARGEST and connection.newest is None and connection.is_writable():
            return bool(connection.transport.write_data(data))
        with connection.lock:
            connection.newest = data
        return bool(super().write_data(data))


class _Watched:
    """A transport that knows when the queue before it has run empty."""

    def __init__(self, transport: Any) -> None:
        self.transport, self.lock = transport, threading.Lock()
        self.newest: bytes | None = None  # in the queue

    def __getattr__(self, name: str) -> Any:
        return getattr(self.transport, name)

    def is_writable(self) -> bool:
        try:
            return bool(select.select((), (self.transport.socket,), (), 0.0)[1])
        except (TypeError, ValueError, OSError):  # closed, which the queue's thread reports
            return False

    def write_data(self, data: bytes) -> None:
        self.transport.write_data(data)
        with self.lock:
            if self.newest is data:
                self.newest = None


def write_directly() -> None:
    """For all of this process's publishers, from now on."""
    rospy.topics.QueuedConnection = DirectConnection
