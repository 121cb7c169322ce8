"""Starts the car's processes, and links each to the first one by a socket.

The link carries what must not depend on discovery: a process's job, changes of settings, and what
it wants to remember. When it closes, either side knows that the other has gone.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import queue
import signal
import subprocess
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any, Callable, Iterator, NamedTuple, Sequence

from tenth_core.errors import InputError, JobError

# To a process, after its job: every process's ports, changed settings, and the word to end.
PEERS, CHANGES, END = "peers", "changes", "end"
# From it: its ports, its memory, and the error that ends it.
PORTS, MEMORY, FAILED = "ports", "memory", "failed"
GONE = "gone"  # from the link itself
_NEWS = 0.2  # s that the last message is given to leave


class Ports(NamedTuple):
    takes: frozenset[str] = frozenset()
    gives: frozenset[str] = frozenset()


class Job(NamedTuple):
    name: str
    work: str  # a `host.Process`, as module:Class
    layout: tuple[str, bytes]
    ros_arguments: Sequence[str]
    simulated: bool
    build: Callable[[Any], Any] | None = None  # from the setup, a part that the layout lacks
    memory: Any = None
    changes: Any = None  # of the settings, since the layout was made


class Link:
    """Neither call ever waits, even if the other side is frozen."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._received: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._unsent: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, daemon=True).start()

    def send(self, kind: str, content: Any = None) -> None:
        self._unsent.put((kind, content))

    def received(self) -> Iterator[tuple[str, Any]]:
        while not self._received.empty():
            yield self._received.get()

    def wait(self) -> tuple[str, Any]:
        return self._received.get()

    def close(self) -> None:
        self._unsent.put(None)
        self._writer.join(_NEWS)

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while message := self._unsent.get():
                self._connection.send(message)

    def _read(self) -> None:
        try:
            while True:
                self._received.put(self._connection.recv())
        except (EOFError, OSError):
            pass
        finally:
            self._received.put((GONE, None))


class Child:
    """A process as the first one sees it."""

    def __init__(self, job: Job) -> None:
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            words = [sys.executable, "-m", "tenth_ros2", job.name, str(theirs.fileno())]
            self.process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]
            )
        self.link = Link(ours)
        self.link.send("job", job)


def asked_to_end() -> threading.Event:
    """From now on, the signals that would end this process only set the event."""
    asked = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, lambda *_: asked.set())
    return asked


def serve(descriptor: int) -> int:
    """The whole of a started process. Returns its exit status."""
    from tenth_core.packing import class_named

    link = Link(Connection(descriptor))
    kind, job = link.wait()
    try:
        if kind != GONE:
            class_named(job.work)(job, link).run()
    except (InputError, JobError) as error:
        link.send(FAILED, error)
        return 1
    finally:
        link.close()
    return 0
