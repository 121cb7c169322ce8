"""A picture of a new map: the way that was driven, and where the mapper finds fault.

It needs only Pillow, since the car itself draws it at the end of `map.launch`.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from tenth_core.errors import InputError
from tenth_core.files.inputs import check_output
from tenth_core.files.text import replacing
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_localization.mapping.consistency import Verdict

_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf")
_SIDES = (900, 2400)  # least and most pixels along the map's longer side
_LEGEND = (640, 28)  # pixels
_BLUE, _GREEN, _ORANGE, _RED = "#1f77b4", "#2ca02c", "#ff9f1c", "#d62728"


def check_picture_name(path: Path) -> None:
    """Call this before mapping, so that a wrong name costs no time."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a map's picture ends in one of {', '.join(_SUFFIXES)}")
    check_output(path)


def write_picture(path: Path, grid: Grid, poses: Array, verdict: Verdict) -> None:
    rows, columns = grid.cells.shape
    zoom = float(np.clip(max(rows, columns), *_SIDES)) / max(rows, columns)
    size = (max(round(zoom * columns), 1), max(round(zoom * rows), 1))
    shades = np.full(grid.cells.shape, 224, np.uint8)
    shades[grid.free], shades[grid.occupied] = 255, 0
    image = Image.new("RGB", (max(size[0], _LEGEND[0]), size[1] + _LEGEND[1]), "white")
    image.paste(Image.fromarray(shades[::-1]).resize(size, Image.BOX))  # type: ignore[attr-defined]
    pen = ImageDraw.Draw(image)

    def pixels(points: Array) -> list[tuple[float, float]]:
        return [(zoom * x, zoom * (rows - y)) for x, y in grid.to_cells(points[:, :2]).tolist()]

    def dots(centres: list[tuple[float, float]], colour: str, radius: int) -> None:
        for x, y in centres:
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)

    pen.line(pixels(poses), _BLUE)
    marks = (
        ("start", _GREEN, poses[:1], 5),
        ("way driven", _BLUE, poses[:0], 0),
        ("held loosely", _ORANGE, verdict.loose_places, 4),
        ("disputed wall", _RED, verdict.disputed_walls, 3),
    )
    middle = size[1] + _LEGEND[1] // 2
    for place, (label, colour, points, radius) in enumerate(marks):
        dots(pixels(points), colour, radius)
        dots([(14 + 110 * place, middle)], colour, 5)
        pen.text((24 + 110 * place, middle - 6), label, "black")
    metres = 10.0 ** np.floor(np.log10(140 * grid.resolution / zoom))
    pen.text((455, middle - 6), f"{metres:g} m", "black")
    pen.line([(490, middle), (490 + metres * zoom / grid.resolution, middle)], "black", 3)
    with replacing(path) as draft:
        image.save(draft)
