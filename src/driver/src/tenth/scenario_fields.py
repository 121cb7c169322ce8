"""Checked values out of a scenario file's items."""

from __future__ import annotations

import math
from typing import Any, Callable, Sequence, TypeVar

from tenth_core.errors import InputError, unknown_name
from tenth_core.files.text import about
from tenth_core.parameters import number, numbers

_FURTHEST = 1e6  # m
_Item = TypeVar("_Item")


def file_name(content: dict[str, Any], key: str) -> str:
    if not isinstance(content[key], str) or "\0" in content[key]:
        raise InputError(f"{key} must be a file name")
    return content[key]


def one_of(value: object, kind: str, known: Sequence[str]) -> str:
    name = value if isinstance(value, str) else ""
    if name not in known:
        raise unknown_name(kind, name, known)
    return name


def within(value: object, name: str, least: float, most: float = math.inf) -> float:
    amount = number(value, name)
    if not least <= amount <= most:
        side = f"below {least:g}" if amount < least else f"above {most:g}"
        raise InputError(f"{name} is {amount:g}, {side}")
    return amount


def coordinates(value: object, name: str, count: int) -> tuple[float, ...]:
    return tuple(within(each, name, -_FURTHEST, _FURTHEST) for each in numbers(value, name, count))


def items_of(content: dict[str, Any], key: str, read: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    if not isinstance(content.get(key, []), list):
        raise InputError(f"{key} must be a list, each item starting with '-'")
    items = []
    for place, item in enumerate(content.get(key, []), start=1):
        with about(f"{key}, item {place}"):
            items.append(read(item))
    return tuple(items)


def period(item: dict[str, Any]) -> tuple[float, float]:
    """An item's `at` and `for`. Without `for` it lasts to the end."""
    lasting = within(item["for"], "for", 0.0) if "for" in item else math.inf
    return within(item["at"], "at", 0.0), lasting
