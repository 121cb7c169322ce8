"""A node's launch arguments, which reach it as private parameters."""

from __future__ import annotations

import os
import shlex
from typing import Sequence

import rospy

from tenth_core.errors import InputError, unknown_name
from tenth_core.parameters import number


def argument(name: str, default: str = "") -> str:
    return str(rospy.get_param(f"~{name}", default))


def choice(name: str, known: Sequence[str]) -> str:
    """One of `known`; by default the first."""
    given = argument(name, known[0])
    if given not in known:
        raise unknown_name(name, given, known)
    return given


def words(name: str) -> tuple[str, ...]:
    """Split as a shell would."""
    try:
        return tuple(shlex.split(argument(name)))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def whole(name: str, default: int) -> int:
    given = argument(name, str(default))
    if not given.isdecimal():
        raise InputError(f"{name} must be a whole number from 0 up, not {given!r}")
    return int(given)


def positive(name: str) -> float:
    given = number(argument(name), name)
    if given <= 0.0:
        raise InputError(f"{name} must be above 0, not {given:g}")
    return given


def launch_folder() -> str:
    """Where roslaunch was started, for relative paths. Nodes themselves start in ~/.ros."""
    try:
        return os.readlink(f"/proc/{os.getppid()}/cwd")
    except OSError:
        return os.environ.get("PWD", ".")
