"""A run as files, and as the table that people read."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Mapping

import numpy as np

from tenth_core.files.text import write_csv, write_text
from tenth_evaluation.referee import Run, Sample

FORMAT = 1


def summarise(run: Run) -> dict[str, Any]:
    """The content of `summary.json`."""
    columns = len(Sample._fields)
    t, *_, speed, _, cross_track = (
        run.trace.table(columns).T if run.trace else np.zeros((columns, 1))
    )
    pose_errors = np.fromiter(run.pose_errors or [0.0], float)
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
        "lap_times": [round(time, 4) for time in run.lap_times],
        "contacts": run.contacts,
        "overtakes": run.overtakes,
        **{name: round(float(value), 4) for name, value in figures.items()},
        "events": [event._replace(t=round(event.t, 3))._asdict() for event in run.events],
    }


def write_run(folder: Path, run: Run, inputs: Mapping[str, Any]) -> None:
    """`inputs` says what was run. The summary comes last, so a folder that has one is whole."""
    write_csv(folder / "trace.csv", ",".join(Sample._fields), run.trace)
    write_csv(folder / "actors.csv", "t,id,x,y,yaw", run.actors)
    summary = {**summarise(run), "inputs": inputs}
    write_text(folder / "summary.json", json.dumps(summary, indent=2) + "\n")


def lap_table(run: Run) -> str:
    summary = summarise(run)
    lines = ["Lap  Time, s"] if run.lap_times else []
    for number, time in enumerate(run.lap_times, start=1):
        lines.append(f"{number:3}  {time:7.2f}{'  from rest' if number == 1 else ''}")
    lines.append(
        f"{run.outcome[:1].upper()}{run.outcome[1:]}. Contacts: {run.contacts}. "
        f"Overtakes: {run.overtakes}. Top speed: {summary['top_speed']:.1f} m/s."
    )
    lines.append(
        f"Off the line: {100 * summary['cross_track_rms']:.1f} cm RMS. "
        f"Pose error: {100 * summary['pose_error_median']:.1f} cm at the median."
    )
    return "\n".join(lines)
