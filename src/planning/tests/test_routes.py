import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.interpolate import CubicHermiteSpline
from scipy.sparse.csgraph import dijkstra

from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.curves import distances_along
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose, wrap
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_core.parameters import updated
from tenth_planning.routes.arcs import WORDS, Arcs, curve, shortest_curve
from tenth_planning.routes.astar import grid_path
from tenth_planning.routes.corners import corners
from tenth_planning.routes.floor import Floor, Goal
from tenth_planning.routes.gains import PLANNERS, RouteGains
from tenth_planning.routes.router import Router

CAR = Car()
ORIGIN = Pose(-31.0, 12.0, 2.2)  # places below are in the map's own corner frame


def plan_of(size, *boxes, resolution=0.05):
    """A walled room with boxes (left, bottom, right, top, and what they are if not walls)."""
    x, y = np.meshgrid(*(np.arange(0.5 * resolution, side, resolution) for side in size))
    cells = np.full(x.shape, OCCUPIED, np.int8)
    for left, bottom, right, top, *value in [
        (0.2, 0.2, size[0] - 0.2, size[1] - 0.2, FREE),
        *boxes,
    ]:
        cells[(left < x) & (x < right) & (bottom < y) & (y < top)] = (*value, OCCUPIED)[0]
    return Grid(cells, resolution, ORIGIN)


def at(x, y, yaw=None):
    pose = ORIGIN.compose(Pose(x, y, yaw or 0.0))
    return Goal(*pose[: 2 if yaw is None else 3])


def route_on(grid, start, *goals, car=CAR, **changes):
    """A route, which is first held to all that any route must be."""
    gains = updated(RouteGains(), {"rrt.samples": 1500, "rrt.time_budget": 20, **changes})
    here, goals = Pose(*at(*start)), [at(*goal) for goal in goals]
    route = Router(grid, car, gains).plan(here, goals)
    for leg in route.legs:
        steps = np.diff(leg.points, axis=0)
        chords, headings = np.hypot(*steps.T), np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        assert leg.valid
        assert chords.max() <= 0.1
        assert np.abs(np.diff(headings) / chords[1:]).max() <= car.max_curvature
        assert np.cos(headings - leg.yaw[1:]).min() > 0.995
        assert body_clearance(grid.wall_distance, leg.poses, car.body).min() > 0.0
        assert leg.speed[0] == leg.speed[-1] == 0.0 < leg.speed[1:-1].min()
        assert (leg.speed**2 * np.abs(leg.curvature)).max() <= gains.pace.grip + 1e-6
        assert here.relative(Pose(*leg.poses[0])) == pytest.approx((0, 0, 0), abs=1e-4)
        here = Pose(*leg.poses[-1])
    assert here[:2] == pytest.approx(goals[-1][:2], abs=1e-4)
    assert not abs(wrap(here.yaw - goals[-1].yaw)) > 1e-4
    return route


TWO_ROOMS = plan_of((14, 8), (6, 0, 6.2, 5), (6, 6.2, 6.2, 8), (9, 3, 10, 4))
CORRIDOR = plan_of((12, 1.7))


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize("goal", [(12, 1.5), (12, 1.5, 0.4)])
def test_each_planner_gets_through_a_door(planner, goal):
    route = route_on(TWO_ROOMS, (1.5, 1.5, -0.3), goal, planner=planner)
    assert len(route.legs) == 1
    assert 13.2 < route.length < 16.5  # a string through the door is 12.9 m long


@pytest.mark.parametrize("planner", PLANNERS)
def test_ends_just_inside_the_margin_work(planner):
    route_on(TWO_ROOMS, (1.0, 0.42, 0.0), (12, 7.55), planner=planner)


@pytest.mark.parametrize("seed", range(20))
def test_the_grid_path_is_as_short_as_dijkstras(seed):
    rng = np.random.default_rng(seed)
    is_open = np.pad(rng.random((23, 37)) > rng.uniform(0.05, 0.55), 1)
    cells = np.argwhere(is_open)
    apart = np.hypot(*(cells[:, None] - cells[None]).T)
    shortest = dijkstra(sparse.csr_matrix(apart * (apart < 1.5)), indices=0)
    for k in rng.integers(len(cells), size=15):
        path = grid_path(is_open, cells[0], cells[k])
        length = distances_along(path.astype(float))[-1] if len(path) else math.inf
        assert length == pytest.approx(shortest[k])


