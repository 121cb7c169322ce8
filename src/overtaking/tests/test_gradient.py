"""The gradient planner against a general solver, the model itself, and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

from tenth_overtaking.gradient import Corridor, State, along, between
from tenth_overtaking.polishing import _bump

ORIGIN = State(3.0, -2.0, 0.7)


def ahead(x, y, turn, curvature=0.0):
    cos, sin = math.cos(ORIGIN.yaw), math.sin(ORIGIN.yaw)
    return State(3.0 + cos * x - sin * y, -2.0 + sin * x + cos * y, 0.7 + turn, curvature)


@pytest.mark.parametrize("bend", [0.0, 0.5])
def test_it_agrees_with_slsqp(bend):
    count, step, smoothing = 16, 0.2, 0.6
    bends = bend * np.cos(0.25 * np.arange(count))
    guess, given = np.zeros((count, 3)), np.zeros((count, 3), bool)
    guess[0], guess[-1], guess[8, 0] = (0.1, 0.3, -0.2), (-0.4, -0.1, 0.3), 0.25
    given[0] = given[-1] = given[8, 0] = True

    def whole(free):
        path = guess.copy()
        path[~given] = free
        return path

    def cost(free):
        excess = whole(free)[:, 2] - bends
        return step * (np.sum(excess**2) + np.sum((smoothing * np.diff(excess) / step) ** 2))

    def model(free):
        offset, heading, curvature = whole(free).T
        scale = 1.0 - bends * offset
        rates = np.array([scale * np.tan(heading), scale * curvature / np.cos(heading) - bends])
        return (np.diff([offset, heading]) - 0.5 * step * (rates[:, 1:] + rates[:, :-1])).ravel()

    general = optimize.minimize(
        cost,
        guess[~given],
        method="SLSQP",
        constraints={"type": "eq", "fun": model},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert general.success
    assert along(bends, step, guess, given, smoothing) == pytest.approx(whole(general.x), abs=1e-4)


@pytest.mark.parametrize(
    "end", [ahead(4.0, 2.0, 0.0), ahead(1.0, -0.2, -0.4, -0.5), ahead(2.0, 2.0, 1.57, 0.3)]
)
def test_a_car_that_steers_its_curvature_arrives(end):
    path = between(ORIGIN, end, spacing=0.02)
    s = np.linspace(0.0, path.length, 4000)
    yaw = ORIGIN.yaw + integrate.cumulative_trapezoid(path.sample(s)[:, 4], s, initial=0.0)
    x, y = (
        ORIGIN.x + integrate.trapezoid(np.cos(yaw), s),
        ORIGIN.y + integrate.trapezoid(np.sin(yaw), s),
    )
    assert (x, y, yaw[-1]) == pytest.approx(end[:3], abs=2e-3)
    assert path.table[-1, 1:5] == pytest.approx(end)
    assert path.table[0, 1:5] == pytest.approx(ORIGIN)


def test_a_slight_change_of_lane_that_minds_only_the_rate_is_the_quintic():
    path = between(State(0.0, 0.0, 0.0), State(4.0, 0.05, 0.0), smoothing=100.0, spacing=0.05)
    t = path.points[:, 0] / 4.0
    assert path.points[:, 1] == pytest.approx(0.05 * t**3 * (10 - 15 * t + 6 * t * t), abs=1e-4)


@pytest.mark.parametrize(
    "end", [ahead(-2.0, 0.0, 0.0), ahead(2.0, 0.0, 3.0), ORIGIN, ahead(math.nan, 0.0, 0.0)]
)
def test_it_says_when_it_does_not_arrive(end):
    assert between(ORIGIN, end) is None


def test_path_coordinates_take_a_hairpin_that_cartesian_ones_cannot():
    assert between(State(0.0, 0.0, 0.0, 0.5), State(-2.0, 2.0, 1.5 * math.pi, 0.5)) is None
    guess, given = np.tile([0.0, 0.0, 0.5], (48, 1)), np.zeros((48, 3), bool)
    guess[-1], given[0], given[-1] = (-0.5, 0.0, 0.4), True, True
    path = along(np.full(48, 0.5), 0.2, guess, given, 0.5)
    assert path[-1] == pytest.approx((-0.5, 0.0, 0.4))
    assert path[24, 0] == pytest.approx(-0.25, abs=0.25)


def test_a_corridor_is_kept_and_touched():
    given, low = np.zeros((60, 3), bool), np.full(60, -1.0)
    given[0] = given[-1] = True
    low[25:35] = 0.5
    path = along(np.zeros(60), 0.2, np.zeros((60, 3)), given, 0.3, Corridor(low, np.ones(60), 0.4))
    assert 0.495 < path[25:35, 0].min() < 0.515


def test_long_winding_corridors_are_solved():
    rng, along_it = np.random.default_rng(0), 0.2 * np.arange(150)
    given = np.zeros((150, 3), bool)
    given[0] = given[-1] = True
    for wavelength, phase in rng.uniform([12.0, 0.0], [30.0, math.tau], (20, 2)):
        wave = np.sin(math.tau * along_it / wavelength + phase)
        low, high = -0.6 - 0.5 * wave, 0.6 - 0.5 * wave
        low[40:110] = np.maximum(low, high - 0.6)[40:110]
        corridor = Corridor(low, high, 0.4)
        path = along(0.3 * wave**5, 0.2, np.zeros((150, 3)), given, 0.7, corridor)
        assert (low - 0.03 < path[:, 0]).all()
        assert (path[:, 0] < high + 0.03).all()


def test_a_bump_keeps_a_paths_heading_and_bend_true_to_its_offsets():
    step, stations = 0.02, np.arange(400)
    bends = 0.3 + 0.2 * np.sin(step * stations)
    path = np.column_stack([np.zeros((400, 2)), bends])
    _bump(path, bends, step, 180, 150, 0.4)
    _bump(path, bends, step, 230, 120, -0.15)
    scale = 1.0 - bends * path[:, 0]
    assert path[180, 0] == pytest.approx(0.4 - 0.15 * (1.0 - (50 / 120) ** 2) ** 3)
    assert np.gradient(path[:, 0], step) == pytest.approx(scale * np.tan(path[:, 1]), abs=1e-3)
    turn = scale * path[:, 2] / np.cos(path[:, 1]) - bends
    assert np.gradient(path[:, 1], step) == pytest.approx(turn, abs=5e-3)
