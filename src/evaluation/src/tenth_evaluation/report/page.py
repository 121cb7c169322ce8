"""Writes `report.html`. The run goes in as JSON, which the page's scripts draw."""

from __future__ import annotations

import base64
import hashlib
import json
import math
from pathlib import Path
from string import Template
from typing import Any, Mapping, NamedTuple, Sequence

import numpy as np

from tenth_core.car import Body
from tenth_core.collision import Shape
from tenth_core.files.text import replacing
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_evaluation.referee import Event, Run, Sample
from tenth_evaluation.report.backdrop import Backdrop
from tenth_evaluation.report.playback import Playback

REPORT = "report.html"
_SCRIPTS = ("run.js", "stage.js", "charts.js", "page.js")
_MOST_ROWS = 20_000  # of the trace, of all actors together, and of the line
_MOST_EVENTS, _MOST_LAPS, _MOST_LETTERS = 2000, 2000, 300
_NEWS = ("switcher", "navigator", "referee", "objects")  # parts whose events are not faults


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


def write_report(path: Path, heading: Heading, scene: Scene, run: Run, playback: Playback) -> None:
    """However long the run, the page holds a bounded sample of it. Laps are scored on all of it."""
    trace = run.trace.table(len(Sample._fields))
    trace = trace[np.isfinite(trace[:, :5]).all(axis=1)]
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
        "laps": _laps(run.lap_times, trace),
        **_timeline(_thinned(trace, _MOST_ROWS), run.events),
    }
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    before, after = (
        Template(part).substitute(style=_asset("page.css"), script=script, digest=digest)
        for part in _asset("page.html").split("$data")
    )
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(before + "{")
        for name, value in data.items():
            text = json.dumps(value, separators=(",", ":"), default=_listed)
            file.write(f'"{name}":' + text.replace("<", "\\u003c") + ",")  # lest it end the element
        file.write('"views":[')
        for number, view in enumerate(playback.views([e.t for e in run.events if _is_fault(e)])):
            file.write("," + view if number else view)
        file.write("]}" + after)


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _is_fault(event: Event) -> bool:
    return event.name == "shut" or (event.part not in _NEWS and event.name != "ok")


def _thinned(rows: Array, most: int) -> Array:
    """An even sample, which keeps both ends."""
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), max(most, 2))).round().astype(int)]


def _listed(values: Array) -> list[Any]:
    """For JSON, which has no NaN."""
    return np.where(np.isfinite(values), values.round(3), np.array(None)).tolist()


def _actors(run: Run) -> list[dict[str, Any]]:
    actors = []
    for number, track in run.actor_tracks(_MOST_ROWS).items():
        (t, x, y, yaw), shape = track.T, run.shapes[number]
        actors.append({"t": t, "x": x, "y": y, "yaw": yaw, "size": list(map(float, shape[3:]))})
    return actors


def _laps(lap_times: Sequence[float], trace: Array) -> Array:
    """Each lap's start, time, top speed, and RMS and worst cross-track error, by columns."""
    rows, start = [], 0.0
    for time in lap_times[:_MOST_LAPS]:
        first, last = np.searchsorted(trace[:, 0], [start, start + time])
        speed, error = np.abs(trace[min(first, len(trace) - 1) : last + 1, [4, 6]]).T
        rows.append((start, time, speed.max(), np.sqrt(np.mean(error**2)), error.max()))
        start += time
    return np.array(rows).reshape(-1, 5).T


def _timeline(trace: Array, events: Sequence[Event]) -> dict[str, Any]:
    """The trace with the switcher's state at each row, and the first and last of the events."""
    states, changes = {"": 0}, [(-math.inf, 0)]
    listed, half = [], _MOST_EVENTS // 2
    for number, event in enumerate(events):
        if event.part == "switcher":
            changes.append((event.t, states.setdefault(event.name, len(states))))
        if not half <= number < len(events) - half:
            words = (text[:_MOST_LETTERS] for text in event[1:])
            listed.append([round(event.t, 3), *words, _is_fault(event)])
    times, codes = np.array(changes).T
    state = codes[np.searchsorted(times, trace[:, 0], side="right") - 1].astype(int).tolist()
    return {
        "trace": {**dict(zip(Sample._fields, trace.T)), "state": state},
        "states": list(states),
        "events": listed,
        "events_left_out": len(events) - len(listed),
    }
