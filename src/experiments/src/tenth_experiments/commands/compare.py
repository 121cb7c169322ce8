"""Lay two runs' best laps, or any two laps, over one another: where time was gained, and why.

A gain is B's on A: positive where B is quicker.
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from tenth_core.errors import InputError
from tenth_evaluation.compare.output import as_data, as_text, write_comparison
from tenth_evaluation.compare.overlay import overlay
from tenth_evaluation.compare.stored import read_lap


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("a", type=Path, metavar="RUN_A", help="the folder of a race, a real run or a replay")
    add("b", type=Path, metavar="RUN_B", nargs="?", help="another (default: the same, for --laps)")
    add("--laps", type=_laps, metavar="A,B", help="which lap of each (default: best,best)")
    add("--json", action="store_true", help="print JSON, for programs")
    add("--out", type=Path, metavar="PAGE.html", help="write a page with the plots")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.b or arguments.laps):
        raise InputError("give two runs, or one with --laps, such as --laps 2,3")
    folders = (arguments.a, arguments.b or arguments.a)
    found = overlay(*map(read_lap, folders, arguments.laps or (None, None)))
    if arguments.out:
        write_comparison(arguments.out, found)
    print(json.dumps(as_data(found)) if arguments.json else as_text(found))
    if arguments.out:
        print(f"\nPage: {arguments.out.resolve()}", file=sys.stderr if arguments.json else None)
    return 0


def _laps(text: str) -> list[int | None]:
    words = [word.strip() for word in text.split(",")]
    if len(words) != 2 or not all(w == "best" or (w.isdecimal() and int(w)) for w in words):
        raise argparse.ArgumentTypeError(f"must be two laps, such as 2,3 or 1,best, not {text!r}")
    return [None if word == "best" else int(word) for word in words]
