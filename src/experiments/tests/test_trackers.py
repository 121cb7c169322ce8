"""Every tracker in a closed loop with the realistic plant."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth.settings import load_settings
from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.ilqr import backward_pass
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_experiments.tracker_rollout import TrackerRollout
from tenth_simulator.generator import race_track
from tenth_tracking.follower import TRACKERS
from tenth_tracking.mpc import controller

every_tracker = pytest.mark.parametrize("tracker", TRACKERS)
STRAIGHT = Trajectory.from_path(np.linspace([4.0, -7.0], [64.0, -7.0], 601))


@pytest.fixture(scope="module")
def loop():
    return race_track(seed=5).centre_line


def rollout(start, *assignments, tracker="mpc"):
    start = Pose(*start.poses[0].tolist()) if isinstance(start, Trajectory) else start
    return TrackerRollout(
        load_settings(assignments=[f"tracking.tracker={tracker}", *assignments]), start
    )


def s_bend(reverse=False):
    x = np.linspace(0.0, 6.0, 70)
    points = Pose(-3.0, 8.0, 2.5).apply(np.column_stack([x, 0.6 * np.sin(0.9 * x)]))
    return Trajectory.from_path(points, reverse=reverse)


def settle(car, seconds):
    """The true states over that time."""
    return [car.step() or car.truth for _ in range(round(seconds / car.period))]


@every_tracker
def test_a_lap_from_standstill_and_over_the_seam(tracker, loop):
    line = profiled(loop, Car(), cap=3.5)
    errors = rollout(line.at(20.0).pose, tracker=tracker).drive(line)
    assert errors.share_driven == 1.0
    assert errors.worst < 0.15


@every_tracker
@pytest.mark.parametrize("reverse", [False, True])
def test_an_open_trajectory_from_rest_to_rest_at_its_end(tracker, reverse):
    line = profiled(s_bend(reverse), Car(), cap=2.5, start_speed=0.0)
    car = rollout(line, tracker=tracker)
    assert car.drive(line).worst < 0.1
    settle(car, 1.5)
    miss = Pose(*line.poses[-1]).relative(car.truth.pose)
    assert abs(miss.x) < 0.03
    assert abs(miss.y) < 0.06
    assert abs(car.truth.speed) < 0.005


@pytest.mark.parametrize("lag", [0.05, 0.1, 0.3])
@pytest.mark.parametrize(("length", "cap"), [(0.15, 8.0), (1.0, 0.3), (20.0, 8.0)])
def test_the_stop_is_exact_at_any_speed_with_any_motor(lag, length, cap):
    line = profiled(STRAIGHT.section(0.0, length), Car(), cap)
    car = rollout(line, f"car.motor.lag={lag}", f"car.motor.braking_lag={lag}")
    car.follower.on_trajectory(line)
    assert settle(car, 6.0)[-1].pose.x == pytest.approx(4.0 + length, abs=0.03)


def test_a_car_that_runs_out_of_trajectory_stops():
    car = rollout(STRAIGHT)
    car.follower.on_trajectory(STRAIGHT.section(0.0, 3.0).with_speeds(2.0))
    end = settle(car, 4.0)[-1]
    assert abs(end.speed) < 0.005
    assert 7.0 < end.pose.x < 7.7


@every_tracker
@pytest.mark.parametrize("start", [Pose(9.0, -4.5, 0.7), Pose(9.0, -7.3, 3.0)])
def test_the_way_back_from_far_off_or_facing_backwards(tracker, start):
    car = rollout(start, tracker=tracker)
    car.follower.on_trajectory(STRAIGHT.with_speeds(1.5))
    end = settle(car, 13.0)[-1].pose
    assert (end.y, end.yaw) == pytest.approx((-7.0, 0.0), abs=0.03)


@every_tracker
def test_a_lap_at_racing_pace_on_a_slippery_floor(tracker, loop):
    """Steering for the steady turn alone once took up the slip angle too late, and slid off."""
    line = profiled(loop, Car())
    errors = rollout(line, "plant.grip=0.9", "plant.delay=1.1", tracker=tracker).drive(line)
    assert errors.share_driven == 1.0
    assert errors.worst < 0.2


def test_switching_while_driving(loop):
    line = profiled(loop, Car(), cap=4.0)
    car = rollout(line)
    for tracker in 2 * TRACKERS:
        car.follower.gains = replace(car.follower.gains, tracker=tracker)
        assert car.drive(line, distance=4.0).worst < 0.15


def test_prediction_is_what_holds_a_late_car(loop):
    line, late = profiled(loop, Car(), cap=5.0), "car.steering.delay=0.12"
    predicted = rollout(line, late).drive(line)
    assert predicted.worst < 0.08
    assert rollout(line, late, "tracking.predict=false").drive(line).rms > 3.0 * predicted.rms


def test_the_mit_laws_slow_the_car_as_it_steers():
    angles = np.linspace(0.0, math.tau, 100, endpoint=False)
    circle = Trajectory.from_path(1.6 * np.column_stack([np.cos(angles), np.sin(angles)]), True)
    laws = ("tracking.speed.law=mit", "tracking.pure_pursuit.law=mit")
    car = rollout(circle, *laws, tracker="pure_pursuit")
    car.follower.on_trajectory(circle.with_speeds(3.0))
    speed = settle(car, 4.0)[-1].speed
    assert speed == pytest.approx(4.0 - 3.0 * car.plant.steer / 0.4189, abs=0.03)
    assert speed < 2.6


@pytest.mark.parametrize("plant", ["realistic", "benchmark"])
def test_the_speed_falls_as_fast_as_planned(plant):
    """A held command brakes less than a continuous one, which once left the car far too fast."""
    car = rollout(STRAIGHT, f"plant.kind={plant}")
    limits = load_settings(assignments=[f"plant.kind={plant}"]).car
    line = profiled(STRAIGHT, limits, np.where(STRAIGHT.s < 20.0, 8.0, 2.0))
    car.drive(line, distance=20.0)
    assert car.truth.speed < 2.4


def test_learning_grip_takes_out_most_of_the_error(loop):
    line = profiled(loop, Car())
    fixed = rollout(line, "plant.grip=1.1", "tracking.learn_grip=false").drive(line)
    car = rollout(line, "plant.grip=1.1")
    assert car.drive(line).rms < 0.5 * fixed.rms


def test_the_mpc_at_racing_pace_with_a_car_that_is_not_as_described(loop):
    line = profiled(loop, Car())
    car = rollout(line, "plant.mass=1.1", "plant.grip=0.9", "plant.delay=1.1")
    errors = car.drive(line)
    assert errors.share_driven == 1.0
    assert errors.worst < 0.1
    assert car.follower.fallbacks == 0


@pytest.mark.parametrize("shove", [-0.6, 0.6])
@pytest.mark.parametrize("where", [8.0, 14.0, 20.0, 26.0])
def test_the_mpc_comes_back_at_racing_pace_without_a_spin(loop, shove, where):
    line = profiled(loop, Car())
    errors = rollout(line).drive(line, 2.0 * where, shove)
    assert errors.share_driven == 1.0
    assert errors.worst < 0.7
    assert abs(errors.cross_track[-1]) < 0.15


def test_the_mpc_on_pieces_that_are_replaced_at_every_command_and_end_in_a_sudden_stop(loop):
    line = profiled(loop, Car())
    car = rollout(line)
    for _ in range(200):
        s, error = line.project(*car.truth.pose[:2])
        assert abs(error) < 0.08
        stop = car.now > 2.0
        car.follower.on_trajectory(
            line.section(s, 10.0).with_speeds(0.0) if stop else line.section(s, 10.0)
        )
        car.step()
    assert s > 8.0
    assert abs(car.truth.speed) < 0.005


def test_pure_pursuit_stands_in_while_solves_fail(loop, monkeypatch):
    def broken(dynamics, residuals, bounds, policy):
        return backward_pass(dynamics * math.nan, residuals, bounds, policy)

    line = profiled(loop, Car(), cap=4.0)
    car = rollout(line)
    car.drive(line, distance=5.0)
    with monkeypatch.context() as patch:
        patch.setattr(controller, "_solve", controller._solve.py_func)
        patch.setattr(controller, "backward_pass", broken)
        errors = car.drive(line, distance=10.0)
    assert errors.worst < 0.15
    assert car.follower.fallbacks == len(errors.cross_track)
    assert "fallbacks" in car.follower.health().detail
    car.drive(line, distance=5.0)
    assert car.follower.fallbacks == len(errors.cross_track)


@pytest.mark.parametrize("tracker", ["lateral_speed", "stanley", "map"])
def test_a_slow_servo_does_not_make_the_commands_swing(tracker):
    car = rollout(Pose(4.0, -6.9), "car.steering.lag=0.12", tracker=tracker)
    car.follower.on_trajectory(STRAIGHT.with_speeds(7.0))
    settle(car, 4.0)
    state, steers = car.truth, []
    for _ in range(12):
        command = car.follower.on_state(state, car.now)
        steers.append(command.steer)
        car.step()
        state = car.truth
    assert np.abs(np.diff(steers)).max() < 0.01
