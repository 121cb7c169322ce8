"""What benchmarks share: figures and their targets, the real data, and CPU timing."""

from __future__ import annotations

import math
import os
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np

from tenth_core.geometry import Array
from tenth_evaluation.job_files import lent_data


class UnavailableError(Exception):
    """A benchmark cannot run here. The message says what it lacks."""


class Figure(NamedTuple):
    """A measured value, with its target if it has one."""

    name: str
    value: float
    unit: str = ""
    at_most: float = math.inf
    at_least: float = -math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{word} {bound:.5g}" for word, bound in bounds if math.isfinite(bound))
        verdict = f"{'ok    ' if self.met else 'MISSED'} {target}" if target else ""
        return f"  {self.name:62} {self.value:9.5g} {self.unit:6} {verdict}".rstrip()


def real_data(name: str) -> Path:
    """A file of the real data, such as `tracks/aut.yaml`. On a cluster's worker, the caller's."""
    if lent := lent_data(name):
        return lent
    if not os.environ.get("TENTH_DATA"):
        raise UnavailableError(
            "TENTH_DATA is not set; docs/benchmarks.md says how to gather the data"
        )
    path = Path(os.environ["TENTH_DATA"]) / name
    if not path.exists():
        raise UnavailableError(f"{path} is missing; docs/benchmarks.md says where it comes from")
    return path


class Stopwatch:
    """Wraps a function and keeps the CPU time of each call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._seconds: list[float] = []

    @classmethod
    def on(cls, part: object, method: str) -> Stopwatch:
        """Time a method of `part` from now on, whoever calls it."""
        watch = cls(getattr(part, method))
        setattr(part, method, watch)
        return watch

    def __call__(self, *arguments: Any) -> Any:
        start = time.thread_time()
        result = self._function(*arguments)
        self._seconds.append(time.thread_time() - start)
        return result

    @property
    def seconds(self) -> Array:
        return np.array(self._seconds)
