"""The two failures that users see as one line, with no traceback."""

from __future__ import annotations

import difflib
from typing import Iterable


class InputError(ValueError):
    """A file, name or value is wrong. The message names it and the cause. Exit status 2."""


class JobError(RuntimeError):
    """The input was sound but the job cannot be done: no loop, no route. Exit status 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"known: {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}; {hint}")
