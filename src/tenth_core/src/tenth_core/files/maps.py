"""Maps as map_server reads them, but by the colours that a person sees.

map_server reads a palette as its indices and averages alpha in with the colours. Here a palette
is looked up, an opaque alpha channel changes nothing, and a transparent pixel is unknown.
"""

from __future__ import annotations

import contextlib
import difflib
import logging
import math
import os
import re
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import numpy.typing as npt
import yaml
from PIL import Image

from tenth_core.errors import InputError, unknown_name
from tenth_core.files.inputs import note_inputs
from tenth_core.files.text import about, check_format, read_yaml, replacing, unused_name
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid, Mask
from tenth_core.parameters import number, numbers, truth

FORMAT = 1
MAX_CELLS = 64_000_000
KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_MODES = ("trinary", "scale", "raw")
IMAGE_SUFFIXES = (".pgm", ".png", ".ppm", ".pbm", ".bmp", ".jpg", ".jpeg")
_UNKNOWN_GREY = 205  # what map savers write for unknown space
_GREYS = (_UNKNOWN_GREY, 204)  # the second is 80 %, as paint programs make it
_Shades = npt.NDArray[np.uint16]
_log = logging.getLogger(__name__)


def read_map(path: Path) -> Grid:
    """The map that a YAML file describes."""
    with about(path):
        if path.suffix.lower() in IMAGE_SUFFIXES:
            raise InputError("this is a map's image; give the YAML file that goes with it")
        content = _checked_keys(read_yaml(path))
        resolution = number(content["resolution"], "resolution")
        if not 0.001 <= resolution <= 10.0:
            raise InputError(f"resolution is {resolution:g}, outside 0.001 to 10 m a cell")
        origin = _origin(content["origin"], path)
        if max(map(abs, origin)) > 1e7:
            raise InputError("origin is beyond the limit of 10,000 km")
        if abs(origin.yaw) > 2.0 * math.tau:
            raise InputError(f"the origin's yaw is {origin.yaw:g}; give it in radians")
        image = find_image(path, content["image"])
        shades, transparent = _read_image(image)
        cells = _classify(shades, content, path)
    note_inputs(path, image)
    cells[transparent] = UNKNOWN
    if FREE not in cells:
        _log.warning("%s: no cell is free; are negate, mode and the thresholds right?", path)
    return Grid(np.ascontiguousarray(cells[::-1]), resolution, origin)


def write_map(path: Path, grid: Grid, image_suffix: str = ".png") -> None:
    """Write the YAML file, and the image beside it, under a name that no other picture has."""
    image = _own_image(path, image_suffix) or unused_name(path.with_suffix(image_suffix))
    shades = np.select([grid.free, grid.occupied], [254, 0], _UNKNOWN_GREY).astype(np.uint8)
    content = {
        "image": image.name,
        "resolution": float(grid.resolution),
        "origin": [float(part) for part in grid.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
        "format": FORMAT,
    }
    # Neither replaces its old file until both are written.
    with replacing(path) as description:
        text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None)
        description.write_text(text, encoding="utf-8")
        with replacing(image) as picture:
            Image.fromarray(shades[::-1]).save(picture)


def _own_image(path: Path, suffix: str) -> Path | None:
    """The image that `write_map` gave to the map at `path`, if there is one."""
    with contextlib.suppress(InputError, OSError):
        name = read_yaml(path).get("image") if path.is_file() else None
        if isinstance(name, str) and re.fullmatch(rf"{re.escape(path.stem)}(-\d+)?\{suffix}", name):
            return path.with_name(name)
    return None


def _checked_keys(content: dict[Any, Any]) -> dict[Any, Any]:
    """Other programs add keys of their own, so only a near miss of an absent one is refused."""
    if isinstance(content.get("format"), int):
        check_format(content, FORMAT)
    absent = [key for key in KEYS if key not in content]
    for key in content:
        if key not in KEYS and difflib.get_close_matches(str(key).lower(), absent, cutoff=0.82):
            raise unknown_name("key", key, absent)
    given = {key: value for key, value in content.items() if value is not None}
    for key in KEYS[:3]:
        if key not in given:
            raise InputError(f"the key '{key}' is missing")
    return given


def _origin(given: object, path: Path) -> Pose:
    """map_saver writes a yaw of nan when the map's message has a quaternion of zeros."""
    if isinstance(given, list) and len(given) == 3 and str(given[2]).lower().lstrip("+-.") == "nan":
        _log.warning("%s: the origin's yaw is nan, and is taken as 0", path)
        given = [*given[:2], 0.0]
    return Pose(*numbers(given, "origin", 3))


