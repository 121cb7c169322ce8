"""The report of a half-hour run in a browser, and the lap that `tenth line` promises."""

from __future__ import annotations

import itertools
import math
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Iterator

from tenth.course import Course, load_course
from tenth.promise import as_driven
from tenth_evaluation.bench import Figure
from tenth_evaluation.referee import Run
from tenth_evaluation.report.page import REPORT
from tenth_evaluation.report.playback import Playback
from tenth_experiments.benchmarks import Bench
from tenth_experiments.browser import Browser
from tenth_experiments.race import Race

_LONG = 1800.0  # s
_OPENINGS = 3
_BUNDLED = ("circuit", "oval", "office")
_REAL = ("maps/levine_slam.yaml", "tracks/aut.yaml", "tracks/esp.yaml")


def measure(bench: Bench) -> Iterator[Figure | str]:
    for name in _BUNDLED[: 1 if bench.quick else None]:
        yield from _promise(name, load_course(replace(bench.request, map=name, laps="2")))
    yield from _long_report(bench)
    for name in () if bench.quick else _REAL:
        yield from _promise(Path(name).stem, bench.course(name, laps=2))


def _promise(name: str, course: Course) -> Iterator[Figure | str]:
    promised = as_driven(course.line, course.grid, course.settings).times[-1]
    driven = [*Race(course).run().lap_times, math.inf, math.inf][1]
    planned = course.line.times[-1]
    yield f"  {name}: planned {planned:.2f} s, promised {promised:.2f} s, driven {driven:.2f} s"
    off = 100.0 * (driven / promised - 1.0)
    yield Figure("the flying lap over the promise", off, "%", at_least=-2.0, at_most=2.0)


def _long_report(bench: Bench) -> Iterator[Figure]:
    """The demo, with its opponent, driven once and written down again and again."""
    playback = _Repeating()
    race = Race(load_course(replace(bench.request, scenario="demo")), playback=playback)
    run = race.run()
    period = sum(run.lap_times)
    times = math.ceil(_LONG / period)
    playback.repeat(times, period)
    _repeat(run, times, period, race.world.referee.layout[1])
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.process_time()
        race.world.report(folder)
        yield Figure("a long run", run.trace[-1].t / 60.0, "min", at_least=_LONG / 60.0 - 0.01)
        yield Figure("writing its folder, CPU", time.process_time() - began, "s")
        yield Figure("its report", (folder / REPORT).stat().st_size / 1e6, "MB")
        with closing(Browser(folder / "profile")) as browser:
            wall, cpu = zip(*(_opening(browser, folder / REPORT) for _ in range(_OPENINGS)))
    yield Figure(f"opened and drawn, the slowest of {_OPENINGS}", max(wall), "s", at_most=3.0)
    yield Figure("the page's CPU in that, at most", max(cpu), "s")


def _opening(browser: Browser, page: Path) -> tuple[float, float]:
    """Seconds from asking for the page to its pixels; and the CPU time of the page's process."""

    def cpu() -> float:
        metrics = browser.call("Performance.getMetrics")["metrics"]
        return float(next(each["value"] for each in metrics if each["name"] == "ProcessTime"))

    browser.call("Page.navigate", url="about:blank")
    browser.call("Performance.enable")
    began, used = time.monotonic(), cpu()
    browser.open(page)
    browser.screenshot()
    wall, now = time.monotonic() - began, cpu()
    return wall, now - used if now > used else now  # Chromium may have started a new process


class _Repeating(Playback):
    def repeat(self, times: int, period: float) -> None:
        for number, (t, view) in itertools.product(range(1, times), list(self._views)):
            later = round(t + number * period, 3)
            self._views.append((later, f"[{later},{view.partition(',')[2]}"))


def _repeat(run: Run, times: int, period: float, lap_length: float) -> None:
    laps, lost = run.lap_times[:], run.readings[-1].time_lost
    samples = [
        each for each in zip(run.trace, run.readings) if each[0].t > run.trace[-1].t - period
    ]
    actors, events = list(run.actors), list(run.events)
    for number in range(1, times):
        later, further = number * period, number * len(laps) * lap_length
        run.lap_times += laps
        for sample, reading in samples:
            run.trace.append(sample._replace(t=sample.t + later))
            distance, time_lost = reading.distance + further, reading.time_lost + number * lost
            run.readings.append(reading._replace(distance=distance, time_lost=time_lost))
        for t, *place in actors:
            run.actors.append((t + later, *place))  # type: ignore[arg-type]
        for event in events:
            run.events.append(event._replace(t=event.t + later))
