"""Prints the page that lists every setting: `python -m tenth_bringup.settings_page`."""

from __future__ import annotations

import itertools

from tenth_bringup.settings import Settings
from tenth_core.parameters import Parameter, describe

_TOP = """# Settings

<!-- Made by: python -m tenth_bringup.settings_page > docs/settings.md -->

Set any of these with `--set NAME=VALUE`, with `set:="NAME=VALUE NAME=VALUE"` under roslaunch, or
in a [gains file](files.md#car-files-and-gains-files). A car file holds the `car` section without
its prefix.

A running node's section changes live through dynamic_reconfigure, where the rest of the name has
underscores for dots: `tracking.speed.on_line` is `speed_on_line` on the node `tracker`.
"""


def page() -> str:
    lines = [_TOP]
    for section, settings in itertools.groupby(
        describe(Settings()), lambda each: each.name.partition(".")[0]
    ):
        lines += [
            f"## {section}\n",
            "| Name | Default | Range | Meaning |",
            "| --- | --- | --- | --- |",
        ]
        lines += [*map(_row, settings), ""]
    return "\n".join(lines)


def _row(setting: Parameter) -> str:
    value, allowed = str(setting.value), ", ".join(setting.choices)
    if isinstance(setting.value, bool):
        value = value.lower()
    elif setting.low is not None:
        value, allowed = f"{setting.value:g}", f"{setting.low:g} to {setting.high:g}"
    return f"| `{setting.name}` | {value} | {allowed} | {setting.help} |"


if __name__ == "__main__":
    print(page(), end="")
