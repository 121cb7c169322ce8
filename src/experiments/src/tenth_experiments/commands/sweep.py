"""Repeat races or route plans over settings and seeds, for a table and plots with 95 % intervals.

After an interruption, the same command goes on where it stopped. Runs that fail are results like
any others, so the exit status is 0 when all have been made.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from tenth_core.errors import InputError
from tenth_evaluation.sweep.journal import Journal
from tenth_evaluation.sweep.tables import text_table, write_tables
from tenth_experiments.cli import request_from
from tenth_experiments.commands.race import add_race_arguments
from tenth_experiments.race import run_folder
from tenth_experiments.workers import add_worker_arguments, count, workers_from

_RACING_ONLY = ("line", "laps", "tracker", "avoid", "plant", "pose", "world", "learn", "zones")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenarios", nargs="*", metavar="SCENARIO", help="scenario files, or bundled ones")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a setting and its values, as A,B,C or FIRST:LAST:COUNT; may be repeated",
    )
    add("--one-at-a-time", action="store_true", help="vary each alone, not in every combination")
    add("--seeds", type=count, default=10, metavar="N", help="runs of each case (default: 10)")
    add_race_arguments(parser)
    add("--plan", action="store_true", help="plan routes, as tenth plan does, and do not drive")
    add(
        "--goal",
        action="extend",
        nargs="+",
        default=[],
        metavar="X,Y[,YAW]",
        help="for --plan (default: the scenario's goals, or a random trip for each seed)",
    )
    add("--out", default="", metavar="DIR", help="the folder (default: one in runs/, by its cases)")
    add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from tenth_evaluation.sweep.plots import write_plots
    from tenth_experiments.sweep import Sweep
    from tenth_experiments.sweep_trials import RACES, ROUTES

    if arguments.goal and not arguments.plan:
        raise InputError("--goal needs --plan; to drive to goals, give a scenario that has them")
    for name in _RACING_ONLY:
        if arguments.plan and getattr(arguments, name):
            raise InputError(f"--{name} is for races, and means nothing with --plan")
    sweep = Sweep(
        ROUTES if arguments.plan else RACES,
        request_from(arguments),
        arguments.scenarios,
        arguments.vary,
        arguments.one_at_a_time,
    )
    sweep.stage(arguments.goal, arguments.jobs)
    with workers_from(arguments) as workers:
        folder = run_folder(arguments.out or f"runs/sweep_{sweep.name}", Path())
        journal = Journal(folder / "journal.jsonl")
        rows = sweep.run(arguments.seeds, arguments.pose == "true", journal, workers)
    write_tables(folder, rows)
    print(text_table(rows))
    failures = (t.outcome for row in rows for t in row.trials if t.scores.get("finished") == 0.0)
    if first := next(failures, ""):
        print(f"The first run that did not finish: {first}")
    if arguments.seeds > 1:
        print(f"Means of {arguments.seeds} seeds, with 95 % confidence intervals.")
    print(f"Tables: {(folder / 'table.csv').resolve()}, and runs.csv beside it")
    for name, plotted in sweep.plots(rows).items():
        print(f"Plot: {', '.join(str(p.resolve()) for p in write_plots(folder, name, plotted))}")
    return 0
