"""The tracks and scenarios that come with Tenth, found by name wherever a file is asked for."""

from __future__ import annotations

from pathlib import Path

from tenth_core.errors import InputError
from tenth_core.files.text import users_path

TRACKS = Path(__file__).parent / "tracks"
SCENARIOS = Path(__file__).parent / "scenarios"


def find_map(name: str, folder: Path) -> Path:
    return find_bundled(name, folder, TRACKS, ".yaml", "map")


def find_line(name: str, folder: Path) -> Path:
    return find_bundled(name, folder, TRACKS, ".csv", "line")


def find_scenario(name: str, folder: Path) -> Path:
    return find_bundled(name, folder, SCENARIOS, ".yaml", "scenario")


def find_bundled(name: str, folder: Path, bundle: Path, suffix: str, kind: str) -> Path:
    """The user's file, from `folder`; or, for a bare name that is no such file, the bundled one."""
    path = users_path(folder, name)
    if not name.replace("-", "_").isidentifier() or path.is_file():
        return path
    bundled = {each.stem: each for each in sorted(bundle.glob(f"*{suffix}"))}
    if name not in bundled:
        raise InputError(f"{name}: no such file, and no bundled {kind} ({', '.join(bundled)})")
    return bundled[name]
