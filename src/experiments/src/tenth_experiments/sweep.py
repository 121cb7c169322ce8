"""A sweep: every case with every seed, skipping the runs that its journal already has."""

from __future__ import annotations

import hashlib
import logging
import sys
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Sequence

import numpy as np

from tenth.course import CHOICES, Request
from tenth.settings import Settings
from tenth_core.errors import InputError, JobError
from tenth_evaluation.fingerprint import code_fingerprint
from tenth_evaluation.parallel import Workers, run_all
from tenth_evaluation.progress import Progress
from tenth_evaluation.sweep.journal import Journal
from tenth_evaluation.sweep.results import Row, shown, summed_up
from tenth_experiments.sweep_cases import combinations, parse_axes, value_of
from tenth_experiments.sweep_trials import Job, Kind, Stage, scenario_of
from tenth_tracking.own import OwnTracker, is_tracker_file

_SCENARIO = "scenario"
_MOST_RUNS = 1_000_000
_log = logging.getLogger(__name__)


class _Case(NamedTuple):
    values: dict[str, Any]  # of all that the sweep varies, whether or not this case changes it
    request: Request
    settings: Settings


class Sweep:
    """Making one checks every case's settings. Then call `stage`, and then `run`."""

    def __init__(
        self,
        kind: Kind,
        request: Request,
        scenarios: Sequence[str],
        varied: Sequence[str],
        one_at_a_time: bool,
    ) -> None:
        self._kind = kind
        self._stages: list[Stage] = []
        self._cases: dict[tuple[Any, ...], _Case] = {}
        self._plotted: dict[str, list[tuple[Any, ...]]] = {}
        for scenario in dict.fromkeys(scenarios or [""]):
            self._add(replace(request, scenario=scenario), varied, one_at_a_time)
        if len(scenarios) > 1 and not varied:
            self._plotted[_SCENARIO] = list(self._cases)

    @property
    def name(self) -> str:
        """The same for the same command, so that it finds its own folder again."""
        return _digest([self._kind.metrics, [case.request for case in self._cases.values()]])[:8]

    def stage(self, goals: Sequence[str], processes: int) -> None:
        """Read the files here, and compute each distinct racing line once."""
        keys = [
            (case.request.scenario, *(getattr(case.settings, name) for name in self._kind.sections))
            for case in self._cases.values()
        ]
        distinct = {key: (case.request, goals) for key, case in zip(keys, self._cases.values())}
        stages = run_all("Preparing", self._kind.stage, list(distinct.values()), processes)
        if all(isinstance(stage, JobError) for stage in stages):
            raise JobError(str(stages[0]))
        self._stages = list(map(dict(zip(distinct, stages)).__getitem__, keys))

    def run(self, seeds: int, true_pose: bool, journal: Journal, workers: Workers) -> list[Row]:
        cases, code = list(self._cases.values()), code_fingerprint()
        if (total := seeds * len(cases)) > _MOST_RUNS:
            raise InputError(f"that makes {total} runs, above the limit of {_MOST_RUNS}")
        staged = {id(stage): stage for stage in self._stages}
        contents = {key: _digest(stage) for key, stage in staged.items()}
        keys = [
            _digest([code, contents[id(stage)], case.settings, true_pose])
            for case, stage in zip(cases, self._stages)
        ]
        jobs = {
            f"{key}:{seed}": Job(stage, case.settings, seed, true_pose)
            for seed in range(seeds)
            for key, case, stage in zip(keys, cases, self._stages)
        }
        self._make(jobs, journal, workers)
        trials = ([journal.trials[f"{key}:{seed}"] for seed in range(seeds)] for key in keys)
        return [summed_up(c.values, each, self._kind.metrics) for c, each in zip(cases, trials)]

    def plots(self, rows: Sequence[Row]) -> dict[str, list[Row]]:
        """For each thing that is varied, the rows to plot against it."""
        by_key = dict(zip(self._cases, rows))
        return {name: [by_key[key] for key in keys] for name, keys in self._plotted.items()}

    def _add(self, request: Request, varied: Sequence[str], one_at_a_time: bool) -> None:
        scenario = scenario_of(request)
        axes = parse_axes(varied, request.settings(scenario))
        for name, flag in CHOICES.items():
            if name in axes and (given := getattr(request, flag)) and not is_tracker_file(given):
                raise InputError(f"--{flag} fixes {name}, which --vary is to vary")
        groups = [{name: axes[name]} for name in axes] if one_at_a_time and axes else [axes]
        for group in groups:
            for changes in combinations(group):
                assignments = (f"{name}={shown(value)}" for name, value in changes.items())
                own = replace(request, set=(*request.set, *assignments))
                settings = own.settings(scenario)
                values = {_SCENARIO: request.scenario or Path(request.map).stem}
                values.update((name, value_of(settings, name)) for name in axes)
                self._cases[tuple(values.values())] = _Case(values, own, settings)
                for name in group:
                    self._plotted.setdefault(name, []).append(tuple(values.values()))

    def _make(self, jobs: dict[str, Job], journal: Journal, workers: Workers) -> None:
        wanted = [key for key in jobs if key not in journal.trials]
        done = len(jobs) - len(wanted)
        if done:
            _log.info("Resuming: %d of %d runs are done already.", done, len(jobs))
        elif journal.trials:
            _log.info("The folder's earlier runs had other settings, files or code: none is used.")
        try:
            with Progress("Sweeping", len(wanted)) as progress:
                results = workers.finishing(self._kind.trial, [jobs[key] for key in wanted])
                for made, (number, trial) in enumerate(results, start=1):
                    journal.add(wanted[number], trial)
                    progress.show(made, f"{done + made} of {len(jobs)} runs")
        except KeyboardInterrupt:
            kept = sum(key in journal.trials for key in jobs)
            print(
                f"{kept} of {len(jobs)} runs are kept; the same command resumes.", file=sys.stderr
            )
            raise


def _digest(thing: object) -> str:
    """Of the content alone. Pickles will not do, since they differ with what is shared."""
    digest = hashlib.sha256()
    for part in _parts(thing):
        digest.update(part + b"\0")
    return digest.hexdigest()[:24]


def _parts(thing: Any) -> Iterator[bytes]:
    yield type(thing).__name__.encode()
    if isinstance(thing, np.ndarray):
        yield repr(thing.shape).encode() + thing.tobytes()
    elif isinstance(thing, OwnTracker):
        yield from _parts([thing.source, *vars(thing).values()])
    elif is_dataclass(thing):
        yield from _parts([getattr(thing, field.name) for field in fields(thing)])
    elif isinstance(thing, (list, tuple)):
        yield str(len(thing)).encode()
        for each in thing:
            yield from _parts(each)
    elif not isinstance(thing, Path):  # what a file held counts, and not where it lay
        yield ascii(thing).encode()
