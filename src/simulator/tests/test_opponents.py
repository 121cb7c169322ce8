"""The simulated opponents, and their keys in a scenario."""

import math

import numpy as np
import pytest

from tenth.plant_settings import PlantSettings
from tenth.scenario import Scenario, read_scenario
from tenth.scenario_actors import CarRole, Manner
from tenth_core.car import Car
from tenth_core.collision import Shape, wall_gap
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.signals import Command
from tenth_simulator.actors import Walker, visible
from tenth_simulator.generator import race_track
from tenth_simulator.opponents import Stage, cast
from tenth_simulator.simulator import Simulator

GRID, CENTRE = race_track(seed=5, width=1.8)
LINE = CENTRE.with_speeds(5.0)


def watch(role, seconds, seed=0, driver=None):
    """The opponent's shapes, and its speeds between them, at 200 Hz."""
    scenario, settings = Scenario(actors=(role,)), PlantSettings(beams=60)
    simulator = Simulator(Car(), settings, GRID, LINE, LINE.at(0.0).pose, scenario, seed, driver)
    simulator.release()
    shapes = []
    for _ in range(round(200 * seconds)):
        simulator.step()
        shapes += simulator.actors
    return shapes, 200.0 * np.hypot(*np.diff(np.array(shapes)[:, :2], axis=0).T)


def test_sudden_braking_is_flat_out_and_ends():
    _, speeds = watch(CarRole(3.0, 0.8, None, Manner(brakes=((2.0, 1.0),))), 5.0)
    assert speeds[[390, 440, 590, 990]] == pytest.approx(
        [4.0, 4.0 - 0.2 * 9.51, 0.0, 4.0], abs=0.15
    )


@pytest.mark.parametrize(("weave", "reached"), [(0.3, 0.3), (2.0, 0.9 - 0.155 - 0.12)])
def test_a_weave_is_as_wide_as_asked_or_as_the_walls_allow(weave, reached):
    shapes = watch(CarRole(3.0, 1.0, None, Manner(weave)), 8.0)[0][::10]
    offsets = [LINE.project(shape.x, shape.y).cross_track for shape in shapes]
    assert (min(offsets), max(offsets)) == pytest.approx((-reached, reached), abs=0.12)
    assert min(wall_gap(GRID.wall_distance, shape, 0.1) for shape in shapes) > 0.0


def test_noise_has_its_size_and_follows_the_seed():
    role = CarRole(3.0, 0.8, None, Manner(noise=0.05))
    speeds = [watch(role, 6.0, seed)[1][400:] for seed in range(8)]
    assert np.std(speeds) == pytest.approx(0.05 * 4.0, rel=0.4)
    assert watch(role, 1.5, seed=1)[0] == watch(role, 1.5, seed=1)[0] != watch(role, 1.5)[0]


def test_a_driver_gets_a_slower_car_and_a_lidar_that_sees_us():
    class Straight:
        def __init__(self, car):
            self.speed = car.limits.top_speed

        def on_scan(self, scan, now):
            ahead.append(scan.ranges[len(scan.ranges) // 2])
            return Command(now, 0.0, self.speed)

        def warm_up(self, *_):
            pass

        on_odometry = on_drive = warm_up

    ahead = []
    _, speeds = watch(CarRole(-1.5, 0.1, driver="gap"), 0.6, driver=Straight)
    assert speeds[-1] == pytest.approx(0.8, abs=0.02)
    assert np.nanmax(ahead) == pytest.approx(1.5 - 0.275 - Car().body.rear, abs=0.07)


def chased(role, offset, behind, seconds):
    """The opponent's places on the line and its speeds, with us `behind` it at `offset`."""
    us = []
    stage = Stage(
        Car(), GRID, None, LINE, LINE.at(0.0).pose, np.random.default_rng(0), lambda _: us
    )
    car, places = cast(role, stage), []
    for _ in range(round(100 * seconds)):
        places.append(LINE.project(car.shape.x, car.shape.y))
        us[:] = [Shape(*LINE.at(places[-1].s - behind).pose.compose(Pose(0.0, offset)))]
        car.advance(0.01)
    return np.array(places)[:, 1], 100.0 * np.diff(np.array(places)[:, 0])


@pytest.mark.parametrize(("behind", "reached"), [(2.0, 0.4), (0.3, 0.0), (6.0, 0.0)])
def test_a_blocker_covers_our_side_but_not_when_we_are_alongside_or_far(behind, reached):
    offsets, _ = chased(CarRole(8.0, 0.6, None, Manner(blocks=0.5)), 0.4, behind, 4.0)
    assert offsets[-1] == pytest.approx(reached, abs=0.06)


@pytest.mark.parametrize(("behind", "slowest"), [(1.5, 0.0), (3.0, 3.0)])
def test_a_brake_test_comes_only_when_we_are_near(behind, slowest):
    _, speeds = chased(CarRole(8.0, 0.6, None, Manner(brake_test=1.5)), 0.0, behind, 4.0)
    assert speeds[250:].min() == pytest.approx(slowest, abs=0.15)


def test_a_boxed_car_shows_twelve_centimetres_at_its_tail_and_is_touched_as_a_whole():
    stage = Stage(Car(), GRID, None, LINE, LINE.at(0.0).pose, np.random.default_rng(0), list)
    car = cast(CarRole(3.0, 0.0, box=0.12), stage)
    assert (car.shape[3:5], visible(car)[3:5]) == ((0.58, 0.31), (0.12, 0.12))
    assert Pose(*car.shape[:3]).relative(Pose(*visible(car)[:3])).x == pytest.approx(-0.23)


def test_a_walker_leaves_at_the_next_end_of_its_path():
    walker, radii = Walker(np.array([[1.0, 2.0], [1.0, 4.0]]), 1.0, 0.2, leaves=2.5), []
    for _ in range(12):
        walker.advance(0.5)
        radii.append(walker.shape.radius)
    assert (radii, walker.shape[:2]) == ([0.2] * 7 + [0.0] * 5, (1.0, 2.0))


def test_a_cars_keys_are_read(tmp_path):
    car = "{kind: car, weave: 0.2, noise: 0.03, brakes: [{at: 3, for: 1}, {at: 9}]}"
    (tmp_path / "s.yaml").write_text(f"actors: [{car}, {{kind: car, driver: gap}}]")
    first, second = read_scenario(tmp_path / "s.yaml").actors
    assert (first.manner[:3], second.driver) == ((0.2, 0.03, ((3.0, 1.0), (9.0, math.inf))), "gap")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("weave: -1", "weave is -1, below 0"),
        ("noise: 5", "noise is 5, above 0.5"),
        ("driver: me", "unknown driver 'me'"),
        ("brakes: 3", "brakes must be a list"),
        ("driver: gap, weave: 0.1", "weave and noise are for a car that keeps to a line"),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, complaint):
    (tmp_path / "s.yaml").write_text(f"actors: [{{kind: car, {keys}}}]")
    with pytest.raises(InputError, match=f"actors, item 1: {complaint}"):
        read_scenario(tmp_path / "s.yaml")
