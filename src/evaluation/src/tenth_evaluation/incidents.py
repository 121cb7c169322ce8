"""Contacts and unplanned stops, each with its cause and the seconds before it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_evaluation.analysis import Trace
from tenth_evaluation.referee import Event, Run

BEFORE = (3.0, 2.0, 1.5, 1.0, 0.5, 0.25, 0.0)  # s
SHOWN = ("t", "speed", "planned_speed", "steer", "cross_track", "slip", "grip_used", "wall_gap")
_MOST = 100  # the latest
_MOVING, _AT_REST = 0.3, 0.05  # m/s
_SLIDING = math.radians(15.0)
_OFF_THE_LINE, _WRONG_POSE = 0.3, 0.2  # m


class Incident(NamedTuple):
    t: float
    kind: str  # contact or stop
    cause: str
    before: list[dict[str, float | str]]  # samples, with the columns `SHOWN` and `limit`

    @property
    def event(self) -> Event:
        return Event(self.t, "referee", self.kind, self.cause)


def incidents_of(run: Run, trace: Trace) -> list[Incident]:
    column = trace.columns
    speed, t = np.abs(column["speed"]), column["t"]
    clear = np.flatnonzero((speed > _MOVING) | (speed < _AT_REST))
    stops = clear[1:][np.diff((speed[clear] > _MOVING).astype(int)) < 0]
    stops = stops[(column["limit"][stops] > 0) & (column["planned_speed"][stops] > 2.0 * _MOVING)]
    moments = [("stop", row) for row in stops] + [("contact", len(t) - 1)] * bool(run.contacts)
    said = [e for e in run.events if e.name != "ok" and e.part != "settings"] if moments else []
    found = []
    for kind, row in moments[-_MOST:] if len(t) else ():
        rows = np.unique(np.searchsorted(t, t[row] - np.array(BEFORE) - 1e-6))
        before: list[dict[str, float | str]] = [
            {
                **{name: float(column[name][i]) for name in SHOWN},
                "limit": trace.limits[int(column["limit"][i])],
            }
            for i in rows
        ]
        cause = ", then ".join(_causes(trace, said, slice(rows[0], row + 1)))
        if kind == "contact":
            signs = _signs(run, trace, slice(int(np.searchsorted(t, t[row] - 1.0)), row + 1))
            held = [f"held by {cause}"] if cause else []
            cause = "; ".join(
                [
                    f"{run.outcome}, at {speed[row]:.1f} m/s",
                    *filter(None, [run.blame]),
                    *signs,
                    *held,
                ]
            )
        found.append(Incident(float(t[row]), kind, cause, before))
    return found


def _causes(trace: Trace, said: list[Event], rows: slice) -> list[str]:
    """What has held the car since it was last at speed, in order, each in its part's words."""
    codes, times = trace.columns["limit"][rows].astype(int), trace.columns["t"][rows]
    speeds = np.abs(trace.columns["speed"][rows])
    unhindered = (codes == 0) | (speeds > 0.8 * speeds.max())
    since = min(int(np.flatnonzero(unhindered).max(initial=-1)) + 1, len(codes) - 1)
    names = list(dict.fromkeys(trace.limits[code] for code in codes[since:] if code))
    latest = {event.name: event.detail for event in said if event.t <= times[-1]}
    told = [f"{name} ({latest[name]})" for name in names if latest.get(name)]
    return told[-3:] or names[-1:]


def _signs(run: Run, trace: Trace, rows: slice) -> list[str]:
    """What was out of the ordinary in the last second before a contact."""
    slip, aside = (np.fmax.reduce(np.abs(trace.columns[n][rows])) for n in ("slip", "cross_track"))
    error = run.pose_errors[-1] if run.pose_errors else 0.0
    signs = (
        (error > _WRONG_POSE, f"its pose was {error:.2f} m wrong"),
        (slip > _SLIDING, f"it slid at up to {math.degrees(slip):.0f} degrees"),
        (aside > _OFF_THE_LINE, f"it was up to {aside:.2f} m off the line"),
    )
    return [words for seen, words in signs if seen] or ["it was on the line, and did not slide"]
