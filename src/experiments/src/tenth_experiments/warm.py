"""Fills numba's cache, so that the first launch is quick: `python -m tenth_experiments.warm`."""

from __future__ import annotations

import gc

from tenth.course import Course, Request, load_course
from tenth.host import Host
from tenth.parts import setup_of
from tenth_evaluation.parallel import cores, run_all
from tenth_experiments.race import Race

# The dearest come first, so that the cores end together. Those of one job share many kernels.
_JOBS = (
    ("motion", "scan_filter", "decomposer"),
    ("switcher",),
    ("navigator",),
    ("overtaker",),
    ("tracker", "safety"),
    ("localization", "static_map"),
    ("mapper",),
    ("racing_line",),
    ("realistic", "benchmark"),
)
_SELDOM = 1_000_000  # new objects between two collections of garbage; the compiler makes millions


def _course(*settings: str) -> Course:
    return load_course(Request(map="circuit", line="circuit", avoid="auto", set=settings))


def _compile(job: tuple[str, ...]) -> None:
    gc.set_threshold(_SELDOM)
    course = _course()
    parts = Race(course).stack.parts
    for name in job:
        if name in parts:
            parts[name].warm_up()
        elif name == "mapper":
            Host(setup_of(course.settings, mapping=True)).warm_up()
        elif name == "racing_line":
            load_course(Request(map="circuit"))
        else:
            Race(_course(f"plant.kind={name}")).world.warm_up()


def main() -> None:
    _compile(())  # first and alone: the kernels that all the jobs share
    run_all("Compiling", _compile, _JOBS, cores())


if __name__ == "__main__":
    main()
