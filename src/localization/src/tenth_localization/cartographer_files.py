"""The configuration that Cartographer reads, and the map that it draws."""

from __future__ import annotations

import shutil
from pathlib import Path

import yaml

from tenth_core.files.maps import read_map
from tenth_core.files.text import read_yaml, write_text
from tenth_core.grid import Grid

# Its picture shades each cell by its chance, with 0.5 for unknown. map_server's usual thresholds
# would leave holes in walls and floor that were seen only a few times.
_THRESHOLDS = {"occupied_thresh": 0.55, "free_thresh": 0.45}


def gather_configuration(config: Path, program: Path, folder: Path) -> Path:
    """Fill `folder` with the files of `config`, and those of Cartographer's own that they include.

    It looks in one folder, and then only where it was installed, so not in a workspace that has
    been moved or mounted. `program` is PREFIX/lib/cartographer_ros/cartographer_node.
    """
    folder.mkdir()
    stock = [prefix / "share/cartographer/configuration_files" for prefix in program.parents]
    for source in (*stock, config):
        for file in source.glob("*.lua"):
            shutil.copyfile(file, folder / file.name)
    return folder


def read_drawn_map(path: Path) -> Grid:
    """The map that cartographer_pbstream_to_ros_map drew. This rewrites its YAML file."""
    write_text(path, yaml.safe_dump({**read_yaml(path), **_THRESHOLDS}))
    return read_map(path)
