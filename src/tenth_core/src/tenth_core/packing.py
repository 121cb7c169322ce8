"""Any signal's value as JSON and the bytes of its arrays, for a signal with no message of its own.

It carries numbers, text, arrays, tuples, lists, dicts, and Tenth's named tuples and dataclasses.
"""

from __future__ import annotations

import dataclasses
import importlib
import json
from functools import lru_cache
from pathlib import PurePath
from typing import Any, Callable

import numpy as np

from tenth_core.errors import InputError

Clock = Callable[[float], float]
_TIMES = ("stamp", "time", "sent", "expires", "since")  # fields of these names, or *_stamp
_PLAIN = (type(None), bool, int, float, str)


def pack(value: Any, clock: Clock = float) -> tuple[str, bytes]:
    """`clock` turns each time in it into one that the receiver understands."""
    data = bytearray()

    def packed(value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, np.ndarray):
            start = len(data)
            data.extend(value.tobytes())
            return ["array", value.dtype.str, value.shape, start, len(data)]
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, (str, PurePath)):
            return str(value)
        if isinstance(value, dict):
            return {key: packed(each) for key, each in value.items()}
        if type(value) in (tuple, list):
            return [type(value).__name__, *map(packed, value)]
        kind: Any = type(value)
        items = [getattr(value, name) for name in _fields(kind)]
        return [name_of(kind), *map(packed, _retimed(kind, items, clock))]

    return json.dumps(packed(value)), bytes(data)


def unpack(text: str, data: bytes, clock: Clock = float) -> Any:
    def unpacked(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: unpacked(each) for key, each in item.items()}
        if not isinstance(item, list):
            return item
        name, *items = item
        if name == "array":
            dtype, shape, start, end = items
            return np.frombuffer(data[start:end], dtype).reshape(shape).copy()
        items = [unpacked(each) for each in items]
        if name in ("tuple", "list"):
            return tuple(items) if name == "tuple" else items
        if not name.startswith("tenth"):
            raise ValueError(f"{name} is not one of Tenth's types")
        kind = class_named(name)
        return kind(*_retimed(kind, items, clock))

    try:
        return unpacked(json.loads(text))
    except (ValueError, TypeError, LookupError, AttributeError, ImportError) as error:
        raise InputError(f"not a packed value: {error}") from None


def name_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


@lru_cache(maxsize=None)
def class_named(name: str) -> Any:
    """The inverse of `name_of`."""
    module, _, inner = name.partition(":")
    return getattr(importlib.import_module(module), inner)


@lru_cache(maxsize=None)
def _fields(kind: Any) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.init)
    if not hasattr(kind, "_fields"):
        raise TypeError(f"a {kind} is neither a named tuple nor a dataclass")
    return tuple(kind._fields)


@lru_cache(maxsize=None)
def _times(kind: Any) -> list[int]:
    return [i for i, name in enumerate(_fields(kind)) if name in _TIMES or name.endswith("_stamp")]


def _retimed(kind: Any, items: list[Any], clock: Clock) -> list[Any]:
    for index in _times(kind):
        if isinstance(items[index], float):
            items[index] = clock(items[index])
    return items
