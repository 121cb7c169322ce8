"""The seven trackers on the four tracks, none of which was tuned on, with the true pose."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any, Iterator, Mapping, NamedTuple, Sequence

import numpy as np

from tenth.course import Course
from tenth_core.geometry import Array
from tenth_core.parameters import updated
from tenth_core.speed_profile import profiled
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.published import LAP_TIMES, track_course
from tenth_experiments.race import Race
from tenth_experiments.tracker_rollout import TrackerRollout
from tenth_tracking.follower import TRACKERS

_SLOW = (2.0, 50.0)  # m/s, and the metres of each track that are driven so
_RACING = 2  # its column in the table
# From tenth tune --tracker pure_pursuit, with
# --set tracking.predict=false --set plant.scan_delay=0 --trials 120
_PURSUIT_UNPREDICTED = {
    "tracker": "pure_pursuit",
    "predict": False,
    "pure_pursuit": {
        "lookahead_time": 0.583,
        "min_lookahead": 0.385,
        "max_lookahead": 5.43,
        "bend_shrink": 1.23,
        "damping": 0.0319,
    },
}


class _Score(NamedTuple):
    rms: float  # cm
    worst: float  # cm
    lost: int  # tracks on which the car left the line for good; the errors count up to there
    step: float  # ms, at the 99th percentile

    @classmethod
    def of(cls, errors: Sequence[Array], lost: int, steps: Sequence[Array]) -> _Score:
        error = 100.0 * np.abs(np.concatenate(errors))
        step = 1000.0 * float(np.percentile(np.concatenate(steps), 99))
        return cls(float(np.sqrt(np.mean(error**2))), float(error.max()), lost, step)

    def __str__(self) -> str:
        return f"lost on {self.lost}" if self.lost else f"{self.rms:.1f} / {self.worst:.1f}"


def measure(bench: Bench) -> Iterator[Figure | str]:
    bench = bench._replace(request=replace(bench.request, avoid="none"))
    names = list(LAP_TIMES)[: 1 if bench.quick else None]
    courses = [track_course(bench, name, laps=2) for name in names]
    for name, score in zip(names, run_all("Whole car", _whole_car, courses, bench.jobs)):
        yield Figure(f"{name}: runs that ended early", score.lost, at_most=0)
        yield Figure(f"{name}: default tracker, RMS", score.rms, "cm", at_most=3.0)
        yield Figure(f"{name}: default tracker, worst", score.worst, "cm", at_most=10.0)
        yield Figure(f"{name}: its step, 99th percentile", score.step, "ms", at_most=1.0)

    cases = [
        (courses, {"tracker": tracker, "predict": predict}, slow)
        for tracker in TRACKERS
        for slow, predict in itertools.product((True, False), repeat=2)
    ]
    cases.append((courses, _PURSUIT_UNPREDICTED, False))
    *scores, baseline = run_all("Trackers", _alone, cases, bench.jobs)
    table = {tracker: scores[4 * row : 4 * row + 4] for row, tracker in enumerate(TRACKERS)}
    layout = "  {:22}" + 5 * "{!s:>14}"
    yield layout.format(
        "RMS / worst, cm", "2 m/s", "unpredicted", "racing", "unpredicted", "step p99, ms"
    )
    for tracker, row in table.items():
        yield layout.format(tracker, *row, f"{row[_RACING].step:.2f}")
    yield f"  pure_pursuit, tuned without prediction, racing: {baseline}"
    default = table[courses[0].settings.tracking.tracker][_RACING]
    yield Figure("default tracker's RMS over that", default.rms / baseline.rms, at_most=0.5)
    yield Figure("its worst error over that", default.worst / baseline.worst, at_most=0.5)
    best_other = min(row[_RACING].rms for row in table.values() if row[_RACING] is not default)
    yield Figure("its RMS over the best other tracker's", default.rms / best_other, at_most=1.0)
    slowest = max(score.step for score in scores)
    yield Figure("any tracker's step, 99th percentile", slowest, "ms", at_most=1.0)


def _whole_car(course: Course) -> _Score:
    race = Race(course, true_pose=True)
    follower = race.stack.follower
    follower.warm_up()
    steps = Stopwatch.on(follower, "on_state")
    run = race.run()
    errors = np.array([sample.cross_track for sample in run.trace])
    return _Score.of([errors], int(not run.finished), [steps.seconds])


def _alone(case: tuple[Sequence[Course], Mapping[str, Any], bool]) -> _Score:
    """With no walls, so that a poor tracker's whole lap is measured too."""
    courses, tracking, slow = case
    errors, lost, steps = [], 0, []
    for course in courses:
        settings = updated(course.settings, {"tracking": tracking, "plant.scan_delay": 0.0})
        rollout, line = TrackerRollout(settings, course.start), course.line
        follower = rollout.follower
        follower.warm_up()
        watch = Stopwatch.on(follower, "on_state")
        if slow:
            line = profiled(line, settings.car, line.speed.clip(max=_SLOW[0]))
        drive = rollout.drive(line, _SLOW[1] if slow else line.length)
        errors.append(drive.cross_track)
        steps.append(watch.seconds)
        lost += drive.share_driven < 1.0
    return _Score.of(errors, lost, steps)
