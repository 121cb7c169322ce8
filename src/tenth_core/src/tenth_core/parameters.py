"""Settings as frozen dataclasses whose fields carry their range and help.

File checks, `--set` and the dynamic_reconfigure files all derive from these fields.
"""

from __future__ import annotations

import dataclasses
import math
import re
from typing import Any, Iterator, Mapping, NamedTuple, TypeVar

from tenth_core.errors import InputError, unknown_name

_Settings = TypeVar("_Settings")
_Number = TypeVar("_Number", int, float)
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS.update({"false": False, "no": False, "off": False, "0": False, "1.0": True, "0.0": False})


class Parameter(NamedTuple):
    """One setting: `name` is its dotted path, and `value` has the type that it takes."""

    name: str
    value: Any
    help: str
    low: Any = None
    high: Any = None
    choices: tuple[str, ...] = ()
    optional: bool = False  # whether a name may be empty


def parameter(default: _Number, low: _Number, high: _Number, help: str) -> _Number:
    """A number within [low, high]. End `help` with the unit."""
    return dataclasses.field(default=default, metadata={"help": help, "low": low, "high": high})


def switch(default: bool, help: str) -> bool:
    return dataclasses.field(default=default, metadata={"help": help})


def text(default: str, help: str, choices: tuple[str, ...] = ()) -> str:
    """One of `choices`, or else a name as ROS takes them. It may be empty if its default is."""
    metadata = {"help": help, "choices": choices, "optional": not default}
    return dataclasses.field(default=default, metadata=metadata)


def describe(settings: Any, prefix: str = "") -> Iterator[Parameter]:
    """Every setting of a dataclass and of the dataclasses nested in it."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if dataclasses.is_dataclass(value):
            yield from describe(value, f"{prefix}{field.name}.")
        else:
            yield Parameter(prefix + field.name, value, **field.metadata)


def updated(settings: _Settings, changes: Mapping[Any, Any]) -> _Settings:
    """A copy of `settings` with checked `changes`: nested mappings, dotted names, or both."""
    known = {each.name: each for each in describe(settings)}
    values = {}
    for name, value in _flattened(changes, known):
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = _checked(known[name], value)
    return _replaced(settings, values)


def number(value: object, name: str) -> float:
    """`value` as a finite float, in any spelling that YAML or a command line gives it."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} must be a number, not {_shown(value)}")
    return result


def numbers(value: object, name: str, *counts: int) -> tuple[float, ...]:
    """A list, or comma-separated text, of as many numbers as one of `counts`."""
    items = value.strip("[]() ").split(",") if isinstance(value, str) else value
    if not isinstance(items, (list, tuple)) or len(items) not in counts:
        wanted = " or ".join(map(str, counts))
        raise InputError(f"{name} must be {wanted} numbers, not {_shown(value)}")
    return tuple(number(item, f"each part of {name}") for item in items)


def truth(value: object, name: str) -> bool:
    word = str(value).lower() if isinstance(value, (str, int, float)) else None
    if word not in _TRUTHS:
        raise InputError(f"{name} must be true or false, not {_shown(value)}")
    return _TRUTHS[word]


def _shown(value: object) -> str:
    # YAML's aliases can make a small file into a vast nested list, so those are not spelled out.
    if isinstance(value, (list, dict)):
        return f"a {'list' if isinstance(value, list) else 'mapping'} of {len(value)}"
    return "nothing" if value is None else repr(value)[:60]


def _flattened(
    changes: Mapping[Any, Any], known: Mapping[str, Parameter], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for key, value in changes.items():
        name = f"{prefix}{key}"
        inner = [other for other in known if other.startswith(name + ".")]
        if name in known:
            yield name, value
        elif not inner:
            sections = {other.rpartition(".")[0] for other in known} - {""}
            same_leaf = [other for other in known if other.endswith("." + name)]
            raise unknown_name("key", name, same_leaf or [*known, *sorted(sections)])
        elif isinstance(value, Mapping):
            yield from _flattened(value, known, name + ".")
        elif value is not None:
            raise InputError(f"{name} is a section, with keys such as {inner[0]}")


def _checked(setting: Parameter, value: object) -> Any:
    name = setting.name
    if isinstance(setting.value, bool):
        return truth(value, name)
    if isinstance(setting.value, str):
        if setting.optional and value in ("", None):
            return ""
        if not isinstance(value, str) or not value:
            raise InputError(f"{name} must be a name, not {_shown(value)}")
        if setting.choices and value not in setting.choices:
            raise unknown_name(name, value, setting.choices)
        if not re.fullmatch(r"[~/\w][-./\w]*", value, re.ASCII):
            raise InputError(
                f"{name} must be a name of letters, digits, _ and /, not {_shown(value)}"
            )
        return value
    amount = number(value, name)
    if not setting.low <= amount <= setting.high:
        raise InputError(f"{name} is {amount:g}, outside {setting.low:g} to {setting.high:g}")
    if isinstance(setting.value, int) and not amount.is_integer():
        raise InputError(f"{name} must be a whole number, not {amount:g}")
    return type(setting.value)(amount)


def _replaced(settings: Any, values: Mapping[str, Any]) -> Any:
    fields: dict[str, Any] = {}
    sections: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        head, _, rest = name.partition(".")
        if rest:
            sections.setdefault(head, {})[rest] = value
        else:
            fields[head] = value
    for head, inner in sections.items():
        fields[head] = _replaced(getattr(settings, head), inner)
    return dataclasses.replace(settings, **fields)
