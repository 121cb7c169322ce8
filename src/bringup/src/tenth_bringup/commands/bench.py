"""Measure the project's figures against their targets.

Those on real maps and bags need TENTH_DATA, and are skipped without it. The exit status is 1 when
a target is missed.
"""

from __future__ import annotations

import argparse
import importlib
import os
import pkgutil

from tenth_bringup import benchmarks
from tenth_bringup.cli import request_from
from tenth_core.errors import unknown_name
from tenth_evaluation.bench import UnavailableError

_NAMES = [found.name for found in pkgutil.iter_modules(benchmarks.__path__)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(_NAMES)} (default: all)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a small sample of each, for a first look"
    )
    parser.add_argument(
        "--jobs",
        type=int,
        default=os.cpu_count() or 1,
        metavar="N",
        help="processes (default: one a core)",
    )


def run(arguments: argparse.Namespace) -> int:
    for name in arguments.names:
        if name not in _NAMES:
            raise unknown_name("benchmark", name, _NAMES)
    bench = benchmarks.Bench(request_from(arguments), arguments.quick, arguments.jobs)
    bench.request.settings()
    missed = False
    for name in arguments.names or _NAMES:
        module = importlib.import_module(f"{benchmarks.__name__}.{name}")
        print(f"{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        try:
            for figure in module.measure(bench):
                print(figure, flush=True)
                missed |= not isinstance(figure, str) and not figure.met
        except UnavailableError as reason:
            print(f"  skipped: {reason}")
    return int(missed)