def test_corners_finds_the_way_between_obstacles_whose_hulls_overlap():
    """Two combs mesh. The shortest way is straights and arcs of 0.3 m round three teeth."""
    teeth = (3, 0, 3.2, 4), (5, 2, 5.2, 6), (7, 0, 7.2, 4)
    way = corners(Floor.of(plan_of((10, 6), *teeth)), Pose(*at(3.1, 4.35, 0)), at(7.1, 4.35), 0.3)
    across = math.hypot(1.8, 2.0)
    turn = math.atan2(2.0, 1.8) + math.asin(0.6 / across)
    exact = 2 * (0.2 + math.sqrt(across**2 - 0.36) + 2 * 0.3 * turn)
    assert distances_along(way)[-1] == pytest.approx(exact, rel=0.025)


def test_every_curve_ends_where_it_should():
    rng, arcs, seen = np.random.default_rng(1), np.empty((3, 2)), set()
    for start, end in rng.uniform(-3, 3, (100, 2, 3)):
        for word in range(WORDS):
            if math.isfinite(length := curve(tuple(start), tuple(end), 1.2, word, arcs)):
                (leg,) = Arcs(Pose(*start), arcs).legs()
                assert Pose(*end).relative(Pose(*leg.poses[-1])) == pytest.approx(
                    (0, 0, 0), abs=1e-5
                )
                assert leg.length == pytest.approx(length, rel=1e-3)
                seen.add(word)
    assert len(seen) == WORDS
    assert shortest_curve((0.0, 0.0, 0.0), (0.0, 2.0, math.pi), 1.0, arcs) == pytest.approx(math.pi)
    assert shortest_curve((0.0, 0.0, 0.0), (1.0, 4.0, math.nan), 1.0, arcs) == pytest.approx(
        0.5 * math.pi + 3
    )


def test_dubins_curves_are_no_longer_than_hermite_splines_and_join_more_poses():
    rng, arcs, t, joined = (
        np.random.default_rng(2),
        np.empty((3, 2)),
        np.linspace(0, 1, 300),
        [0, 0],
    )
    for x, y, yaw in rng.uniform([0.5, -3, -1.5], [4, 3, 1.5], (200, 3)):
        chord = math.hypot(x, y)
        slopes = chord * np.array([[1, 0], [math.cos(yaw), math.sin(yaw)]])
        spline = CubicHermiteSpline([0, 1], [[0, 0], [x, y]], slopes)
        (dx, dy), (ddx, ddy) = spline(t, 1).T, spline(t, 2).T
        bend = np.abs(dx * ddy - dy * ddx) / np.hypot(dx, dy) ** 3
        length = shortest_curve((0.0, 0.0, 0.0), (x, y, yaw), 1.2, arcs)
        joined[0] += length < 1.5 * chord
        if bend.max() <= 1.2:
            joined[1] += 1
            assert length <= distances_along(spline(t))[-1] + 1e-4
    assert joined[0] > 1.3 * joined[1] > 0


def test_hybrid_turns_round_in_a_corridor():
    route = route_on(CORRIDOR, (9, 0.85, 0), (2, 0.85, math.pi))
    assert len(route.legs) >= 2
    assert sum(leg.length for leg in route.legs if leg.reverse) < 3.0
    assert all(leg.speed.max() <= 0.7 for leg in route.legs if leg.reverse)


@pytest.mark.parametrize(
    "changes",
    [
        {"planner": "astar"},
        {"planner": "corners"},
        {"planner": "rrt", "rrt.time_budget": 0.1},
        {"hybrid.reverse": False},
    ],
)
def test_a_planner_that_cannot_steer_the_route_says_so(changes):
    with pytest.raises(JobError, match=r"be steered|without reversing"):
        route_on(CORRIDOR, (9, 0.85, 0), (2, 0.85, math.pi), **changes)


def test_hybrid_backs_into_a_bay_and_out_of_one():
    bay = plan_of((9, 5), (0, 3, 4, 5), (4.65, 3, 9, 5))
    assert route_on(bay, (1, 1.5, 0), (4.32, 4.4, -math.pi / 2)).legs[-1].reverse
    assert route_on(bay, (4.32, 4.1, math.pi / 2), (1, 1.5)).legs[0].reverse


