"""Save the settings of a running car, with every live change, as a file for --gains and gains:=.

The car's own file is named in it and not copied, so the gains can be used with a better one.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, Mapping

from tenth.course import Request
from tenth.settings import Settings
from tenth_core.errors import InputError, JobError
from tenth_core.files.settings import settings_text
from tenth_core.files.text import write_text
from tenth_core.parameters import describe
from tenth_tracking.own import is_tracker_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="the file (default: print it)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.car or arguments.gains or arguments.set:
        raise InputError("the settings come from the running car, not from --car, --gains or --set")
    try:
        from tenth_experiments.ros_settings import running_settings
    except ImportError as error:
        raise JobError(f"this needs ROS ({error}): source scripts/env") from None
    values, request = running_settings()
    kept = worth_keeping(values, request)
    files = {
        "--car": request.car,
        "--tracker": is_tracker_file(request.tracker) and request.tracker,
    }
    flags = " ".join(f"{flag} {name}" for flag, name in files.items() if name)
    text = settings_text(kept, "Saved by tenth gains." + f" It goes with {flags}" * bool(flags))
    if arguments.out:
        write_text(arguments.out, text)
        print("".join(f"{name} = {value}\n" for name, value in kept.items()), end="")
        print(f"Wrote {arguments.out}. Use it with gains:={arguments.out.resolve()}")
    else:
        print(text, end="")
    return 0


def worth_keeping(values: Mapping[str, Any], request: Request) -> dict[str, Any]:
    """What differs from the defaults, with the car file if that is on this computer."""
    try:
        usual = Request(car=request.car, folder=request.folder).settings()
    except InputError:
        usual = Settings()
    defaults = {each.name: each.value for each in describe(usual)}
    defaults.pop("safety.pace")  # its default follows the car file
    return {name: value for name, value in values.items() if defaults.get(name) != value}
