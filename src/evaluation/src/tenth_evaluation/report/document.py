"""A page as one file, which needs no network: its markup, style, scripts and data."""

from __future__ import annotations

import base64
import hashlib
import json
from pathlib import Path
from string import Template
from typing import Any, Iterable, Mapping, Sequence

import numpy as np

from tenth_core.files.text import replacing
from tenth_core.geometry import Array


def write_page(
    path: Path,
    markup: str,
    scripts: Sequence[str],
    data: Mapping[str, Any],
    views: Iterable[str] = (),
) -> None:
    """`markup` and `scripts` name files beside this one. `views` are JSON already, and many."""
    script = "\n".join(['"use strict";', *map(_asset, scripts)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    before, after = (
        Template(part).substitute(style=_asset("page.css"), script=script, digest=digest)
        for part in _asset(markup).split("$data")
    )
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(before + "{")
        for name, value in data.items():
            text = json.dumps(value, separators=(",", ":"), default=_listed)
            file.write(f'"{name}":' + text.replace("<", "\\u003c") + ",")  # lest it end the element
        file.write('"views":[')
        for number, view in enumerate(views):
            file.write("," + view if number else view)
        file.write("]}" + after)


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _listed(values: Array) -> list[Any]:
    """For JSON, which has no NaN."""
    return np.where(np.isfinite(values), values.round(3), np.array(None)).tolist()
