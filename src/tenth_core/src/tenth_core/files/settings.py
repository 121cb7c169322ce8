"""Car files and gains files: YAML that lists whatever differs from the defaults."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TypeVar

from tenth_core.files.text import about, check_format, read_yaml
from tenth_core.parameters import updated

FORMAT = 1
_Settings = TypeVar("_Settings")
_log = logging.getLogger(__name__)


def read_settings(path: Path, defaults: _Settings) -> _Settings:
    """`defaults`, such as a `Car`, with the file's changes."""
    with about(path):
        content = read_yaml(path)
        if not content:
            _log.warning("%s: it is empty, so the defaults hold", path)
        check_format(content, FORMAT)
        return updated(defaults, content)
