"""Recordings of real cars, through the same path as `tenth replay`."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Iterator

import numpy as np
from scipy.spatial import cKDTree

from tenth.course import Request
from tenth_core import wiring
from tenth_core.geometry import Array, Pose, wrap
from tenth_core.messages import pose_from
from tenth_core.signals import CarState
from tenth_core.surroundings import Surroundings
from tenth_evaluation.bags.bag import Bag, stamp_of
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bench import Figure, real_data
from tenth_experiments.benchmarks import Bench
from tenth_experiments.mapping_host import mapper_of
from tenth_experiments.replay import car_for
from tenth_localization.mapping.saving import save_map

_TURTLEBOT_START = Pose(6.81, -8.37, 1.723)
_FAST = 4.0  # m/s; nobody walks like this
_CLEAR = (2.0, 0.3)  # m along the way and to each side of it that must be free of hits
_LAST_STRETCH = 1.0  # m before the line's end, where the car may rightly stop
_STOP = 0.05  # m/s


@dataclass
class Replayed:
    """For each scan, what the car made of it."""

    states: list[CarState] = field(default_factory=list)
    scenes: list[Surroundings] = field(default_factory=list)
    speeds: list[float] = field(default_factory=list)  # of the newest command

    @property
    def lost(self) -> float:
        return 100.0 * float(np.mean([not state.sure for state in self.states]))

    def errors(self, reference: Array) -> tuple[Array, Array]:
        """Distance (cm) and heading (degrees) from rows of t, x, y and yaw."""
        stamps, x, y, yaw = np.array([(each.stamp, *each.pose) for each in self.states]).T
        true = _at(reference, stamps)
        turns = [abs(wrap(turn)) for turn in yaw - true[:, 2]]
        return 100.0 * np.hypot(x - true[:, 0], y - true[:, 1]), np.degrees(turns)


def measure(bench: Bench) -> Iterator[Figure]:
    runs = (3,) if bench.quick else (1, 2, 3)
    with tempfile.TemporaryDirectory() as folder:
        for run in runs:
            yield from _zurich(bench.request, f"zurich_{run}")
        for run in runs:
            yield from _racecar(bench.request, f"racecar_{run}", Path(folder))
        request = replace(bench.request, map=str(real_data("drives/mac_1st_floor_final.yaml")))
        lost = replayed("turtlebot", request, _TURTLEBOT_START).lost
        yield Figure("turtlebot: lost", lost, "%", at_most=0.0)
        yield Figure("pioneer, on its own map: lost", _pioneer(bench, Path(folder)), "%", at_most=0)


def replayed(name: str, request: Request, start: Pose, choices: Choices = Choices()) -> Replayed:
    result, settings = Replayed(), request.settings()
    with Bag(real_data(f"drives/{name}")) as bag:
        recording = Recording(bag, settings.car, choices)
        car = car_for(request, replace(settings, car=recording.car), start)
        for message, now in recording:
            answer = car.hear(message, now)
            if answer.seen and answer.state:
                command = car.host.latest.get(wiring.DRIVE)
                result.states.append(answer.state)
                result.scenes.append(answer.seen)
                result.speeds.append(command.speed if command else 0.0)
    return result


def _zurich(request: Request, name: str) -> Iterator[Figure]:
    with Bag(real_data(f"drives/{name}.bag")) as bag:
        poses = bag.read(["/reference_pose"])
        reference = np.array(
            [(stamp_of(each, now), *pose_from(each.pose)) for _, now, each in poses]
        )
    request = replace(
        request, map=str(real_data("drives/IPZ20.yaml")), set=("car.lidar.rate=25", *request.set)
    )
    for title, imu, targets in (("with the IMU", "", (7, 15)), ("without", "none", (10, 25))):
        result = replayed(f"{name}.bag", request, _start_of(reference), Choices(imu=imu))
        median, high = np.percentile(result.errors(reference)[0], [50, 95])
        yield Figure(f"{name}, {title}: median error", median, "cm", at_most=targets[0])
        yield Figure(f"{name}, {title}: 95th percentile", high, "cm", at_most=targets[1])


def _racecar(request: Request, name: str, folder: Path) -> Iterator[Figure]:
    reference = np.loadtxt(real_data(f"drives/{name}_reference.csv"), delimiter=",", skiprows=1)
    way, line = _driven_way(reference), folder / f"{name}.csv"
    np.savetxt(line, way, delimiter=",", header="x,y", comments="")
    stata = str(real_data("maps/stata_basement.yaml"))
    request = replace(request, map=stata, line=str(line), car=request.car or "racecar")
    result = replayed(f"{name}.bag", request, _start_of(reference))
    distances, headings = result.errors(reference)
    fast = np.mean([sum(each.speed > _FAST for each in seen.objects) for seen in result.scenes])
    clear = np.array([_is_clear(way, reference, seen) for seen in result.scenes])
    stops = 100.0 * float(np.mean(np.array(result.speeds)[clear] < _STOP))
    yield Figure(f"{name}: lost", result.lost, "%", at_most=3.0)
    heading = float(np.percentile(headings, 95))
    yield Figure(f"{name}: heading, 95th percentile", heading, "deg", at_most=4)
    yield Figure(f"{name}: worst error", distances.max(), "cm", at_most=60.0)
    yield Figure(f"{name}: objects a scan faster than {_FAST:g} m/s", float(fast), at_most=0.02)
    yield Figure(f"{name}: stops, of {clear.sum()} scans of a clear way", stops, "%", at_most=5.0)


def _pioneer(bench: Bench, folder: Path) -> float:
    settings, made = bench.request.settings(), folder / "pioneer.yaml"
    with Bag(real_data("drives/pioneer.bag")) as bag:
        save_map(mapper_of(Recording(bag, settings.car), settings), made)
    return replayed("pioneer.bag", replace(bench.request, map=str(made)), Pose()).lost


def _at(reference: Array, stamps: Array) -> Array:
    times, x, y, yaw = reference.T
    return np.column_stack([np.interp(stamps, times, each) for each in (x, y, np.unwrap(yaw))])


def _start_of(reference: Array) -> Pose:
    return Pose(*reference[0, 1:].tolist())


def _driven_way(reference: Array) -> Array:
    """Its points (n, 2), each 0.1 m or more from the last."""
    way = [reference[0, 1:3]]
    for point in reference[:, 1:3]:
        if np.hypot(*(point - way[-1])) >= 0.1:
            way.append(point)
    return np.array(way)


def _is_clear(way: Array, reference: Array, seen: Surroundings) -> bool:
    """Whether nothing that the scan shows, still or moving, is on the next stretch of the way."""
    pose = Pose(*_at(reference, np.array([seen.stamp]))[0].tolist())
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(way, axis=0).T)))
    along -= along[np.argmin(np.hypot(*(way - pose[:2]).T))]
    if along[-1] < _LAST_STRETCH:
        return False
    things = np.vstack([seen.still_points, *([each.x, each.y] for each in seen.movers)])
    stretch = cKDTree(way[(along >= 0.0) & (along <= _CLEAR[0])])
    return bool(stretch.query(seen.frame_in(pose).apply(things))[0].min() > _CLEAR[1])
