"""List the settings, each with its value, range and meaning.

The values are the defaults, or those that --car, --gains and --set give.
"""

from __future__ import annotations

import argparse

from tenth_core.errors import InputError
from tenth_core.parameters import Parameter, describe
from tenth_experiments.cli import request_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="*", metavar="WORD", help="list only those whose name or meaning has each"
    )


def run(arguments: argparse.Namespace) -> int:
    found = [
        each
        for each in describe(request_from(arguments).settings())
        if all(word.lower() in f"{each.name} {each.help}".lower() for word in arguments.words)
    ]
    if not found:
        wanted = " and ".join(map(repr, arguments.words))
        raise InputError(f"no setting's name or meaning has {wanted}; tenth settings lists all")
    print("\n".join(f"{each.name} = {value_and_range(each)}  # {each.help}" for each in found))
    return 0


def value_and_range(setting: Parameter) -> str:
    if isinstance(setting.value, bool):
        return str(setting.value).lower()
    if others := [each for each in setting.choices if each != setting.value]:
        return f"{setting.value} (or {', '.join(others)})"
    if setting.low is None:
        return str(setting.value) or '""'
    return f"{setting.value:g} ({setting.low:g} to {setting.high:g})"
