"""Many independent jobs, in this process or on as many cores as asked for."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any, Callable, Iterator, Sequence, TypeVar

from tenth_core.errors import JobError
from tenth_evaluation.job_files import pack, perform
from tenth_evaluation.progress import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")


class Workers:
    """Where jobs run. These run them one after another, in this process."""

    def finishing(
        self, work: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Result]]:
        """Each job's number and result, as they come. For other processes, all must pickle."""
        return enumerate(map(work, jobs))

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        results = dict(self.finishing(work, jobs))
        return [results[number] for number in range(len(jobs))]

    def close(self) -> None:
        """Give up whatever still runs."""


class _Processes(Workers):
    """They last from call to call, and end with this process however that ends."""

    def __init__(self, count: int) -> None:
        self._count, self._lifeline = count, multiprocessing.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(count, initializer=_hold, initargs=self._lifeline)

    def finishing(
        self, work: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Result]]:
        running: dict[Future[Any], int] = {}
        begun = 0
        try:
            while running or begun < len(jobs):
                while begun < len(jobs) and len(running) < self._count:
                    running[self._pool.submit(perform, pack((work, jobs[begun])))] = begun
                    begun += 1
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenProcessPool:
            raise JobError("a worker was killed, perhaps for memory: try fewer --jobs") from None

    def close(self) -> None:
        for end in self._lifeline:
            end.close()
        self._pool.shutdown()


def cores() -> int:
    """How many this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def local_workers(count: int) -> contextlib.closing[Workers]:
    return contextlib.closing(_Processes(count) if count > 1 else Workers())


def run_all(
    title: str, work: Callable[[Job], Result], jobs: Sequence[Job], workers: Workers | int
) -> list[Result]:
    """`work` of each job, in order, with progress. A number of workers is of local processes."""
    if isinstance(workers, int):
        with local_workers(min(workers, len(jobs))) as started:
            return run_all(title, work, jobs, started)
    results: dict[int, Result] = {}
    with Progress(title, len(jobs)) as progress:
        for number, result in workers.finishing(work, jobs):
            results[number] = result
            progress.show(len(results))
    return [results[number] for number in range(len(jobs))]


def _hold(our_end: Connection, callers_end: Connection) -> None:
    """In a new worker: leave Ctrl-C to the caller, and end when it lets go."""

    def end_with_caller() -> None:
        our_end.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    callers_end.close()
    threading.Thread(target=end_with_caller, daemon=True).start()
