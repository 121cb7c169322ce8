"""A real run's record: its lap times, and in a folder its bag, trace, summary and report.

It is a part that only listens, for a process of its own under any host. All writing is done by
threads, so that a slow disk loses no message. The bag reaches the disk twice a second, and the
other files are replaced whole every few seconds, so a kill or a power cut leaves them readable.
"""

from __future__ import annotations

import contextlib
import errno
import itertools
import logging
import math
import queue
import shutil
import threading
import time
from pathlib import Path
from typing import Any, Callable, Iterator

from tenth.course import Course
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.files.text import about
from tenth_core.part import Outputs, Part, Setup, Signal
from tenth_core.signals import CarState, Health
from tenth_evaluation.bags.writer import BagWriter
from tenth_evaluation.spectator import Spectator
from tenth_evaluation.timekeeper import Timekeeper
from tenth_experiments.reporting import write_folder, write_record

BAG = "run.bag"
_RUN_FILES = (BAG, "summary.json", "trace.csv", "actors.csv", "report.html", "run.png")
# Each message of these goes into the bag, where other parts would skip some.
_BAGGED = tuple(
    Signal(name, every=True) for name in (wiring.SCAN, wiring.ODOMETRY, wiring.IMU, wiring.DRIVE)
)
_FLUSH = 0.5  # s
_MOST_WAITING = 10_000  # messages: most of a minute
_RESERVE = 30_000_000  # bytes that the bag leaves free for the other files
_CHECKPOINT = 3.0  # s at least between two writings of the folder
_CHECKPOINT_SHARE = 0.05  # of one core, that they may take
_log = logging.getLogger(__name__)


def new_run_folder(wanted: Path) -> Path:
    """`wanted`, or if that holds a run, the first of `wanted-2`, `wanted-3`... that does not."""
    wanted = wanted.resolve()
    numbered = (wanted.parent / f"{wanted.name}-{n}" for n in itertools.count(2))
    with about(wanted):
        for folder in itertools.chain([wanted], numbered):
            folder.mkdir(parents=True, exist_ok=True)
            if not any((folder / name).exists() for name in _RUN_FILES):
                break
    return folder


class Recorder(Part):
    """With no `out` it only times the laps."""

    name = "recorder"
    gives = (wiring.LAP_TIME,)
    period = _FLUSH
    slow = True

    def __init__(self, setup: Setup, course: Course | None, out: Path | None = None) -> None:
        super().__init__(setup)
        self._logbook = Timekeeper(setup.car.body)
        self._began, self._steer, self._health = math.nan, 0.0, Health()
        self.takes = (wiring.GLOBAL_TRAJECTORY, wiring.STATE)
        self.folder: Path | None = None
        self._spectator: Spectator | None = None
        self._messages: queue.Queue[tuple[Any, float] | None] = queue.Queue()
        self._bagging = self._writing = _started(lambda: None)
        self._next_writing = 0.0
        if out is None or course is None:
            return
        self._course = course
        try:
            self.folder = new_run_folder(out)
        except InputError as error:
            if not _is_full(error):
                raise
            self._name_trouble(error, "Nothing is recorded")
            return
        self._spectator = Spectator.of(self._logbook, course)
        heard = (each for each in self._spectator.signals if each not in _BAGGED)
        self.takes = (*_BAGGED, *heard, wiring.STATE)
        self._bagging = _started(self._write_bag, self.folder)
        _log.info("Recording into %s", self.folder)

    def receive(self, signal: Signal, value: Any, now: float) -> Outputs:
        if signal in _BAGGED and self._bagging.is_alive():
            if self._messages.qsize() < _MOST_WAITING:
                self._messages.put((value, now))
            elif not self._health.fault:
                self._name_trouble(OSError("the disk is too slow"), "The bag has gaps")
        if self._spectator:
            self._spectator.hear(signal, value, now)
        elif signal == wiring.GLOBAL_TRAJECTORY:
            self._logbook.on_reference(value)
        if signal == wiring.DRIVE:
            self._steer = value.steer
        return self._on_state(value) if signal == wiring.STATE else ()

    def tick(self, now: float) -> Outputs:
        if self._spectator:
            self._logbook.on_health(self.name, self._health)
            if time.monotonic() >= self._next_writing and not self._writing.is_alive():
                run, playback = self._logbook.so_far(), self._spectator.playback.so_far()
                run.outcome = "not closed: this is the record as it stood during the run"
                self._writing = _started(self._write_so_far, run, playback)
        return ()

    def health(self, now: float) -> Health:
        return self._health

    def close(self) -> None:
        self._messages.put(None)
        self._bagging.join()
        self._writing.join()
        if self.folder and self._spectator:
            self._spectator = None
            self._logbook.on_health(self.name, self._health)
            self._logbook.run.finished, self._logbook.run.outcome = True, "ended"
            try:
                print(f"\n{write_folder(self.folder, self._course, self._logbook)}\n", flush=True)
            except InputError as error:
                self._name_trouble(error, "The folder holds what was written before")

    def _on_state(self, state: CarState) -> Iterator[tuple[Signal, float]]:
        laps = self._logbook.run.lap_times
        if math.isnan(self._began):
            self._began = state.stamp
        done = len(laps)
        self._logbook.observe(state.stamp - self._began, state, self._steer)
        if len(laps) > done:
            _log.info("Lap %d: %.2f s (best %.2f s)", len(laps), laps[-1], min(laps))
            yield wiring.LAP_TIME, laps[-1]

    def _write_bag(self, folder: Path) -> None:
        course, flushed_at = self._course, time.monotonic()
        try:
            with BagWriter(folder / BAG, course.settings.car, course.start, streaming=True) as bag:
                while True:
                    with contextlib.suppress(queue.Empty):
                        if (item := self._messages.get(timeout=_FLUSH)) is None:
                            return
                        bag(*item)
                    if time.monotonic() - flushed_at >= _FLUSH:
                        flushed_at = time.monotonic()
                        bag.flush()
                        disk = shutil.disk_usage(folder)
                        if disk.free < min(_RESERVE, disk.total / 4):
                            break
            raise OSError(errno.ENOSPC, f"only {disk.free / 1e6:.1f} MB are left")
        except (OSError, InputError) as error:
            self._name_trouble(error, f"{folder / BAG} ends here")

    def _write_so_far(self, run: Any, playback: Any) -> None:
        assert self.folder is not None
        began = time.thread_time()
        try:
            write_record(self.folder, self._course, run, playback)
        except InputError as error:
            if not self._health.fault:
                self._name_trouble(error, "The report is not kept up")
        pause = max(_CHECKPOINT, (time.thread_time() - began) / _CHECKPOINT_SHARE)
        self._next_writing = time.monotonic() + pause

    def _name_trouble(self, error: Exception, result: str) -> None:
        full = _is_full(error)
        cause = getattr(error, "strerror", None) or error
        detail = f"{'The disk is full' if full else 'Cannot record'}: {cause}. {result}"
        self._health = Health(True, "disk_full" if full else "not_recording", detail)
        _log.error("%s; the car is not affected.", detail)


def _is_full(error: BaseException | None) -> bool:
    while error and not isinstance(error, OSError):
        error = error.__context__
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _started(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread
