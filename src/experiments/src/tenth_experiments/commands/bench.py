"""Measure the project's figures against their targets.

Those on real maps and bags need TENTH_DATA, and are skipped without it. The exit status is 1 when
a target is missed.
"""

from __future__ import annotations

import argparse
import importlib
import pkgutil

from tenth_core.errors import unknown_name
from tenth_evaluation.bench import UnavailableError
from tenth_experiments import benchmarks
from tenth_experiments.cli import request_from
from tenth_experiments.workers import add_worker_arguments, workers_from

_NAMES = [found.name for found in pkgutil.iter_modules(benchmarks.__path__)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(_NAMES)} (default: all)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a small sample of each, for a first look"
    )
    add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    for name in arguments.names:
        if name not in _NAMES:
            raise unknown_name("benchmark", name, _NAMES)
    request = request_from(arguments)
    request.settings()
    with workers_from(arguments) as workers:
        return _measure(
            arguments.names or _NAMES, benchmarks.Bench(request, arguments.quick, workers)
        )


def _measure(names: list[str], bench: benchmarks.Bench) -> int:
    missed = False
    for name in names:
        module = importlib.import_module(f"{benchmarks.__name__}.{name}")
        print(f"{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        try:
            for figure in module.measure(bench):
                print(figure, flush=True)
                missed |= not isinstance(figure, str) and not figure.met
        except UnavailableError as reason:
            print(f"  skipped: {reason}")
    return int(missed)
