"""The stock car against closed forms, and its lidar against a caster that moves with each beam."""

import math

import numpy as np
import pytest

from tenth.plant_settings import PlantSettings
from tenth_core.car import Car, Lidar
from tenth_core.geometry import Pose, arc
from tenth_core.grid import Grid
from tenth_core.parameters import updated
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_core.trajectory import Trajectory
from tenth_simulator.plants import Plant
from tenth_simulator.ray_casting import Fan, RayCaster
from tenth_simulator.simulator import Simulator
from tenth_simulator.stock_car import Tyre, draw_car
from tenth_simulator.stock_plant import StockPlant
from tenth_simulator.stock_sensors import StockLidar

PLAIN = draw_car(0)._replace(
    front=Tyre.of(5.0, 0.6, 1.4),
    rear=Tyre.of(10.0, 0.7, 1.2),
    steer_gain=1.2,
    steer_offset=0.02,
    backlash=0.0,
    ramp=5.13,
    slow_starts=0.0,
    odometry_scale=1.0,
    lidar_yaw=0.0,
    lidar_pitch=0.0,
    lidar_time_offset=0.0,
    lidar_height=0.13,
    wall_height=0.25,
    black_walls=0.0,
)
CELLS = np.full((140, 200), 100, np.int8)
CELLS[2:-2, 2:-2] = 0
ROOM = Grid(CELLS, 0.05, Pose(-3.0, -2.0, 0.0))
EXACT = PlantSettings(lidar_noise=0.0, lidar_dropouts=0.0)


def hold(plant, steer, speed, seconds, since=0.0):
    for now in since + np.arange(0.0, seconds, plant.tick):
        plant.command(Command(now, steer, speed))
        plant.step(now)
    return plant.truth(0.0)


def stock(**changes):
    return StockPlant(PLAIN._replace(**changes), 0.33, Pose())


def scan_from(plant, mount=Lidar()):
    lidar = StockLidar(mount, EXACT, RayCaster(ROOM), np.random.default_rng(0), plant)
    return lidar.scan(1.0, Pose(0.5, 0.0, 0.2), ())


def test_cars_are_drawn_within_the_published_ranges_and_settings_change_only_their_own():
    cars = [draw_car(seed) for seed in range(200)]
    assert 0.33 <= min(car.grip for car in cars) < 0.36
    assert 1.17 < max(car.grip for car in cars) <= 1.2
    assert all(2.59 < car.front.stiffness < min(car.rear.stiffness, 12.01) for car in cars)
    assert 70 < sum(car.has_imu for car in cars) < 130
    other = draw_car(3, PlantSettings(imu="none", least_grip=0.7, most_grip=0.7))
    assert other.grip == pytest.approx(0.7)
    assert not other.has_imu
    assert (
        other._replace(front=cars[3].front, rear=cars[3].rear, has_imu=cars[3].has_imu) == cars[3]
    )


def test_a_gentle_turn_has_the_textbook_understeer():
    gradient = (1 / 5.0 - 1 / 10.0) / 9.81
    expected = 4.0 * 0.02 / (0.33 + gradient * 4.0**2)
    assert hold(stock(), 0.0, 4.0, 4.0).yaw_rate == pytest.approx(expected, rel=0.03)


def test_at_full_lock_it_ploughs_on_at_the_front_tyres_grip():
    truth = hold(stock(), 0.4, 5.0, 5.0)
    assert 0.8 * 0.6 * 9.81 < truth.speed * truth.yaw_rate < 0.6 * 9.81


@pytest.mark.parametrize(("command", "angle"), [(1.0, 0.3956 - 0.01), (-1.0, -0.2956 + 0.01)])
def test_the_steering_has_unequal_limits_and_play(command, angle):
    plant = stock(backlash=0.02)
    hold(plant, command, 0.0, 2.0)
    assert plant.steer == pytest.approx(angle, abs=1e-4)


def test_the_base_ramps_has_a_least_speed_and_may_stutter():
    assert hold(stock(speed_lag=0.02), 0.0, 5.0, 0.5).speed == pytest.approx(2.35, abs=0.2)
    assert hold(stock(), 0.0, 0.14, 1.0).speed == 0.0
    assert hold(stock(slow_starts=1.0), 0.0, 2.0, 0.4).speed <= 0.1


