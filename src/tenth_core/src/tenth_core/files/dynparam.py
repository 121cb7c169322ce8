"""What `dynparam dump` writes: one node's live settings, under names with `_` for the dots.

The file is YAML with a tag that asks for a Python object to be built. Nothing is: it is read as
plain data. It does not say which node it is of, so its keys must.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any, Mapping

from tenth_core.errors import InputError, unknown_name
from tenth_core.parameters import describe

_TAG = re.compile(
    r"!!python/object(/new)?:dynamic_reconfigure\.encoding\.Config\b|!!python/unicode"
)


def untagged(text: str) -> str:
    return _TAG.sub("", text)


def is_dump(content: Mapping[Any, Any]) -> bool:
    """A plain dictionary, as other versions of dynparam write, is known by its `groups`."""
    return "dictitems" in content or "groups" in content


def dumped_settings(content: Mapping[Any, Any], defaults: Any) -> dict[str, Any]:
    """The dump's values by their dotted names in `defaults`."""
    items = content.get("dictitems", content)
    if not isinstance(items, Mapping) or not set(items) - {"groups"}:
        raise InputError("it is a dump of dynparam's with no settings in it")
    values = {key: value for key, value in items.items() if key != "groups"}
    sections: dict[str, dict[str, str]] = defaultdict(dict)  # dotted names, by their flat ones
    for setting in describe(defaults):
        parts = setting.name.split(".")
        for cut in range(1, len(parts)):
            sections[".".join(parts[:cut])]["_".join(parts[cut:])] = setting.name
    known = {section: len(names.keys() & values.keys()) for section, names in sections.items()}
    most = max(known.values(), default=0)
    fitting = [section for section, count in known.items() if count == most]
    if not most:
        raise InputError("it is a dump of dynparam's, but none of its keys is a setting here")
    whole = [section for section in fitting if len(sections[section]) == most]
    if len(whole or fitting) > 1:
        raise InputError(f"its keys could be those of {' or '.join(fitting)}; dump the whole node")
    names = sections[(whole or fitting)[0]]
    for key in values:
        if key not in names:
            raise unknown_name("key", key, names)
    return {names[key]: value for key, value in values.items()}
