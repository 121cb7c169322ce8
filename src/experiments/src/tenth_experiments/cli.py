"""The `tenth` command. Each module in `commands` is one subcommand.

Such a module's docstring is its help. It has `add_arguments(parser)`, and `run(arguments)`, which
returns the exit status.
"""

from __future__ import annotations

import argparse
import importlib
import logging
import pkgutil
import re
import sys
from dataclasses import fields
from typing import Any, NoReturn, Sequence

from tenth.course import Request
from tenth_core.errors import InputError, JobError
from tenth_experiments import commands
from tenth_experiments.compiling import announce_compiling

OUR_LOGGERS = (
    "tenth",
    "tenth_core",
    "tenth_planning",
    "tenth_localization",
    "tenth_identification",
    "tenth_evaluation",
    "tenth_bases",
    "tenth_experiments",
)
# The extra in pyproject.toml that brings each optional library.
_EXTRAS = {"optuna": "tune", "dask": "cluster", "distributed": "cluster", "psutil": "bench"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviated flags would become promises that a new flag could break.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -3,2,0 is a value

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def request_from(arguments: argparse.Namespace) -> Request:
    """Those of a subcommand's arguments that a `Request` has."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Request)}
    given["set"] = tuple(arguments.set)
    return Request(**{name: value for name, value in given.items() if value})


def seed_number(text: str) -> int:
    """For argparse: a seed."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 up, not {text!r}")
    return int(text)


def main(words: Sequence[str] | None = None) -> int:
    """Exit status 0 on success, 1 when the job failed, and 2 for bad input."""
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for name in OUR_LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)
    try:
        arguments = _parser().parse_args(words)
        with announce_compiling():
            return int(arguments.run(arguments))
    except (InputError, JobError) as error:
        print(f"tenth: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ModuleNotFoundError as error:
        if error.name not in _EXTRAS:
            raise
        cure = f'in a clone of Tenth, run: pip install ".[{_EXTRAS[error.name]}]"'
        print(f"tenth: this needs {error.name}, which is not installed; {cure}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("tenth: interrupted", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tenth", description="The driving stack for 1/10-scale cars.")
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        about = module.__doc__ or ""
        command = subcommands.add_parser(found.name, help=about.splitlines()[0], description=about)
        module.add_arguments(command)
        command.add_argument("--car", metavar="FILE", help="a car file")
        command.add_argument("--gains", metavar="FILE", help="a file of settings")
        command.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="one setting, such as car.limits.top_speed=3; may be repeated",
        )
        command.set_defaults(run=module.run)
    return parser
