"""Car files and gains files: YAML that lists whatever differs from the defaults."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any, Mapping, TypeVar

import yaml

from tenth_core.files.dynparam import dumped_settings, is_dump, untagged
from tenth_core.files.inputs import note_inputs
from tenth_core.files.text import MAX_YAML_BYTES, about, check_format, parse_yaml, read_text
from tenth_core.parameters import updated

FORMAT = 1
_Settings = TypeVar("_Settings")
_log = logging.getLogger(__name__)


def read_settings(path: Path, defaults: _Settings) -> _Settings:
    """`defaults`, such as a `Car`, with the changes in the file, which may be dynparam's dump."""
    note_inputs(path)
    with about(path):
        content = parse_yaml(untagged(read_text(path, MAX_YAML_BYTES)))
        if is_dump(content):
            return updated(defaults, dumped_settings(content, defaults))
        if not content:
            _log.warning("%s: it is empty, so the defaults hold", path)
        check_format(content, FORMAT)
        return updated(defaults, content)


def settings_text(values: Mapping[str, Any], comment: str) -> str:
    """A file that holds `values`, which are by dotted name."""
    content: dict[str, Any] = {"format": FORMAT}
    for name, value in values.items():
        *sections, key = name.split(".")
        section = content
        for each in sections:
            section = section.setdefault(each, {})
        section[key] = value
    return f"# {' '.join(comment.splitlines())}\n" + yaml.safe_dump(content, sort_keys=False)
