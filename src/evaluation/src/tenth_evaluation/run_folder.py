"""A run as files, and as the tables that people read."""

from __future__ import annotations

import csv
import json
import math
from pathlib import Path
from typing import Any, Mapping, NamedTuple

import numpy as np

from tenth_core.files.text import replacing, write_csv, write_text
from tenth_evaluation.analysis import Lap, Trace, best_of, laps_of
from tenth_evaluation.incidents import Incident, incidents_of
from tenth_evaluation.referee import Event, Run, Sample
from tenth_evaluation.text_table import aligned

FORMAT = 1
MOST_LAPS = 500  # that are taken apart
_ROWS_AT_ONCE = 4096


class Analysis(NamedTuple):
    """What the files, the page and the terminal all say of a run, worked out once."""

    trace: Trace
    laps: list[Lap]
    incidents: list[Incident]
    events: list[Event]  # the run's and the incidents', in order

    @classmethod
    def of(cls, run: Run) -> Analysis:
        trace = Trace.of(run)
        incidents = incidents_of(run, trace)
        events = sorted([*run.events, *(each.event for each in incidents)], key=lambda e: e.t)
        return cls(trace, laps_of(run, trace, MOST_LAPS), incidents, events)


def summarise(run: Run) -> dict[str, Any]:
    """The figures of `summary.json`. Those that need a simulator are None without one."""
    columns = len(Sample._fields)
    t, *_, speed, _, cross_track = (
        run.trace.table(columns).T if run.trace else np.zeros((columns, 1))
    )
    known = np.isfinite(cross_track)
    cross_track = cross_track[known] if known.any() else np.full(1, math.nan)
    pose_errors = np.fromiter(run.pose_errors or [math.nan], float)
    figures = {
        "duration": t[-1],
        "top_speed": np.abs(speed).max(),
        "cross_track_rms": np.sqrt(np.mean(cross_track**2)),
        "cross_track_max": np.abs(cross_track).max(),
        "pose_error_median": np.median(pose_errors),
        "pose_error_p99": np.percentile(pose_errors, 99),
    }
    return {
        "format": FORMAT,
        "finished": run.finished,
        "outcome": run.outcome,
        "lap_times": plain(run.lap_times),
        "contacts": run.contacts if run.has_truth else None,
        "overtakes": run.overtakes if run.has_truth else None,
        **plain(figures),
    }


def explained(run: Run, analysis: Analysis) -> dict[str, Any]:
    """The rest of `summary.json`, which a replay's has too."""
    best = best_of(analysis.laps)
    content = {
        "lap_times": run.lap_times,
        "first_lap_start": run.began,
        "lap_length": run.lap_length,
        "corners": run.corners,
        "best_lap": {**best._asdict(), "planned": best.planned} if best and best.whole else None,
        "incidents": analysis.incidents,
        "learning": lessons(run),
        "zones": [zone.label for zone in run.zones.zones],
        "setting_changes": run.setting_changes,
        "events": [event._replace(t=round(event.t, 3)) for event in analysis.events],
    }
    return plain(content)


def lessons(run: Run) -> list[dict[str, Any]]:
    """What was learnt after each lap, with the car's handling as it had been measured by then."""
    return [
        {**learnt._asdict(), "handling": run.handling_by_lap.get(learnt.lap)}
        for learnt in run.learnt
    ]


def plain(value: Any) -> Any:
    """For JSON: four decimals, None for what is no number, and named tuples as mappings."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {name: plain(each) for name, each in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else None
    return value


def write_run(folder: Path, run: Run, analysis: Analysis, inputs: Mapping[str, Any]) -> None:
    """`inputs` says what was run. The summary comes last, so a folder that has one is whole."""
    write_trace(folder / "trace.csv", analysis.trace)
    write_csv(folder / "actors.csv", "t,id,x,y,yaw", run.actors)
    summary = {**summarise(run), **explained(run, analysis), "inputs": inputs}
    write_text(folder / "summary.json", json.dumps(summary, indent=2) + "\n")


def write_trace(path: Path, trace: Trace) -> None:
    """Numbers to five decimals, and last the limit's name."""
    *numbers, codes = trace.columns.values()
    with replacing(path) as draft:  # noqa: SIM117
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(trace.columns)
            for first in range(0, len(codes), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                cells = [map("{:.12g}".format, each[rows].round(5).tolist()) for each in numbers]
                table.writerows(zip(*cells, (trace.limits[int(code)] for code in codes[rows])))


def lap_table(run: Run, analysis: Analysis) -> str:
    summary = summarise(run)
    grips = {learnt.lap + 1: f"  {learnt.grip:11.1f}" for learnt in run.learnt}
    lines = ["Lap  Time, s" + "  Grip, m/s^2" * bool(grips)] if run.lap_times else []
    t, speed = (analysis.trace.columns[name] for name in ("t", "speed"))
    standing = bool(len(t)) and abs(np.interp(run.began, t, speed)) < 1.0
    for number, time in enumerate(summary["lap_times"], start=1):
        remark = "  from rest" if number == 1 and standing else ""
        lines.append(f"{number:3}  {time:7.2f}{grips.get(number, '')}{remark}")
    scored = f"Contacts: {run.contacts}. Overtakes: {run.overtakes}. " * run.has_truth
    outcome = f"{run.outcome[:1].upper()}{run.outcome[1:]}"
    lines.append(f"{outcome}. {scored}Top speed: {summary['top_speed']:.1f} m/s.")
    if summary["cross_track_rms"] is not None:
        lines.append(f"Off the line: {100 * summary['cross_track_rms']:.1f} cm RMS.")
        if summary["pose_error_median"] is not None:
            lines[-1] += f" Pose error: {100 * summary['pose_error_median']:.1f} cm at the median."
    if (best := best_of(analysis.laps)) and best.whole and best.lost and run.corners:
        lines += ["", verdict(best), *[_corner_table(best)] * (len(best.splits) > 1)]
    lines += [
        f"{each.kind.title()} at {each.t:.2f} s: {each.cause}" for each in analysis.incidents[-3:]
    ]
    return "\n".join(lines)


def verdict(lap: Lap) -> str:
    """Why the lap took longer than its line promised."""
    if not lap.lost:
        return ""
    causes = (f"{name} {time:+.2f}" for name, time in lap.lost.items() if abs(time) >= 0.005)
    lost = ", ".join(causes)
    took = f"Lap {lap.number} took" if lap.whole else f"Lap {lap.number}, as far as it got, took"
    text = f"{took} {round(lap.time, 4):.2f} s where its line asks for {lap.planned:.2f}"
    return f"{text}: {lost}." if lost else f"{text}."


def _corner_table(lap: Lap) -> str:
    lines = [["Corner", "Time, s", "Lost, s", "Slowest, m/s", "Wall, m", "Mostly to"]]
    for name, time, lost, limit, speed, gap in lap.splits:
        signed = f"{round(lost, 2) + 0.0:+.2f}"  # never -0.00
        lines.append([name, f"{time:.2f}", signed, f"{speed:.1f}", f"{gap:.2f}", limit])
    return aligned(lines, left=(0, 5))
