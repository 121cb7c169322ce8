"""The plants against commonroad-vehicle-models, and against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

from tenth.plant_settings import PlantSettings, under_benchmark_conditions
from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.parameters import updated
from tenth_core.signals import Command
from tenth_simulator.plants import Plant

# CommonRoad's model has one cornering stiffness for both axles.
EVEN_CAR = updated(Car(), {"chassis": {"front_stiffness": 5.0, "rear_stiffness": 5.0}})


def commonroad():
    p = parameters_vehicle2()
    p.m, p.I_z, p.h_s, p.a, p.b = 3.74, 0.04712, 0.074, 0.15875, 0.17145
    p.tire.p_dy1, p.tire.p_ky1 = 1.0489, -5.0 * 1.0489
    p.steering.min, p.steering.max, p.steering.v_min, p.steering.v_max = -1, 1, -9, 9
    p.longitudinal.a_max, p.longitudinal.v_switch = 20.0, 50.0
    return p


def drive(plant, seconds, steer, speed):
    """Rows of time and state, under commands that are functions of time."""
    rows = []
    for now in np.arange(0.0, seconds, plant.tick):
        rows.append([now, *plant.state])
        plant.command(Command(now, steer(now), speed(now)))
        plant.step(now)
    return np.array(rows)


def rolling(car, settings, speed):
    plant = Plant(car, settings, Pose(2.0, -1.0, 0.4))
    plant.state[3] = speed
    return plant


def test_the_benchmark_plant_takes_commonroads_euler_steps():
    plant = rolling(*under_benchmark_conditions(EVEN_CAR, PlantSettings()), 3.0)
    t, x, y, yaw, speed, slip, rate, steer = drive(
        plant, 3.0, lambda t: 0.15 * math.sin(3 * t), lambda t: 4 + 2 * math.sin(2 * t)
    ).T
    state, p = np.array([x[0], y[0], 0.0, 3.0, 0.4, 0.0, 0.0]), commonroad()
    for inputs in zip(np.diff(steer) / 0.01, np.diff(speed) / 0.01):
        state = state + 0.01 * np.array(vehicle_dynamics_st(list(state), list(inputs), p))
    assert len(t) == 300
    assert state == pytest.approx(
        [each[-1] for each in (x, y, steer, speed, yaw, rate, slip)], abs=1e-6
    )


def test_the_realistic_plant_follows_commonroad_while_its_tyres_are_linear():
    plant = rolling(EVEN_CAR, PlantSettings(), 4.0)
    t, x, y, yaw, speed, _, rate, steer = drive(
        plant, 4.0, lambda t: 0.03 * math.sin(2 * t), lambda t: 4 + 0.7 * math.sin(2 * t)
    ).T
    inputs, p = (np.gradient(steer, t), np.gradient(speed, t)), commonroad()
    theirs = solve_ivp(
        lambda now, state: vehicle_dynamics_st(
            list(state), [np.interp(now, t, u) for u in inputs], p
        ),
        (0, t[-1]),
        [x[0], y[0], 0, 4, 0.4, 0, 0],
        t_eval=t,
        max_step=0.01,
    ).y
    assert np.ptp(yaw) > 0.3
    assert np.abs(theirs[5] - rate).max() < 0.01
    assert np.hypot(theirs[0] - x, theirs[1] - y).max() < 0.03


@pytest.mark.parametrize("speed", [0.4, -0.4])
@pytest.mark.parametrize("kind", ["realistic", "benchmark"])
def test_at_a_crawl_it_turns_as_ackermann_says(kind, speed):
    plant = Plant(Car(), PlantSettings(kind=kind), Pose())
    rows = drive(plant, 3.0, lambda _: 0.3, lambda _: speed)
    assert rows[-100:, 6].mean() == pytest.approx(speed * math.tan(0.3) / 0.3302, rel=0.04)


def test_realistic_tyres_give_no_more_than_their_friction():
    rows = drive(rolling(Car(), PlantSettings(), 7.0), 1.0, lambda _: 0.4, lambda _: 7.0)
    t, _, _, _, forward, sideways, rate, _ = rows.T
    assert 8.5 < (np.gradient(sideways, t) + forward * rate).max() < 1.0489 * 9.81


def test_hard_braking_in_a_fast_turn_spins_the_car_and_gentle_braking_does_not():
    def worst_slip(braking):
        rows = drive(
            rolling(Car(), PlantSettings(), 7.0),
            2.0,
            lambda _: 0.035,
            lambda t: max(7 - braking * max(t - 1, 0), 0),
        )
        return np.abs(np.arctan2(rows[:, 5], rows[:, 4])).max()

    assert worst_slip(1.0) < 0.2
    assert worst_slip(9.0) > 0.7


def test_steering_waits_50_ms_and_keeps_its_rate_and_limit():
    rows = drive(Plant(Car(), PlantSettings(), Pose()), 0.6, lambda _: 1.0, lambda _: 0.0)
    assert rows[np.flatnonzero(rows[:, 7])[0], 0] == pytest.approx(0.055)
    assert np.diff(rows[:, 7]).max() == pytest.approx(3.2 * 0.005)
    assert rows[-1, 7] == pytest.approx(0.4189, abs=1e-4)


def test_the_base_brakes_after_a_fifth_of_a_second_of_silence():
    plant, speeds = rolling(Car(), PlantSettings(), 2.0), []
    plant.command(Command(0.0, 0.0, 2.0))
    for tick in range(300):
        plant.step(0.005 * tick)
        speeds.append(plant.truth(0.0).speed)
    assert speeds[39] == pytest.approx(2.0)
    assert speeds[41] < 1.95
    assert speeds[-1] < 0.001
