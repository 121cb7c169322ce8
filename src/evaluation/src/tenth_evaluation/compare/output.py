"""A comparison for the terminal, for programs and as a page."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tenth_evaluation.compare.overlay import Overlay
from tenth_evaluation.compare.stored import StoredLap
from tenth_evaluation.report.document import write_page
from tenth_evaluation.run_folder import plain
from tenth_evaluation.text_table import aligned


def as_text(found: Overlay) -> str:
    corners = [["Corner", "A, s", "B, s", "B gains, s", "Slowest A, m/s", "B, m/s"]]
    for name, a, b, gained, *speeds in found.by_corner:
        times = (f"{a:.2f}", f"{b:.2f}", f"{round(gained, 2) + 0.0:+.2f}")
        corners.append([name, *times, *(f"{speed:.1f}" for speed in speeds)])
    settings = [[name, *map(_shown, pair)] for name, pair in found.settings.items()]
    table = aligned([["Setting", "A", "B"], *settings], left=(0, 1, 2))
    head = f"A: {_named(found.a)}\nB: {_named(found.b)}\n{_verdict(found)}"
    return "\n\n".join([head, aligned(corners, (0,)), table if settings else "No setting differs."])


def as_data(found: Overlay) -> dict[str, Any]:
    laps = {
        side: {"run": lap.run, "lap": lap.number, "time": lap.time, "whole": lap.whole}
        for side, lap in (("a", found.a), ("b", found.b))
    }
    return {
        **plain({**laps, "gained": found.gained, "corners": found.by_corner}),
        "settings": {name: {"a": a, "b": b} for name, (a, b) in found.settings.items()},
        "along": plain(found.along),
    }


def write_comparison(path: Path, found: Overlay) -> None:
    data = {
        **as_data(found),
        "names": [_named(found.a), _named(found.b)],
        "verdict": _verdict(found),
        "layout": plain(found.corners),
        "settings": [[name, *map(_shown, pair)] for name, pair in found.settings.items()],
    }
    files = ("compare.html", "page.css", "drawing.js", "along.js", "compare.js")
    write_page(path, "Two laps · Tenth", files, data)


def _named(lap: StoredLap) -> str:
    which = f"lap {lap.number}" if lap.whole else "no whole lap"
    from_rest = ", from rest" * bool(abs(lap.columns["speed"][0]) < 0.5)
    return f"{lap.run}, {which}{from_rest}: {round(lap.time, 4):.2f} s"


def _verdict(found: Overlay) -> str:
    gained, distance = round(found.gained, 2), found.along["distance"]
    words = f"B is {abs(gained):.2f} s {'quicker' if gained > 0 else 'slower'}"
    words = words if gained else "A and B take the same time"
    if abs(found.a.time - found.b.time - found.gained) > 1e-3:
        words += f" over the {distance[-1] - distance[0]:.1f} m that they share"
    return f"{words}."


def _shown(value: Any) -> str:
    if isinstance(value, list):
        joint = "; " if any(isinstance(each, (str, list)) for each in value) else ", "
        return joint.join(map(_shown, value)) or "none"
    text = f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)
