"""Maps as map_server reads them, but by the colours that a person sees.

map_server reads a palette as its indices and averages alpha in with the colours. Here a palette
is looked up, an opaque alpha channel changes nothing, and a transparent pixel is unknown.
"""

from __future__ import annotations

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import yaml
from PIL import Image

from tenth_core.errors import InputError, unknown_name
from tenth_core.files.text import about, read_yaml, replacing, write_text
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid, Mask
from tenth_core.parameters import number, numbers, truth

MAX_CELLS = 64_000_000
_MODES = ("trinary", "scale", "raw")
IMAGE_SUFFIXES = (".pgm", ".png", ".ppm", ".pbm", ".bmp", ".jpg", ".jpeg")
_UNKNOWN_GREY = 205  # what every map saver writes for unknown space
_log = logging.getLogger(__name__)


def read_map(path: Path) -> Grid:
    """The map that a YAML file describes."""
    with about(path):
        if path.suffix.lower() in IMAGE_SUFFIXES:
            raise InputError("this is a map's image; give the YAML file that goes with it")
        content = read_yaml(path)
        for key in ("image", "resolution", "origin"):
            if content.get(key) is None:
                raise InputError(f"the key '{key}' is missing")
        resolution = number(content["resolution"], "resolution")
        if not 0.001 <= resolution <= 10.0:
            raise InputError(f"resolution is {resolution:g}, outside 0.001 to 10 m a cell")
        origin = Pose(*numbers(content["origin"], "origin", 3))
        brightness, transparent = _read_image(_find_image(path, content["image"]))
        cells = _classify(brightness, content, path)
    cells[transparent] = UNKNOWN
    return Grid(np.ascontiguousarray(cells[::-1]), resolution, origin)


def write_map(path: Path, grid: Grid, image_suffix: str = ".png") -> None:
    """Write the YAML file, and the image beside it."""
    image = path.with_suffix(image_suffix)
    shades = np.select([grid.free, grid.occupied], [254, 0], _UNKNOWN_GREY).astype(np.uint8)
    with replacing(image) as draft:
        Image.fromarray(shades[::-1]).save(draft)
    content = {
        "image": image.name,
        "resolution": float(grid.resolution),
        "origin": [float(part) for part in grid.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    write_text(path, yaml.safe_dump(content, sort_keys=False, default_flow_style=None))


def _find_image(path: Path, name: object) -> Path:
    if not isinstance(name, str) or "\0" in name:
        raise InputError("image must be a file name")
    named = path.parent / name
    if named.is_file():
        return named
    twins = [twin for twin in map(path.with_suffix, IMAGE_SUFFIXES) if twin.is_file()]
    if len(twins) != 1:
        raise InputError(f"its image {named} is not there")
    _log.warning("%s: its image %s is not there; using %s", path, name, twins[0].name)
    return twins[0]


def _read_image(path: Path) -> tuple[Array, Mask]:
    """Each pixel's brightness from 0 to 255, and whether it is transparent."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path) as image:
                if image.width * image.height > MAX_CELLS or min(image.size) < 2:
                    size = f"{image.width} by {image.height}"
                    raise ValueError(
                        f"{size} pixels; the limits are 2 by 2 and {MAX_CELLS:,} in all"
                    )
                if image.mode.startswith("I"):
                    deep = np.asarray(image, dtype=np.float64)
                    return np.round(deep / 257.0), np.zeros(deep.shape, bool)
                pixels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"its image {path.name} cannot be read ({error})") from None
    return pixels[..., :3].sum(axis=2, dtype=np.uint16) / 3.0, pixels[..., 3] < 128


def _classify(brightness: Array, content: dict[str, Any], path: Path) -> npt.NDArray[np.int8]:
    mode = content.get("mode", "trinary")
    if not isinstance(mode, str) or mode.lower() not in _MODES:
        raise unknown_name("mode", mode if isinstance(mode, str) else "", _MODES)
    mode = mode.lower()
    occupied = number(content.get("occupied_thresh", 0.65), "occupied_thresh")
    free = number(content.get("free_thresh", 0.196), "free_thresh")
    if not 0.0 <= free <= occupied <= 1.0:
        raise InputError("the thresholds must keep 0 <= free_thresh <= occupied_thresh <= 1")
    if truth(content.get("negate", 0), "negate"):
        brightness = 255.0 - brightness
    if mode == "raw":
        return np.where(brightness <= OCCUPIED, brightness, UNKNOWN).astype(np.int8)
    chance = (255.0 - brightness) / 255.0
    between = 1.0 + 98.0 * (chance - free) / max(occupied - free, 1e-9)
    rest = between if mode == "scale" else UNKNOWN
    cells = np.select([chance > occupied, chance < free], [OCCUPIED, FREE], rest).astype(np.int8)
    if mode == "trinary":
        grey = (brightness == _UNKNOWN_GREY) & (cells == FREE)
        # In a picture with soft edges, 205 is one shade among many and means nothing special.
        others = (brightness != _UNKNOWN_GREY) & (np.abs(brightness - _UNKNOWN_GREY) < 20)
        if np.count_nonzero(grey) > np.count_nonzero(others):
            cells[grey] = UNKNOWN
            _log.info("%s: grey 205 is kept unknown, though free_thresh would free it", path)
    return cells