def test_wheels_spin_and_lock_when_the_motor_asks_too_much():
    plant = stock(ramp=math.inf, speed_lag=0.05)
    assert hold(plant, 0.0, 5.0, 0.3).speed < 0.7 * 9.81 * 0.3 < 0.55 * plant.wheel_speed
    hold(plant, 0.0, 5.0, 2.0, since=0.3)
    assert hold(plant, 0.0, 0.0, 0.45, since=2.3).speed > 1.5
    assert plant.wheel_speed < 0.2


def test_the_realistic_plant_follows_the_car_files_steering_and_least_speed():
    changes = {
        "steering": {"gain": 1.2, "offset": -0.03, "backlash": 0.02},
        "motor.least_speed": 0.3,
    }
    plant = Plant(updated(Car(), changes), PlantSettings(), Pose())
    assert hold(plant, 0.2, 0.25, 1.0).speed == 0.0
    assert plant.steer == pytest.approx(0.2)


@pytest.mark.parametrize(("rate", "order"), [(40.0, 1), (15.0, -1)])
def test_each_beam_is_taken_from_where_the_car_then_was(rate, order):
    plant = stock()
    plant.state[3:6] = 4.0, plant._to_rear * 1.5, 1.5
    scan, caster = scan_from(plant, Lidar(rate=rate)), RayCaster(ROOM)
    assert scan.stamp == pytest.approx(1.0 - 0.75 / rate)
    for beam in range(30, 1060, 37):
        ago = scan.time_increment * (1080 - beam if order > 0 else beam)
        origin = Pose(0.5, 0.0, 0.2).compose(arc(-4.0 * ago, -1.5 * ago)).compose(Lidar().pose)
        fan = Fan(scan.angle_min + beam * scan.angle_increment, 1.0, 1, 10.0)
        assert scan.ranges[beam] == pytest.approx(caster.cast(origin, fan)[0], abs=0.015)


def test_a_lean_of_five_degrees_meets_the_floor_at_one_and_a_half_metres():
    plant = stock(hall_depth=3.0, body_side=-1.0)
    level = scan_from(plant).ranges
    plant._inner[2] = math.radians(5.0)  # left side up
    ranges = scan_from(plant).ranges
    assert ranges[180] == pytest.approx(1.49, abs=0.01)
    assert ranges[900] == pytest.approx(level[900] + (3.0 + 0.1) / math.cos(0.2))
    assert 11 <= np.count_nonzero(ranges[:30] < 0.13) <= 23


def test_black_walls_return_little():
    assert np.isfinite(scan_from(stock()).ranges).all()
    assert np.isfinite(scan_from(stock(black_walls=1.0)).ranges).mean() < 0.25


def test_a_black_wall_still_hides_the_floor_behind_it():
    plant = stock(black_walls=1.0)
    plant._inner[2] = math.radians(2.0)  # the floor would be 3.7 m to the right, the wall is 2 m
    ranges = scan_from(plant).ranges[150:210]
    assert (ranges[np.isfinite(ranges)] < 2.2).all()


def test_its_odometry_turns_as_commanded_and_its_gyro_as_the_car_does():
    settings = PlantSettings(kind="stock", imu="fitted", grip_fall=0.5, grip_fall_at=1.0)
    line = Trajectory.from_path(np.array([[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]]), closed=False)
    simulator, heard = Simulator(Car(), settings, ROOM, line, Pose(1.0, 0.0, 0.0), seed=1), []
    simulator.release()
    for _ in range(800):
        simulator.command(Command(simulator.now, 0.25, 1.0))
        heard += simulator.step()
    odometry = [each for each in heard if isinstance(each, Odometry)][-1]
    gyro = [each.yaw_rate for each in heard if isinstance(each, Imu)]
    assert odometry.yaw_rate == pytest.approx(odometry.speed * math.tan(0.25) / 0.3302)
    assert len(gyro) == pytest.approx(200, abs=3)
    bias = simulator.drawn.gyro_bias
    assert np.mean(gyro[-50:]) - bias == pytest.approx(simulator.truth.yaw_rate, rel=0.04)
    assert sum(isinstance(each, Scan) for each in heard) == pytest.approx(160, abs=3)
    assert simulator.plant.grip_share == pytest.approx(0.85, abs=0.001)
