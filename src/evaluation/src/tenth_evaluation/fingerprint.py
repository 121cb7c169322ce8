"""Tells whether two installations of Tenth would give the same results."""

from __future__ import annotations

import hashlib
import importlib
from pathlib import Path

_LIBRARIES = (
    *("core", "localization", "environment_builder", "planning", "tracking", "avoidance"),
    *("overtaking", "safety", "simulator", "evaluation", "bringup"),
)


def code_fingerprint() -> str:
    """A digest of the sources of all that a simulated run uses, wherever they are installed."""
    digest = hashlib.sha256()
    for library in _LIBRARIES:
        # catkin's devel space has a stand-in for each library, which adds the sources to its path.
        folders = importlib.import_module(f"tenth_{library}").__path__
        files = (each for folder in folders for each in Path(folder).rglob("[!_]*.py"))
        for content in sorted({each.read_bytes() for each in files if each.name[:4] != "ros_"}):
            digest.update(content)
    return digest.hexdigest()
