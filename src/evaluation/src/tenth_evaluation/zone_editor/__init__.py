"""The self-contained page on which zones are drawn with the mouse, and saved as a zones file."""

from __future__ import annotations

import base64
import hashlib
import json
from pathlib import Path
from string import Template

from tenth_core.files.text import write_text
from tenth_core.files.zones import zones_content
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.report.backdrop import Backdrop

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
    page, script = (
        Path(__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("editor.html", "editor.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    text = json.dumps(data).replace("<", "\\u003c")  # lest a name end the element
    write_text(path, Template(page).substitute(data=text, script=script, digest=digest))
