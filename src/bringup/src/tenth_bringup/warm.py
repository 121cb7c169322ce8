"""Fills numba's cache, so that the first launch is quick: `python -m tenth_bringup.warm`."""

from __future__ import annotations

from tenth_bringup.course import Request, load_course
from tenth_bringup.race import Race
from tenth_planning.routes.router import Router
from tenth_simulator.settings import PLANTS


def main() -> None:
    for plant, line in zip(PLANTS, ("", "circuit")):
        race = Race(load_course(Request(map="circuit", line=line, plant=plant)))
        race.world.warm_up()
        for part in (*race.stack.parts.values(), race.stack.supervisor):
            part.warm_up()
    course = race.world.course
    Router(course.grid, course.settings.car, course.settings.routes).warm_up()


if __name__ == "__main__":
    main()