def test_a_squeeze_is_taken_only_when_there_is_no_other_way():
    wall = (5, 0, 5.1, 1.75), (5, 2.25, 5.1, 4.5)
    assert route_on(plan_of((10, 7), *wall), (2, 2, 0), (8, 2)).length > 8.0
    (leg,) = route_on(plan_of((10, 4.5), *wall), (2, 2, 0), (8, 2)).legs
    assert leg.length < 6.1
    assert leg.at(3.0).speed < 1.1 < 2.0 < leg.speed.max()


def test_hybrid_keeps_clear_and_turns_wide_where_there_is_room():
    hall = plan_of((14, 12), (0, 4, 8, 12))
    (leg,) = route_on(hall, (1, 3, 0), (10, 11)).legs
    assert body_clearance(hall.wall_distance, leg.poses, CAR.body).min() > 0.18
    assert np.abs(leg.curvature).max() < 0.75 * CAR.max_curvature


@pytest.mark.parametrize("resolution", [0.025, 0.12])
def test_other_maps_and_cars(resolution):
    big = updated(CAR, {"body.length": 0.9, "body.width": 0.5, "chassis.wheelbase": 0.55})
    grid = plan_of((14, 8), (6, 0, 6.3, 5), resolution=resolution)
    route_on(grid, (2, 1.5, 3.0), (11, 1.5, 0.0), car=big)


def test_several_goals_are_passed_in_order_without_stopping():
    ring = plan_of((12, 9), (2.4, 2.4, 9.6, 6.6))
    goals = (10.7, 1.3), (10.7, 7.7), (1.3, 7.7), (3, 1.3)
    route = route_on(ring, (3, 1.3, 0), *goals)
    (leg,) = route.legs
    for goal, mark in zip(goals, route.marks):
        assert leg.at(mark)[1:3] == pytest.approx(at(*goal)[:2], abs=0.01)
    assert list(route.marks) == sorted(route.marks)


SHUT_OFF = plan_of((12, 6), (8, 0, 8.1, 2.85), (8, 3.15, 8.1, 6), (3, 4, 5, 6, UNKNOWN))


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(
    ("start", "goal", "error", "words"),
    [
        ((8.05, 1, 0), (2, 2), InputError, "the start .* is in a wall"),
        ((-3, 1, 0), (2, 2), InputError, "the start .* is off the map"),
        ((7.7, 1, 0), (2, 2), InputError, "the start .* body in a wall"),
        ((2, 2, 0), (8.05, 1), InputError, "the goal .* is in a wall"),
        ((2, 2, 0), (2, 1e9), InputError, "the goal .* is off the map"),
        ((2, 2, 0), (4, 5), InputError, "the goal .* is in unknown space"),
        ((2, 2, 0), (7.95, 1), InputError, "the goal .* whichever way it faces"),
        ((2, 2, 0), (10, 2), JobError, "the goal .* is cut off from the start"),
        ((10, 2, 0), (2, 2), JobError, "the start .* is cut off from the goal"),
    ],
)
def test_an_impossible_end_is_named(planner, start, goal, error, words):
    with pytest.raises(error, match=words):
        route_on(SHUT_OFF, start, goal, planner=planner)


def test_unknown_space_is_crossed_only_when_asked():
    grid = plan_of((10, 7), (4, 0, 6, 5, UNKNOWN))
    assert route_on(grid, (1, 1, 0), (9, 1)).length > 11.0
    assert route_on(grid, (1, 1, 0), (9, 1), unknown_is_free=True).length == pytest.approx(8, 0.01)


def test_a_car_at_its_goal_needs_no_route():
    assert Router(CORRIDOR, CAR, RouteGains()).plan(Pose(*at(3, 1, 0)), [at(3.03, 1)]).legs == ()


def test_rrt_repeats_with_its_seed_and_shortens_with_more_samples():
    def length(samples, seed=0):
        gains = RouteGains("rrt", rrt=replace(RouteGains().rrt, samples=samples, time_budget=60))
        return Router(TWO_ROOMS, CAR, gains, seed).plan(Pose(*at(1, 1, 2)), [at(12, 1, 3)]).length

    assert length(300) == length(300)
    assert np.mean([length(3000, k) for k in range(3)]) < np.mean(
        [length(100, k) for k in range(3)]
    )
