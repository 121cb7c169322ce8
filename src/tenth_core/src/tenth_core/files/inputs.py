"""Keeps a command from writing over a file that it reads, under whatever name or link.

The readers note their files and `replacing` checks its own. Outside `guarded`, neither does
anything, so a program may read a map, change it and write it back.
"""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Iterator, NamedTuple, Sequence

from tenth_core.errors import InputError

_OUTPUTS = ("--out", "--bag", "--picture", "--page", "--predict")  # each names a file to write
# The one input that a command is meant to improve, carrying the rest of it over.
_UPDATED = {"identify": "--car", "tune": "--gains"}


class _Files(NamedTuple):
    inputs: set[Path]
    outputs: set[Path]
    updated: set[Path]


_commands: list[_Files] = []


@contextlib.contextmanager
def guarded(words: Sequence[str]) -> Iterator[None]:
    """Round a command with these words, its name first. It then fails before it does any work."""
    words = [part for each in words for part in each.split("=", int(each.startswith("--")))]
    named = [(flag, Path(os.path.expanduser(word))) for flag, word in zip(words, words[1:])]
    updated = {path for flag, path in named if flag == _UPDATED.get(words[0])}
    _commands.append(_Files(set(), {path for flag, path in named if flag in _OUTPUTS}, updated))
    try:
        note_inputs(*(path for flag, path in named if flag not in _OUTPUTS))
        yield
    finally:
        _commands.pop()


def note_inputs(*paths: Path) -> None:
    for files in _commands[-1:]:
        files.inputs.update(set(paths) - files.updated)
        for output in files.outputs:
            check_output(output)


def check_output(path: Path) -> None:
    for files in _commands[-1:]:
        if any(_is_same_file(path, each) for each in files.inputs):
            raise InputError(f"{path} is one of this command's inputs; name another file to write")


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return os.path.isfile(first) and os.path.samefile(first, second)
    except OSError:
        return False
