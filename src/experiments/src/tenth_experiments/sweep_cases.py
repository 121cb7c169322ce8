"""From `--vary NAME=VALUES` to the cases of a sweep."""

from __future__ import annotations

import itertools
import math
from typing import Any, Mapping, Sequence

import numpy as np

from tenth.settings import Settings
from tenth_core.errors import InputError
from tenth_core.files.text import about
from tenth_core.parameters import describe, number, updated

_MOST_CASES = 10_000


def parse_axes(texts: Sequence[str], settings: Settings) -> dict[str, list[Any]]:
    """Each setting's distinct values, checked, and of the type that it takes."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        with about(f"--vary {text}"):
            if not values:
                raise InputError("give NAME=A,B,C or NAME=FIRST:LAST:COUNT")
            if name in axes:
                raise InputError(f"{name} is varied twice")
            words = _spaced(values) if ":" in values else values.split(",")
            if isinstance(value_of(settings, name), int) and ":" in values:
                words = [f"{float(word):.0f}" for word in words]
            checked = (value_of(updated(settings, {name: word.strip()}), name) for word in words)
            axes[name] = list(dict.fromkeys(checked))
    return axes


def combinations(axes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    cases = math.prod(map(len, axes.values()))
    if cases > _MOST_CASES:
        raise InputError(f"that makes {cases} cases, above the limit of {_MOST_CASES}")
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def value_of(settings: Settings, name: str) -> Any:
    return next((each.value for each in describe(settings) if each.name == name), None)


def _spaced(text: str) -> list[str]:
    parts = [number(part, "each part of FIRST:LAST:COUNT") for part in text.split(":")]
    if len(parts) != 3 or not parts[2].is_integer() or not 2 <= parts[2] <= _MOST_CASES:
        raise InputError(f"a range is FIRST:LAST:COUNT, with a whole COUNT from 2 to {_MOST_CASES}")
    return [f"{value:.6g}" for value in np.linspace(parts[0], parts[1], int(parts[2]))]
