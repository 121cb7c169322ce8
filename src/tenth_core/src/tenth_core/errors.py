"""The two failures that users see as one line, with no traceback."""

from __future__ import annotations

import difflib
from typing import Iterable

_ALIKE, _AS_GOOD = 0.6, 0.02  # of `_likeness`: enough for a guess, and too little to choose by
_FEW, _MOST_LISTED = 4, 20


class InputError(ValueError):
    """A file, name or value is wrong. The message names it and the cause. Exit status 2."""


class JobError(RuntimeError):
    """The input was valid but the job cannot be done: no loop, no route. Exit status 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest that are."""
    names, typed = list(dict.fromkeys(known)), str(name).lower()[:200]
    ranked = sorted(names, key=lambda each: -_likeness(typed, each))
    if ranked and (best := _likeness(typed, ranked[0])) >= _ALIKE:
        close = [each for each in ranked[:_FEW] if _likeness(typed, each) > best - _AS_GOOD]
        hint = f"did you mean {' or '.join(map(repr, close))}?"
    elif len(names) <= _MOST_LISTED:
        hint = f"known: {', '.join(names)}"
    else:
        hint = f"the nearest of {len(names)}: {', '.join(ranked[:_FEW])}"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def _likeness(typed: str, name: str) -> float:
    """From 0 to 1. A dotted name is also known by its last parts: `gain` for `steering.gain`."""
    parts = name.split(".")
    tails = (".".join(parts[first:]) for first in range(len(parts)))
    return max(difflib.SequenceMatcher(None, typed, tail).ratio() for tail in tails)
