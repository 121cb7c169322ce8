"""Many independent jobs, on as many cores as asked for."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from typing import Callable, Iterator, Sequence, TypeVar

from tenth_evaluation.progress import Progress

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def run_all(
    title: str, work: Callable[[_Job], _Result], jobs: Sequence[_Job], workers: int
) -> list[_Result]:
    """`work` of each job, in order, with progress. With several workers, all three must pickle."""
    results: list[_Result] = []
    with ExitStack() as stack:
        pending: Iterator[_Result] = map(work, jobs)
        if workers > 1 and len(jobs) > 1:
            pending = stack.enter_context(ProcessPoolExecutor(workers)).map(work, jobs)
        progress = stack.enter_context(Progress(title, len(jobs)))
        for result in pending:
            results.append(result)
            progress.show(len(results))
    return results
