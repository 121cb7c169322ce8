"""Cars fitted to one real drive, predicting another; and the stock plant fed the real commands."""

from __future__ import annotations

import itertools
import math
import time
from typing import Iterator, Sequence

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from tenth_core.car import Car
from tenth_core.geometry import Array, Pose
from tenth_core.signals import Command
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bench import Figure, real_data
from tenth_experiments.benchmarks import Bench
from tenth_experiments.identifying import fit_bags, read_drive
from tenth_identification.drive import STEP, Drive
from tenth_identification.response import delayed, predict
from tenth_simulator.stock_car import draw_car
from tenth_simulator.stock_plant import StockPlant

_CARS = (("penn_1", "penn_2", "penn_4"), ("zurich_1", "zurich_2", "zurich_3"))
_TARGETS = {("penn_2", "penn_1"): 0.30, ("penn_4", "penn_2"): 0.30, ("zurich_2", "zurich_1"): 0.46}
_WHEELBASE = 0.3302
_KINEMATIC = (1.0, 0.0, 0.0, 1e-3, 0.0)


def measure(bench: Bench) -> Iterator[Figure | str]:
    start = bench.request.settings().car
    for names in _CARS:
        paths = {name: real_data(f"drives/{name}.bag") for name in names}
        drives = {name: read_drive(path, start, Choices())[0] for name, path in paths.items()}
        cars = {}
        for name, path in paths.items():
            began = time.process_time()
            cars[name] = fit_bags([path], start).car
            share = 120.0 / (len(drives[name].times) * STEP)
            spent = share * (time.process_time() - began)
            yield Figure(f"{name}: CPU time to read and fit, for two minutes", spent, "s", 20.0)
        yield from _pairs(drives, cars)
        for name, drive in drives.items():
            yield from _stock_cars(name, drive, 5 if bench.quick else 30)
    for name in _CARS[1][:2]:
        fit = fit_bags([paths[name]], start, Choices(imu="none"))
        other = next(each for each in _CARS[1] if each != name)
        error = _rmse(drives[other], *predict(drives[other], fit.car).T)
        yield Figure(f"{name} by its scans alone, predicting {other}", error, "rad/s", 0.46)


def _pairs(drives: dict[str, Drive], cars: dict[str, Car]) -> Iterator[Figure | str]:
    rough = {name: _rough_fit(drive) for name, drive in drives.items()}
    for fitted, other in itertools.permutations(drives, 2):
        drive = drives[other]
        error = _rmse(drive, *predict(drive, cars[fitted]).T)
        rival = _rmse(drive, drive.times, _rough_model(drive, rough[fitted]))
        kinematic = _rmse(drive, drive.times, _rough_model(drive, _KINEMATIC))
        title = f"{fitted} predicting {other} (rough fit {rival:.3f}, kinematic {kinematic:.2f})"
        yield Figure(title, round(error, 3), "rad/s", _TARGETS.get((fitted, other), math.inf))


def _rmse(drive: Drive, times: Array, yaw_rates: Array) -> float:
    """Over all of the gyro's messages."""
    stamps, measured = drive.gyro.T
    return math.sqrt(np.mean((np.interp(stamps, times, yaw_rates) - measured) ** 2))


def _rough_model(drive: Drive, numbers: Sequence[float]) -> Array:
    """v tan(gain * command + offset) / (L + K v^2), with the command delayed and lagged."""
    gain, offset, delay, lag, understeer = numbers
    kept, speed = math.exp(-STEP / lag), drive.wheel_speed
    steer = lfilter([1.0 - kept], [1.0, -kept], delayed(drive.steering, delay))
    return np.asarray(speed * np.tan(gain * steer + offset) / (_WHEELBASE + understeer * speed**2))


def _rough_fit(drive: Drive) -> list[float]:
    stamps, measured = drive.gyro.T
    found = least_squares(
        lambda numbers: np.interp(stamps, drive.times, _rough_model(drive, numbers)) - measured,
        [1.0, 0.0, 0.08, 0.08, 0.02],
        bounds=([0.3, -0.2, 0.0, 0.005, -0.01], [3.0, 0.2, 0.5, 0.5, 0.2]),
    )
    return list(found.x)


def _stock_cars(name: str, drive: Drive, count: int) -> Iterator[Figure]:
    """The recorded cars had no ramp, so the drawn ones are given none."""
    real = float(np.percentile(np.abs(drive.gyro[:, 1]), 99))
    commands = list(zip(drive.steering.tolist(), delayed(drive.wheel_speed, -0.1).tolist()))
    highest = []
    for seed in range(count):
        plant = StockPlant(draw_car(seed)._replace(ramp=math.inf), _WHEELBASE, Pose(), seed)
        yaw_rates = []
        for tick, command in enumerate(commands):
            plant.command(Command(tick * STEP, *command))
            plant.step(tick * STEP)
            yaw_rates.append(plant.state[5])
        highest.append(np.percentile(np.abs(yaw_rates), 99))
    low, middle, high = np.percentile(highest, [0, 50, 100])
    title = f"{name}: 99 % yaw rate of {count} stock cars, {low:.1f} to {high:.1f}; real {real:.1f}"
    yield Figure(title, round(middle, 2), "rad/s", round(1.25 * real, 2), round(0.7 * real, 2))
