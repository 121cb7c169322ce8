"""Logs with a reference pose for each scan, ways to spoil them, and the score of their maps."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tenth.settings import Settings
from tenth_core.car import Car, Lidar
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_evaluation.bags.bag import Bag
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.map_score import Agreement, agreement, reference_walls, rigid_fit
from tenth_experiments.mapping_host import MappingHost
from tenth_localization.mapping.consistency import Verdict
from tenth_simulator.buildings import Building, Robot, drive

ROBOT_CAR = Car(lidar=Lidar(x=0.0))  # of the generated logs


class Log(NamedTuple):
    car: Car
    messages: list[Odometry | Scan]
    reference: Array  # rows of t, x, y, yaw

    @classmethod
    def read(cls, path: Path, car: Car) -> Log:
        """A bag, and the `_reference.csv` beside it."""
        with Bag(path) as bag:
            recording = Recording(bag, car)
            messages = [each for each, _ in recording if isinstance(each, (Odometry, Scan))]
        table = np.loadtxt(path.with_name(f"{path.stem}_reference.csv"), delimiter=",", skiprows=1)
        return cls(recording.car, messages, table)

    @classmethod
    def driven(cls, building: Building, robot: Robot, rng: np.random.Generator) -> Log:
        messages, poses = zip(*drive(building, robot, rng))
        stamps = [each.stamp for each in messages]
        return cls(ROBOT_CAR, list(messages), np.column_stack([stamps, poses]))

    @property
    def scans(self) -> list[Scan]:
        return [each for each in self.messages if isinstance(each, Scan)]

    def poses_at(self, stamps: Array) -> Array:
        t, x, y, yaw = self.reference.T
        return np.column_stack([np.interp(stamps, t, each) for each in (x, y, np.unwrap(yaw))])

    def with_odometry(self, distance: float = 1.0, turn: float = 1.0, veer: float = 0.0) -> Log:
        """Its distance and turn multiplied, and `veer` rad added for each metre."""
        last, pose, side = None, Pose(), math.copysign(1.0, turn)
        messages: list[Odometry | Scan] = []
        for each in self.messages:
            if isinstance(each, Odometry):
                x, y, yaw = (last or each).pose.relative(each.pose)
                step = Pose(distance * x, distance * side * y, turn * yaw + veer * x)
                last, pose = each, pose.compose(step)
                rate = turn * each.yaw_rate + veer * each.speed
                messages.append(Odometry(each.stamp, pose, distance * each.speed, rate))
            else:
                messages.append(each)
        return self._replace(messages=messages)

    def backwards(self) -> Log:
        """From its end to its start, as a robot that reverses all the way."""
        both = self.messages[0].stamp + self.messages[-1].stamp
        messages = [
            Odometry(both - each.stamp, each.pose, -each.speed, -each.yaw_rate)
            if isinstance(each, Odometry)
            else replace(each, stamp=both - each.stamp, time_increment=-each.time_increment)
            for each in self.messages
        ]
        messages.sort(key=lambda each: (each.stamp, isinstance(each, Scan)))
        reference = np.column_stack([both - self.reference[:, 0], self.reference[:, 1:]])
        return Log(self.car, messages, reference[::-1])

    def with_scans(self, kept: list[Scan]) -> Log:
        """Only these scans, which may be altered copies."""
        by_stamp = {each.stamp: each for each in kept}
        found = (by_stamp.get(m.stamp) if isinstance(m, Scan) else m for m in self.messages)
        return self._replace(messages=[each for each in found if each is not None])

    def with_fewer_beams(self, step: int) -> Log:
        return self.with_scans(
            [
                replace(s, ranges=s.ranges[::step].copy(), angle_increment=step * s.angle_increment)
                for s in self.scans
            ]
        )


class Outcome(NamedTuple):
    grid: Grid
    verdict: Verdict
    agreement: Agreement
    pace: float  # times real time, in CPU time


def map_log(log: Log, settings: Settings) -> Outcome:
    host = MappingHost(replace(settings, car=log.car))
    host.warm_up()
    began = time.thread_time()
    for message in log.messages:
        host.hear(message, message.stamp)
    mapper = host.mapper
    verdict, grid = mapper.finish(), mapper.grid()
    pace = (log.messages[-1].stamp - log.messages[0].stamp) / (time.thread_time() - began)
    scans = log.scans
    walls = reference_walls(scans, log.poses_at(np.array([each.stamp for each in scans])))
    guess = rigid_fit(mapper.path[:, :2], log.poses_at(mapper.stamps)[:, :2])
    return Outcome(grid, verdict, agreement(grid, walls, guess), pace)
