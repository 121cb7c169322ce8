"""Tune a tracker's gains in the simulator, and write a file for --gains and gains:= to load.

The gains are tuned on generated tracks, or on --map, and then scored on tracks that played no part.
"""

from __future__ import annotations

import argparse
import importlib
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Mapping, Sequence

from tenth.course import Request, load_course
from tenth.plant_settings import PLANTS
from tenth.settings import Settings
from tenth_core.errors import InputError, JobError, unknown_name
from tenth_core.files.settings import settings_text
from tenth_core.files.text import about, unused_name, write_text
from tenth_core.parameters import Parameter, describe, updated
from tenth_core.trajectory import Trajectory
from tenth_evaluation.parallel import Workers
from tenth_evaluation.progress import Progress
from tenth_evaluation.tuning.gradient import descend
from tenth_evaluation.tuning.parzen import explore
from tenth_evaluation.tuning.search import Search
from tenth_experiments.cli import request_from, seed_number
from tenth_experiments.commands.race import TRACKER_HELP, tracker_name
from tenth_experiments.tuning_drives import generated_lines, losses_of
from tenth_experiments.workers import add_worker_arguments, count, workers_from
from tenth_tracking.own import OWN

_TUNING_SEEDS, _SCORING_SEEDS = (11, 12, 13), (21, 22, 23)  # of generated tracks
_OWN_RANGE = 10.0  # by this factor, either way, the gains of a user's file are varied


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tracker", type=tracker_name, metavar="T", help=f"whose gains: {TRACKER_HELP}")
    add("--map", help="tune on this map's racing line (default: on generated tracks)")
    add("--line", help="tune on this line of the map")
    add("--start", metavar="X,Y,YAW", help="picks the map's loop, and the way round")
    add("--plant", choices=PLANTS, help="the simulated car (default: realistic)")
    add("--method", choices=("optuna", "gradient"), default="optuna", help="default: optuna")
    add("--trials", type=count, default=150, metavar="N", help="gains to try (default: 150)")
    add("--only", action="append", metavar="GAIN", help="vary only this gain; may be repeated")
    add(
        "--seed", type=seed_number, default=0, metavar="N", help="the same seed gives the same file"
    )
    add("--out", metavar="FILE", help="the gains file (default: TRACKER_gains.yaml)")
    add("--batch", type=count, default=1, metavar="N", help="optuna's trials at once (default: 1)")
    add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    request = request_from(arguments)
    settings = request.settings()
    tracker = settings.tracking.tracker
    gains = _gains(settings, arguments.only)
    out = Path(arguments.out or unused_name(Path(f"{tracker}_gains.yaml")))
    fewest = 2 * len(gains) + 2 if arguments.method == "gradient" else 2
    if arguments.trials < fewest:
        raise InputError(f"--trials must be at least {fewest}, not {arguments.trials}")
    if arguments.method == "optuna":
        importlib.import_module("optuna")  # an extra: say that it is missing before any work
    given = request.map or request.line or request.start
    lines = [load_course(request).line] if given else generated_lines(settings, _TUNING_SEEDS)
    with about(out):  # better to hear of a bad path now than after the work
        out.parent.mkdir(parents=True, exist_ok=True)
        if out.is_dir():
            raise InputError("is a folder; --out names a file")

    with workers_from(arguments) as workers:
        if not gains:
            print(
                f"{request.tracker} has a loss of {losses_of([settings], lines, workers)[0]:.3g}, "
                "and no gains to vary, so no file is written. A gain is an argument with a float "
                "as its default: def steer(now, spring=6.0)"
            )
            return 0
        search = _tuned(settings, gains, lines, arguments, workers)
        if search.best_loss >= 1.0:
            raise JobError(
                f"no gains were found with which {tracker} keeps to the line: "
                "try more --trials, or a lower car.limits.grip or car.limits.top_speed"
            )
        tuned = updated(settings, search.best)
        text = _gains_file(request, tuned)
        if request.gains and out.exists() and out.samefile(request.gains):
            with about(kept := unused_name(out.with_name(f"{out.stem}-before{out.suffix}"))):
                shutil.copyfile(out, kept)
            print(f"The gains that it started from are kept as {kept}.")
        write_text(out, text)
        unseen = losses_of([settings, tuned], generated_lines(settings, _SCORING_SEEDS), workers)
    rows = [(gain.name, gain.value, search.best[gain.name]) for gain in gains]
    rows.append(("loss on the tuning tracks", search.first_loss, search.best_loss))
    rows.append(("loss on other tracks", unseen[0], unseen[1]))
    print(f"{'':40} {'before':>9} {'after':>9}")
    for name, before, after in rows:
        print(f"{name:40} {before:9.3g} {after:9.3g}")
    if unseen[1] > unseen[0]:
        print("On tracks that they were not tuned on, the new gains do worse than the old.")
    own = f"--tracker {request.tracker} " * (tracker == OWN)
    print(f"Wrote {out}. Use it with {own}--gains {out}, or gains:={out.resolve()}")
    return 0


def _gains(settings: Settings, only: Sequence[str] | None) -> list[Parameter]:
    """The tracker's real-valued gains. Counts, such as the MPC's steps, buy accuracy with time."""
    tracker = settings.tracking.tracker
    every = describe(getattr(settings.tracking, tracker), f"tracking.{tracker}.")
    known = {each.name.rpartition(".")[2]: each for each in every if isinstance(each.value, float)}
    names = [name.replace(f"tracking.{tracker}.", "") for name in only or known]
    for name in names:
        if name not in known:
            raise unknown_name(f"gain of {tracker}", name, list(known))
    gains = [gain for name, gain in known.items() if name in names]
    return [_narrowed(gain) for gain in gains] if tracker == OWN else gains


def _narrowed(gain: Parameter) -> Parameter:
    """A file states no ranges."""
    ends = (gain.value / _OWN_RANGE, gain.value * _OWN_RANGE) if gain.value else (-1.0, 1.0)
    return gain._replace(low=max(min(ends), gain.low), high=min(max(ends), gain.high))


def _tuned(
    settings: Settings,
    gains: Sequence[Parameter],
    lines: Sequence[Trajectory],
    arguments: argparse.Namespace,
    workers: Workers,
) -> Search:
    seen: list[float] = []
    with Progress(f"Tuning {settings.tracking.tracker}", arguments.trials) as progress:

        def losses(trials: Sequence[Mapping[str, float]]) -> list[float]:
            seen.extend(losses_of([updated(settings, each) for each in trials], lines, workers))
            progress.show(len(seen), f"least loss {min(seen):.4f}")
            return seen[-len(trials) :]

        search = Search(gains, losses, arguments.trials)
        if arguments.method == "gradient":
            descend(search)
        else:
            explore(search, arguments.seed, arguments.batch)
    return search


def _gains_file(request: Request, tuned: Settings) -> str:
    """The tracker with all its gains, and whatever else the user's gains file had changed."""
    its_file = request.tracker if tuned.tracking.tracker == OWN else ""
    plain = Request(car=request.car, tracker=its_file)
    before = {each.name: each.value for each in describe(plain.settings())}
    kept = replace(replace(plain, gains=request.gains).settings(), tracking=tuned.tracking)
    own = ("tracking.tracker", f"tracking.{tuned.tracking.tracker}.")
    values = {
        each.name: each.value
        for each in describe(kept)
        if each.name.startswith(own) or each.value != before[each.name]
    }
    needs = f" It goes with --tracker {its_file}" * bool(its_file)
    return settings_text(values, f"Written by tenth tune.{needs}")
