"""Optuna's tree-structured Parzen estimator, over each gain's whole range.

It needs no smooth loss and no good start, so it also finds gains where the first ones lose the car.
"""

from __future__ import annotations

import warnings

from tenth_evaluation.tuning.search import Search


def explore(search: Search, seed: int, batch: int = 1) -> None:
    """Use up the trials, `batch` at a time. The same seed and batch give the same ones."""
    import optuna  # slow to import

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    ranges: dict[str, optuna.distributions.BaseDistribution] = {
        gain.name: optuna.distributions.FloatDistribution(gain.low, gain.high, log=gain.low > 0.0)
        for gain in search.gains
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        # Gains act together, so they are modelled together.
        sampler = optuna.samplers.TPESampler(seed=seed % 2**32, multivariate=True)
    study = optuna.create_study(sampler=sampler)
    study.add_trial(
        optuna.trial.create_trial(params=search.best, distributions=ranges, value=search.best_loss)
    )
    while search.trials_left > 0:
        asked = [study.ask(ranges) for _ in range(min(batch, search.trials_left))]
        losses = search.trials([trial.params[name] for name in ranges] for trial in asked)
        for trial, loss in zip(asked, losses):
            study.tell(trial, loss)
