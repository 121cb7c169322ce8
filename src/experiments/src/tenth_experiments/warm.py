"""Fills numba's cache, so that the first launch is quick: `python -m tenth_experiments.warm`."""

from __future__ import annotations

from typing import Callable

from tenth.course import Course, Request, load_course
from tenth_evaluation.parallel import cores, run_all
from tenth_experiments.race import Race
from tenth_localization.mapping.mapper import Mapper
from tenth_planning.routes.router import Router


def _course(*settings: str) -> Course:
    return load_course(Request(map="circuit", line="circuit", avoid="auto", set=settings))


def _switcher() -> None:
    Race(_course()).stack.parts["switcher"].warm_up()


def _driving() -> None:
    stack = Race(_course()).stack
    for part in (stack.localizer, stack.follower, stack.supervisor):
        assert part is not None
        part.warm_up()


def _seeing() -> None:
    course = _course()
    decomposer = Race(course).stack.decomposer
    assert decomposer is not None
    decomposer.warm_up()
    Mapper(course.settings.car, course.settings.mapping).warm_up()


def _planning() -> None:
    course = load_course(Request(map="circuit"))
    Router(course.grid, course.settings.car, course.settings.routes).warm_up()


def _call(job: Callable[[], None]) -> None:
    job()


def main() -> None:
    # These come first and alone, since they compile the kernels that all the rest share.
    for plant in ("realistic", "benchmark"):
        Race(_course(f"plant.kind={plant}")).world.warm_up()
    run_all("Compiling", _call, [_switcher, _planning, _seeing, _driving], cores())


if __name__ == "__main__":
    main()
