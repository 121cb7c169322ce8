"""The MPC's backward pass against least squares over all the inputs at once."""

import numpy as np
import pytest

from tenth_core.ilqr import backward_pass

STEPS, STATES = 6, 3


@pytest.fixture
def problem():
    rng = np.random.default_rng(4)
    dynamics = rng.normal(0.0, 0.6, (STEPS, STATES, STATES + 1))
    residuals = rng.normal(size=(STEPS + 1, 4, STATES + 2))
    return dynamics, residuals


def all_residuals(problem, inputs):
    (dynamics, residuals), state, found = problem, np.zeros(STATES), []
    for k, change in enumerate(inputs):
        found.append(residuals[k] @ [*state, change, 1.0])
        state = dynamics[k] @ [*state, change]
    return np.concatenate([*found, residuals[-1] @ [*state, 0.0, 1.0]])


def least_squares(problem, fixed):
    """The best inputs, with those in `fixed` given."""
    base = np.array([fixed.get(k, 0.0) for k in range(STEPS)])
    free, offset = [k for k in range(STEPS) if k not in fixed], all_residuals(problem, base)
    slopes = [all_residuals(problem, base + np.eye(STEPS)[k]) - offset for k in free]
    base[free] = np.linalg.lstsq(np.transpose(slopes), -offset, rcond=None)[0]
    return base


def by_policy(problem, bounds):
    policy, state, inputs = np.zeros((STEPS, STATES + 1)), np.zeros(STATES), []
    backward_pass(*problem, bounds, policy)
    for k in range(STEPS):
        inputs.append(policy[k] @ [*state, 1.0])
        state = problem[0][k] @ [*state, inputs[-1]]
    return inputs


def test_without_bounds_the_policy_is_the_least_squares_solution(problem):
    bounds = np.tile([-1e9, 1e9], (STEPS, 1))
    assert by_policy(problem, bounds) == pytest.approx(least_squares(problem, {}))


def test_the_other_inputs_make_up_for_one_at_its_bound(problem):
    bounds = np.tile([-1e9, 1e9], (STEPS, 1))
    bounds[3] = 5.0, 6.0
    assert by_policy(problem, bounds) == pytest.approx(least_squares(problem, {3: 5.0}))
