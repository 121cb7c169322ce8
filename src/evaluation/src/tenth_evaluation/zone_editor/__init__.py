"""The self-contained page on which zones are drawn with the mouse, and saved as a zones file."""

from __future__ import annotations

from pathlib import Path

from tenth_core.files.zones import zones_content
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.report.backdrop import Backdrop
from tenth_evaluation.report.document import write_page

__all__ = ["write_editor"]


def write_editor(
    path: Path, grid: Grid, zones: Zones, line: Trajectory | None, map_name: str, file_name: str
) -> None:
    """The page begins with `zones`, and saves under `file_name`. `line` is drawn by its speed."""
    rows = (
        [] if line is None else line.table[:: len(line.s) // 2000 + 2, [1, 2, 5]].round(2).tolist()
    )
    data = {
        "title": map_name,
        "file": file_name,
        "map": Backdrop.of(grid).for_page(),
        "line": rows,
        "zones": zones_content(zones)["zones"],
    }
    files = ("editor.html", "editor.css", "editor.js")
    write_page(path, "Zones", files, data, folder=Path(__file__).parent)
