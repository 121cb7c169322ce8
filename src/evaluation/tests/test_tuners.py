"""Both tuners on losses whose least is known."""

import math

import numpy as np
import pytest

from tenth_core.parameters import Parameter
from tenth_evaluation.tuning.gradient import descend
from tenth_evaluation.tuning.loss import Errors, tracking_loss
from tenth_evaluation.tuning.parzen import explore
from tenth_evaluation.tuning.search import Search

GAINS = [Parameter("large", 200.0, "", 10.0, 1000.0), Parameter("small", 0.0, "", 0.0, 1.0)]


def search_of(gains, loss, trials):
    return Search(gains, lambda batch: list(map(loss, batch)), trials)


def bowl(values):
    return (values["large"] / 300.0 - 1.0) ** 2 + 100.0 * (values["small"] - 0.04) ** 2


def test_descent_finds_the_least_of_gains_of_any_size():
    search = search_of(GAINS, bowl, 200)
    descend(search)
    assert search.best == pytest.approx({"large": 300.0, "small": 0.04}, rel=0.03)


@pytest.mark.parametrize("tune", [descend, lambda search: explore(search, 0, batch=5)])
def test_trials_keep_to_the_ranges_and_the_budget(tune):
    tried = []
    search = search_of(GAINS, lambda values: tried.append(values) or sum(values.values()), 25)
    tune(search)
    assert len(tried) <= 25
    assert all(10.0 <= each["large"] <= 1000.0 and 0.0 <= each["small"] <= 1.0 for each in tried)
    assert search.best["large"] < 20.0


def test_optuna_leaves_a_plateau_where_descent_has_no_slope():
    def loss(values):
        return min(abs(math.log(values["large"] / 25.0)), 1.0)

    stuck, first, second = (search_of(GAINS, loss, 50) for _ in range(3))
    descend(stuck)
    explore(first, 1)
    explore(second, 1)
    assert stuck.best["large"] == 200.0
    assert first.best["large"] == pytest.approx(25.0, rel=0.1)
    assert second.best == first.best


def test_gains_that_nothing_beats_are_kept():
    search = search_of([Parameter("a", 0.12345, "", 0.0, 1.0)], lambda v: abs(v["a"] - 0.12345), 15)
    explore(search, 0)
    assert search.best == {"a": 0.12345}


def test_the_loss_is_lindauers_with_its_two_additions():
    errors = Errors(np.array([0.03, -0.09]), np.array([-0.03, 0.03]), np.array([0.5, -0.5]), 1.0)
    assert tracking_loss(errors) == pytest.approx(0.04 + 0.01 + 0.009 + 0.01)
    late, soon = (tracking_loss(errors._replace(share_driven=share)) for share in (0.9, 0.2))
    assert 1.0 < late < soon
