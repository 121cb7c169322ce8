"""`GymDriver` against our own simulator, dressed in f1tenth_gym's observations."""

import math

import numpy as np
import pytest

from tenth import Command, InputError, Pose
from tenth.course import Request, load_course
from tenth.gym import GymDriver
from tenth_core.scan import Scan
from tenth_experiments.benchmarks.gym import drive
from tenth_simulator.simulator import Simulator

TO_CENTRE = 0.17145  # m, the gym's `lr`


class Gym:
    """The classic interface, with the gym's lidar: 1080 beams from the centre, at every step."""

    timestep = 0.01

    def __init__(self):
        lidar = (f"car.lidar.x={TO_CENTRE}", "car.lidar.rate=100")
        self.course = load_course(Request(map="oval", line="oval", plant="benchmark", set=lidar))

    def reset(self, poses):
        course, start = self.course, Pose(*poses[0].tolist()).compose(Pose(-TO_CENTRE))
        settings = course.settings
        self.world = Simulator(settings.car, settings.plant, course.grid, course.line, start)
        return self.step([(0.0, 0.0)])

    def step(self, actions):
        world = self.world
        world.command(Command(world.now, *map(float, actions[0])))
        (scan,) = (each for each in world.step() if isinstance(each, Scan))
        x, y, yaw, speed = world.plant.state[:4].tolist()
        seen = {"scans": np.minimum(scan.ranges, 30.0), "linear_vels_x": speed}
        seen.update(poses_x=x, poses_y=y, poses_theta=yaw, collisions=bool(world.contact()))
        return {key: [value] for key, value in seen.items()}, self.timestep, False, {}


@pytest.fixture(scope="module")
def gym():
    return Gym()


@pytest.fixture(scope="module")
def driver(gym):
    return GymDriver(map="oval", start=np.array(gym.course.start))


def actions(gym, driver, dress, steps=60):
    driver.reset(gym.course.start)
    seen, taken = gym.reset(np.array([driver.start]))[0], []
    for _ in range(steps):
        taken.append(driver.act(dress(seen)))
        seen = gym.step([taken[-1]])[0]
    return taken


@pytest.mark.parametrize("turn", [0.0, math.pi])
def test_it_laps_from_the_scan_and_speed_alone_whichever_way_it_is_put_down(gym, driver, turn):
    centre = gym.course.line
    start = centre.at(3.0).pose.compose(Pose(yaw=turn))
    if turn:
        centre = type(centre).from_path(centre.points[::-1], closed=True)
    run, least_gap = drive(gym, driver, start, centre)
    assert run.outcome == "finished"
    assert run.lap_times[0] < driver.driver.course.line.times[-1] + 1.5  # for the standing start
    assert least_gap > 0.05
    assert np.median(list(run.pose_errors)) < 0.04  # a wrong mount would make it 0.1 m or more


def test_a_start_is_the_centre_of_mass_as_in_the_gym(gym, driver):
    x, y, yaw = gym.course.start
    driver.reset([x, y, yaw])
    rear_axle = (x - TO_CENTRE * math.cos(yaw), y - TO_CENTRE * math.sin(yaw), yaw)
    assert driver.driver.course.start == pytest.approx(rear_axle)
    assert driver.start == pytest.approx((x, y, yaw))


def test_every_form_of_observation_and_every_episode_give_the_same_actions(gym, driver):
    def features(seen):
        return {"agent_0": {"scan": seen["scans"][0], "linear_vel_x": seen["linear_vels_x"][0]}}

    def second_of_two(seen):
        return {
            "scans": [np.ones(1080), *seen["scans"]],
            "linear_vels_x": [9, *seen["linear_vels_x"]],
        }

    classic = actions(gym, driver, lambda seen: seen)
    assert classic[-1][1] > 2.0
    assert actions(gym, driver, features) == classic
    second = GymDriver(map="oval", start=gym.course.start, agent=1)
    assert actions(gym, second, second_of_two) == classic


def test_it_stands_while_the_speed_is_no_number(gym, driver):
    taken = actions(gym, driver, lambda seen: {**seen, "linear_vels_x": [math.nan]})
    assert {speed for _, speed in taken} == {0.0}


@pytest.mark.parametrize(
    ("observation", "words"),
    [
        (({}, 0.01, False, {}), "first item of what the gym's reset"),
        ({"agent_0": {"pose_x": 1.0, "linear_vel_x": 0.0}}, "no scan and speed for agent 0"),
        ({"scans": [], "linear_vels_x": []}, "no scan and speed for agent 0"),
        ({"scans": np.ones(1080), "linear_vels_x": [0.0]}, "one row of ranges"),
    ],
)
def test_a_wrong_observation_is_named(driver, observation, words):
    with pytest.raises(InputError, match=words):
        driver.act(observation)


@pytest.mark.parametrize(
    "wrong", [{"agent": -1}, {"timestep": 0.1}, {"field_of_view": 270}, {"start": np.zeros((2, 3))}]
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        GymDriver(map="oval", **wrong)
