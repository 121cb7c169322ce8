"""The benchmarks of `tenth bench`, one a module.

A module's docstring is its title, and its `measure(bench)` yields `Figure`s and lines of text.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from tenth.course import Course, Request, load_course
from tenth_evaluation.bench import real_data
from tenth_evaluation.parallel import Workers


class Bench(NamedTuple):
    request: Request = Request()  # the user's --car, --gains and --set
    quick: bool = False
    jobs: Workers = Workers()  # for `run_all`

    def course(
        self, map_name: str, line_name: str = "", *assignments: str, laps: int = 1
    ) -> Course:
        """A course from the real data, with NAME=VALUE settings that the user's override."""
        request = replace(
            self.request,
            map=str(real_data(map_name)),
            line=line_name and str(real_data(line_name)),
            laps=str(laps),
            set=(*assignments, *self.request.set),
        )
        return load_course(request)