def find_image(path: Path, name: object) -> Path:
    """The image that the map at `path` means by `name`."""
    if not isinstance(name, str) or "\0" in name:
        raise InputError("image must be a file name")
    named = path.parent / os.path.expanduser(name)
    if named.is_file():
        return named
    images = [each for each in path.parent.iterdir() if each.suffix.lower() in IMAGE_SUFFIXES]
    # A map from another machine often names its image by a path that was true there.
    moved = [each for each in images if each.name == PureWindowsPath(name).name]
    twins = sorted(moved or (each for each in images if each.stem == path.stem))
    if len(twins) != 1:
        choice = f"; name one of {', '.join(each.name for each in twins)}" if twins else ""
        raise InputError(f"its image {named} is not there{choice}")
    _log.warning("%s: its image %s is not there; using %s", path, name, twins[0].name)
    return twins[0]


def _read_image(path: Path) -> tuple[_Shades, Mask]:
    """Each pixel's sum of red, green and blue, and whether it is transparent."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")) as image:
                if image.width * image.height > MAX_CELLS or min(image.size) < 2:
                    size = f"{image.width} by {image.height}"
                    raise ValueError(
                        f"{size} pixels; the limits are 2 by 2 and {MAX_CELLS:,} in all"
                    )
                if image.mode == "F":
                    raise ValueError("its pixels are fractions; save it with 8 or 16 bits")
                if image.mode.startswith("I"):
                    deep = np.asarray(image)
                    if 0 < deep.max() < 256:
                        raise ValueError("it has 16 bits and uses only the low 8; save it with 8")
                    clear = deep == image.info.get("transparency", -1)
                    return (3 * (deep.clip(0, 65535) >> 8)).astype(np.uint16), clear
                if image.mode == "L" and "transparency" not in image.info:  # the usual, quickly
                    shades = np.multiply(np.asarray(image), 3, dtype=np.uint16)
                    return shades, np.zeros(shades.shape, bool)
                pixels = np.asarray(image.convert("RGBA"))
    except Exception as error:  # a damaged picture can fail anywhere in the library
        raise InputError(f"its image {path.name} cannot be read ({error})") from None
    return pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2], pixels[..., 3] < 128


def _classify(shades: _Shades, content: dict[str, Any], path: Path) -> npt.NDArray[np.int8]:
    mode = content.get("mode", "trinary")
    if not isinstance(mode, str) or mode.lower() not in _MODES:
        raise unknown_name("mode", mode if isinstance(mode, str) else "", _MODES)
    mode = mode.lower()
    occupied = number(content.get("occupied_thresh", 0.65), "occupied_thresh")
    free = number(content.get("free_thresh", 0.196), "free_thresh")
    if not (0.0 <= free <= 1.0 and 0.0 <= occupied <= 1.0):
        raise InputError("the thresholds must keep 0 <= free_thresh <= occupied_thresh <= 1")
    if occupied < free and mode != "raw":
        _log.warning(
            "%s: occupied_thresh (%g) is below free_thresh (%g); as in map_server, whatever is "
            "darker than occupied_thresh is a wall, and the rest is free",
            *(path, occupied, free),
        )
    brightness = np.arange(3 * 255 + 1) / 3.0  # of each shade
    if truth(content.get("negate", 0), "negate"):
        brightness = 255.0 - brightness
    if mode == "raw":
        return np.where(brightness <= OCCUPIED, brightness, UNKNOWN).astype(np.int8)[shades]
    chance = (255.0 - brightness) / 255.0
    between = 1.0 + 98.0 * (chance - free) / max(occupied - free, 1e-9)
    rest = between if mode == "scale" else UNKNOWN
    cell = np.select([chance > occupied, chance < free], [OCCUPIED, FREE], rest).astype(np.int8)
    # In a picture with soft edges, the grey is one shade among many and means nothing special.
    others = (np.abs(brightness - _UNKNOWN_GREY) < 20) & ~np.isin(brightness, _GREYS)
    for grey in _GREYS:
        freed = (brightness == grey) & (cell == FREE)
        if freed.any() and np.count_nonzero(freed[shades]) > np.count_nonzero(others[shades]):
            cell[freed] = UNKNOWN
            _log.info("%s: grey %d is kept unknown, though free_thresh would free it", path, grey)
    return cell[shades]
