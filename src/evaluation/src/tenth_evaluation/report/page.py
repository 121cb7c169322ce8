"""Writes `report.html`. The run goes in as JSON, which the page's scripts draw."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Mapping, NamedTuple, Sequence

import numpy as np
import numpy.typing as npt

from tenth_core.car import Body
from tenth_core.collision import Shape
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_evaluation.analysis import Lap, Trace, best_of
from tenth_evaluation.referee import Event, Run
from tenth_evaluation.report.backdrop import Backdrop
from tenth_evaluation.report.document import write_page
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.run_folder import Analysis, lessons, plain, verdict

REPORT = "report.html"
_SCRIPTS = ("drawing.js", "along.js", "run.js", "stage.js", "charts.js", "laps.js", "page.js")
_MOST_ROWS = 20_000  # of the trace, of all actors together, and of the line
_MOST_EVENTS, _MOST_LAPS, _MOST_LETTERS = 2000, 2000, 300
# Parts whose events are not faults, but for those that `_TROUBLES` names.
_NEWS = ("switcher", "navigator", "referee", "objects", "settings", "zones", "learning", "operator")
_TROUBLES = ("shut", "contact", "stop")


class Scene(NamedTuple):
    """What stood still throughout the run."""

    grid: Grid
    body: Body
    lines: Sequence[Trajectory] = ()
    obstacles: Sequence[Shape] = ()
    goals: Sequence[Sequence[float]] = ()


class Heading(NamedTuple):
    """The page's words. All are shown as text, whatever they hold."""

    title: str
    subtitle: str
    figures: Mapping[str, str]
    inputs: Mapping[str, Any]  # as in summary.json


def write_report(
    path: Path, heading: Heading, scene: Scene, run: Run, playback: Playback, analysis: Analysis
) -> None:
    """However long the run, the page holds a bounded sample of it. Laps are scored on all of it."""
    trace, best = analysis.trace, best_of(analysis.laps)
    inputs = {**heading.inputs, **heading.inputs.get("settings", {}), "settings": None}
    data = {
        **heading._asdict(),
        "inputs": {name: str(value) for name, value in inputs.items() if value not in (None, "")},
        "outcome": run.outcome,
        "finished": run.finished,
        "contact": run.contacts > 0,
        "map": Backdrop.of(scene.grid).for_page(),
        "body": vars(scene.body),
        "lines": [_thinned(line.points, _MOST_ROWS // len(scene.lines)).T for line in scene.lines],
        "obstacles": [list(map(float, shape)) for shape in scene.obstacles],
        "goals": [list(map(float, goal[:2])) for goal in scene.goals],
        "actors": _actors(run),
        "zones": [[zone.label, zone.colour, zone.polygon] for zone in run.zones.zones],
        "laps": _laps(run, trace),
        "corners": plain(run.corners),
        "explained": [_explained(lap) for lap in analysis.laps],
        "best": best and best.number,
        "incidents": plain(analysis.incidents),
        "learnt": plain(lessons(run)[:_MOST_LAPS]),
        "limits": [name[:_MOST_LETTERS] for name in trace.limits],
        **_timeline(trace, analysis.events, best),
    }
    troubles = [event.t for event in analysis.events if _is_fault(event)]
    write_page(path, "Tenth", ("page.html", "page.css", *_SCRIPTS), data, playback.views(troubles))


def _is_fault(event: Event) -> bool:
    return event.name in _TROUBLES or (event.part not in _NEWS and event.name != "ok")


def _thinned(rows: npt.NDArray[Any], most: int) -> npt.NDArray[Any]:
    """An even sample, which keeps both ends."""
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), max(most, 2))).round().astype(int)]


def _actors(run: Run) -> list[dict[str, Any]]:
    actors = []
    for number, track in run.actor_tracks(_MOST_ROWS).items():
        (t, x, y, yaw), shape = track.T, run.shapes[number]
        actors.append({"t": t, "x": x, "y": y, "yaw": yaw, "size": list(map(float, shape[3:]))})
    return actors


def _laps(run: Run, trace: Trace) -> list[Any]:
    """Each lap's start, time, top speed, and RMS and worst cross-track error, by columns."""
    t, rows, start = trace.columns["t"], [], run.began
    for time in run.lap_times[:_MOST_LAPS]:
        first, last = np.searchsorted(t, [start, start + time])
        lap = slice(min(first, len(t) - 1), last + 1)
        speed, error = (np.abs(trace.columns[name][lap]) for name in ("speed", "cross_track"))
        rows.append((start, time, speed.max(), np.sqrt(np.mean(error**2)), error.max()))
        start += time
    return plain(np.array(rows).reshape(-1, 5).T)


def _explained(lap: Lap) -> dict[str, Any]:
    splits = [plain(tuple(split)) for split in lap.splits]
    return {**plain(lap._replace(splits=[])), "splits": splits, "verdict": verdict(lap)}


def _timeline(trace: Trace, events: Sequence[Event], best: Lap | None) -> dict[str, Any]:
    """The trace with the switcher's state at each row, and the first and last of the events."""
    t = trace.columns["t"]
    # The best lap is the one that people study, so it is thinned less.
    its = np.flatnonzero((t >= best.start) & (t <= best.start + best.time) if best else t[:0])
    its = _thinned(its, _MOST_ROWS // 10)
    rows = np.union1d(its, _thinned(np.delete(np.arange(len(t)), its), _MOST_ROWS - len(its)))
    states, changes = {"": 0}, [(-math.inf, 0)]
    listed, half = [], _MOST_EVENTS // 2
    for number, event in enumerate(events):
        if event.part == "switcher":
            changes.append((event.t, states.setdefault(event.name, len(states))))
        if not half <= number < len(events) - half:
            words = (text[:_MOST_LETTERS] for text in event[1:])
            listed.append([round(event.t, 3), *words, _is_fault(event)])
    times, codes = np.array(changes).T
    state = codes[np.searchsorted(times, t[rows], side="right") - 1].astype(int).tolist()
    return {
        "trace": {**{name: each[rows] for name, each in trace.columns.items()}, "state": state},
        "states": list(states),
        "events": listed,
        "events_left_out": len(events) - len(listed),
    }
