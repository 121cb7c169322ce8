"""The `tenth` command. Each module in `commands` is one subcommand.

Such a module's docstring is its help. It has `add_arguments(parser)`, and `run(arguments)`, which
returns the exit status.
"""

from __future__ import annotations

import argparse
import ast
import importlib
import io
import logging
import re
import sys
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Sequence

from tenth_core.errors import InputError, JobError
from tenth_experiments import commands

if TYPE_CHECKING:
    from tenth.course import Request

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
_EXTRAS["gymnasium"] = "gym"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviated flags would become promises that a new flag could break.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -3,2,0 is a value

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def request_from(arguments: argparse.Namespace) -> Request:
    """Those of a subcommand's arguments that a `Request` has."""
    from tenth.course import Request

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
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack a letter of a user's name
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for name in OUR_LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)
    try:
        words = sys.argv[1:] if words is None else words
        arguments = _parser(words[0] if words else "").parse_args(words)
        from tenth_core.compiling import announce_compiling
        from tenth_core.files.inputs import guarded

        with announce_compiling(), guarded(words):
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


def _parser(wanted: str) -> argparse.ArgumentParser:
    """Only the subcommand that is `wanted` is loaded. The others' help is read from their files."""
    parser = _Parser(prog="tenth", description="The driving stack for 1/10-scale cars.")
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    for file in sorted(Path(commands.__file__).parent.glob("[a-z]*.py")):
        about = ast.get_docstring(ast.parse(file.read_text(encoding="utf-8"))) or ""
        summary = about.partition("\n")[0].replace("%", "%%")
        command = subcommands.add_parser(file.stem, help=summary, description=about)
        if file.stem != wanted:
            continue
        module = importlib.import_module(f"{commands.__name__}.{wanted}")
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
