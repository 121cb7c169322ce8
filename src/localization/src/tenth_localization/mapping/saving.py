"""Saves a mapper's map, and says what to do with it."""

from __future__ import annotations

import shlex
from datetime import datetime
from pathlib import Path

from tenth_core.errors import InputError, JobError
from tenth_core.files.maps import write_map
from tenth_core.files.text import about, unused_name, users_path
from tenth_localization.mapping.mapper import Mapper, Progress
from tenth_localization.mapping.picture import write_picture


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


def save_map(
    mapper: Mapper, path: Path, picture: Path | None = None, progress: Progress | None = None
) -> str:
    """Finish the map, and write its YAML file and a PGM. Returns the text for who mapped.

    A map that the mapper finds fault with is written too, with a picture; then JobError is raised.
    """
    if progress is None:  # a node that was interrupted is killed if it takes long to end
        write_map(path, mapper.grid(), ".pgm")
    show = progress or (lambda share: None)
    verdict = mapper.finish(lambda share: show(0.7 * share))
    grid = mapper.grid(lambda share: show(0.7 + 0.3 * share))
    write_map(path, grid, ".pgm")
    rows, columns = grid.cells.shape
    laps = f"{mapper.laps} closed {'lap' if mapper.laps == 1 else 'laps'}"
    size = f"{columns * grid.resolution:.1f} by {rows * grid.resolution:.1f} m"
    lines = [f"Mapped {size} from {mapper.travelled:.0f} m of driving, with {laps}."]
    lines.append(f"Map: {path.resolve()}")
    if picture or verdict.faults:
        picture = picture or unused_name(path.with_name(f"{path.stem}_check.png"))
        write_picture(picture, grid, mapper.path, verdict)
        lines.append(f"Picture: {picture.resolve()}")
    if verdict.faults:
        mend = "Drive those parts again, slowly, and come back to places already mapped."
        fault = f"the map is written, but {'; and '.join(verdict.faults)}"
        raise JobError("\n".join([f"{fault}.", *lines, mend]))
    if mapper.laps:
        argument = shlex.quote(f"map:={path.resolve()}")
        lines.append(
            f"From where the car began: roslaunch bringup car.launch {argument} start:=0,0,0"
        )
    return "\n".join(lines)
