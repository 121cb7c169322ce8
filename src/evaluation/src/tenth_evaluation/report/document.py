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

_HERE = Path(__file__).parent


def write_page(
    path: Path,
    title: str,
    files: Sequence[str],
    data: Mapping[str, Any],
    views: Iterable[str] = (),
    folder: Path = _HERE,
) -> None:
    """`files` are its body, style and scripts, in `folder`. `views` are JSON already, and many."""

    def read(ending: str) -> list[str]:
        return [(folder / name).read_text("utf-8") for name in files if name.endswith(ending)]

    script = "\n".join(['"use strict";', *read(".js")])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    texts = {"body": "".join(read(".html")), "style": "".join(read(".css")), "script": script}
    before, after = (
        Template(part).substitute(texts, title=title, digest=digest)
        for part in (_HERE / "frame.html").read_text("utf-8").split("$data")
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


def _listed(values: Array) -> list[Any]:
    """For JSON, which has no NaN."""
    return np.where(np.isfinite(values), values.round(3), np.array(None)).tolist()
