"""Saves a mapper's map, and says what to do with it."""

from __future__ import annotations

import shlex
from datetime import datetime
from pathlib import Path

from tenth_core.errors import InputError
from tenth_core.files.maps import write_map
from tenth_core.files.text import about, users_path
from tenth_localization.mapping.mapper import Mapper


def check_map_name(path: Path) -> None:
    """Call this before mapping, so that a wrong name costs no drive."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a map's name ends in .yaml; its image is written beside it")


def map_to_write(folder: str, name: str) -> Path:
    """Where a node's map is to go; with no `name`, under the date. Its folder is made now."""
    path = users_path(folder, name or datetime.now().strftime("map_%Y-%m-%d_%H-%M-%S.yaml"))
    check_map_name(path)
    with about(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    return path


def save_map(mapper: Mapper, path: Path) -> str:
    """Write the YAML file and a PGM beside it. Returns the text for the person who mapped."""
    grid = mapper.grid()
    write_map(path, grid, ".pgm")
    rows, columns = grid.cells.shape
    laps = f"{mapper.laps} closed {'lap' if mapper.laps == 1 else 'laps'}"
    size = f"{columns * grid.resolution:.1f} by {rows * grid.resolution:.1f} m"
    lines = [f"Mapped {size} from {mapper.travelled:.0f} m of driving, with {laps}."]
    lines.append(f"Map: {path.resolve()}")
    if mapper.laps:
        argument = shlex.quote(f"map:={path.resolve()}")
        lines.append(
            f"From where the car began: roslaunch bringup car.launch {argument} start:=0,0,0"
        )
    return "\n".join(lines)
