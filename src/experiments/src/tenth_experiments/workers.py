"""`--jobs` and `--cluster`, which sweeps, tuning and benchmarks take alike."""

from __future__ import annotations

import argparse
import contextlib
from dataclasses import asdict
from typing import Any, Mapping

from tenth.course import Request
from tenth_evaluation.cluster import Cluster
from tenth_evaluation.job_files import Parcel
from tenth_evaluation.parallel import Workers, cores, local_workers

_FILES = ("car", "gains", "map", "line", "zones", "world", "tracker")  # of a Request


def count(text: str) -> int:
    """For argparse: how many."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--jobs", type=count, default=cores(), metavar="N", help="processes (default: one a core)")
    add("--cluster", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786")


def workers_from(arguments: argparse.Namespace) -> contextlib.closing[Workers]:
    if arguments.cluster:
        return contextlib.closing(Cluster(arguments.cluster, {Request: _with_its_files}))
    return local_workers(arguments.jobs)


def _with_its_files(request: Request) -> tuple[Any, ...]:
    paths = {key: request.path(getattr(request, key)) for key in _FILES}
    parcels = {key: Parcel.of(path) for key, path in paths.items() if path.is_file()}
    return _arrived, ({**asdict(request), "folder": "."}, parcels)


def _arrived(fields: Mapping[str, Any], parcels: Mapping[str, Parcel]) -> Request:
    return Request(**{**fields, **{key: str(each.opened()) for key, each in parcels.items()}})
