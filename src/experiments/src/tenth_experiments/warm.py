"""Fills numba's cache, so that the first launch is quick: `python -m tenth_experiments.warm`."""

from __future__ import annotations

from functools import partial
from typing import Callable

from tenth.course import Course, Request, load_course
from tenth.host import Host
from tenth.parts import setup_of
from tenth_evaluation.parallel import cores, run_all
from tenth_experiments.race import Race


def _course(*settings: str) -> Course:
    return load_course(Request(map="circuit", line="circuit", avoid="auto", set=settings))


def _warm(*names: str) -> None:
    parts = Race(_course()).stack.parts
    for name in names or set(parts) - {"switcher", "navigator"}:
        parts[name].warm_up()


def _planning() -> None:
    course = load_course(Request(map="circuit"))
    _warm("navigator")
    Host(setup_of(course.settings, mapping=True)).warm_up()


def _call(job: Callable[[], None]) -> None:
    job()


def main() -> None:
    # These come first and alone, since they compile the kernels that all the rest share.
    for plant in ("realistic", "benchmark"):
        Race(_course(f"plant.kind={plant}")).world.warm_up()
    jobs: list[Callable[[], None]] = [partial(_warm, "switcher"), _planning, _warm]
    run_all("Compiling", _call, jobs, cores())


if __name__ == "__main__":
    main()
