"""The car that drives to goals, wired in one process."""

from __future__ import annotations

from dataclasses import replace

from tenth.course import Course
from tenth.stack import Stack
from tenth_core.signals import CarState, Health
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.navigator import Navigator
from tenth_planning.routes.router import Router


class NavigatingStack(Stack):
    """The car with the navigator ahead of its switcher."""

    def __init__(self, course: Course, seed: int = 0, localize: bool = True) -> None:
        self.reference, settings = standing(course.start), course.settings
        super().__init__(replace(course, line=self.reference), seed, localize)
        router = Router(course.grid, settings.car, settings.routes, seed)
        self.navigator = Navigator(router, self.reference)
        if course.scenario.line and course.legs:
            self.navigator.follow(course.legs)
        elif course.goals:
            self.navigator.go_to(course.goals)

    def on_state(self, state: CarState | None, now: float) -> None:
        if state is not None:
            before, switcher = self.navigator.status, self.switcher
            shut = (switcher.shut_for(now), switcher.obstacles) if switcher else (0.0, None)
            if reference := self.navigator.on_state(state, now, *shut):
                self.reference = reference
                self.on_reference(reference)
            if self.navigator.status != before:
                self.events.append(("navigator", Health(True, *self.navigator.status)))
        super().on_state(state, now)
