"""Where a Tenth that pip installed keeps its compiled kernels.

numba misses a change in a kernel that is called from another file, and pip leaves compiled code
behind when it upgrades. So each build of the wheel gets a folder of its own.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path


def cache_folder(site: Path = Path(__file__).parents[1]) -> str:
    """For numba's CACHE_DIR, given where the libraries are. Empty means beside the sources."""
    record = next(site.glob("tenth-*.dist-info/RECORD"), None)  # lists each file with its hash
    if record is None or "NUMBA_CACHE_DIR" in os.environ:
        return os.environ.get("NUMBA_CACHE_DIR", "")
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(caches, "tenth", hashlib.sha256(record.read_bytes()).hexdigest()[:12])
