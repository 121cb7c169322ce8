"""From bags to a car file and its page: what `tenth identify` does."""

from __future__ import annotations

import logging
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Iterable, Iterator, Sequence

from tenth_core.car import Car
from tenth_core.errors import JobError
from tenth_core.files.text import about, replacing, unused_name, write_csv
from tenth_core.motion import MotionEstimator, MotionGains
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_environment_builder.scan_filter import ScanFilter
from tenth_evaluation.bags.bag import SCAN, Bag
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.recording import Message, Recording
from tenth_evaluation.fit_page import fit_rows, fit_summary, write_fit_page
from tenth_identification.car_file import write_car
from tenth_identification.drive import Drive
from tenth_identification.fitting import Fit, check_drive, identify, rms_errors
from tenth_identification.response import predict
from tenth_identification.sensors import odometry_is_reversed

_log = logging.getLogger(__name__)


def read_drive(path: Path, car: Car, choices: Choices, sensors: bool = True) -> tuple[Drive, Car]:
    """Also `car` with the bag's mounts. Without `sensors`, only commands and odometry are read."""
    with Bag(path) as bag:
        scans = sensors and choices.scan != "none" and bool(bag.topics(SCAN))
        recording = Recording(bag, car, choices if sensors else replace(choices, imu="none"), scans)
        recording.require(Command, Odometry)
        for note in recording.notes:
            _log.info("%s: %s", path, note)
        drive = Drive.of(str(path), filtered((message for message, _ in recording), recording.car))
    check_drive(drive)
    return drive, recording.car


def filtered(messages: Iterable[Message], car: Car) -> Iterator[Message]:
    """With the scans as the car's own filter leaves them, but for the time offset."""
    scan_filter, estimator = (
        ScanFilter(car),
        MotionEstimator(car, MotionGains(learn_handling=False)),
    )
    seen = False
    for message in messages:
        estimate = None
        if isinstance(message, Scan):
            if not message.well_formed:
                continue
            seen = True
            message = replace(message, lidar=replace(message.lidar, time_offset=0.0))
            message = scan_filter.on_scan(message)
            estimate = estimator.on_scan(message)
        elif seen and isinstance(message, Odometry):
            estimate = estimator.on_odometry(message)
        elif seen and isinstance(message, Imu):
            estimator.on_imu(message)
            scan_filter.on_imu(message)
        if estimate:
            scan_filter.on_motion(estimate)
        yield message


def fit_bags(paths: Sequence[Path], car: Car, choices: Choices = Choices()) -> Fit:
    drives, cars = [], []
    for path in paths:
        drive, mounted = read_drive(path, car, choices)
        if odometry_is_reversed(drive):
            _log.info("%s: its odometry counts backwards, so it is read again.", path)
            with about(path):
                base = replace(car.base, odometry_reversed=not car.base.odometry_reversed)
            drive, mounted = read_drive(path, replace(car, base=base), choices)
        drives.append(drive)
        cars.append(mounted)
    seen = next((each for each, drive in zip(cars, drives) if len(drive.lidar)), car).lidar
    lidar = replace(car.lidar, x=seen.x, y=seen.y, yaw=seen.yaw, upside_down=seen.upside_down)
    return identify(drives, replace(car, lidar=lidar, base=cars[-1].base))


def write_fit(
    paths: Sequence[Path], car: Car, choices: Choices, out: Path, page: Path, start: Path | None
) -> str:
    """Returns the text for the user. `start` is the file of `car`, and may be `out`."""
    fit, names = fit_bags(paths, car, choices), [str(path) for path in paths]
    before, after = rms_errors(fit.yaw_rates)
    in_place = start is not None and start.exists() and out.exists() and out.samefile(start)
    if in_place and after >= before:
        raise JobError(
            f"{out} is kept: it misses the yaw rate by {before:.3f} rad/s, the fit by {after:.3f}"
        )
    rows = fit_rows(fit)
    lines = [f"  {'':24}{'was':>9}{'is':>9}"]
    lines += [f"  {name:24}{old:>9}{new:>9}  {remark}" for name, old, new, remark in rows]
    lines += fit_summary(fit)
    if fit.car.base.odometry_reversed != car.base.odometry_reversed:
        lines.append(
            f"base.odometry_reversed is now {str(not car.base.odometry_reversed).lower()}."
        )
    write_fit_page(page, fit, names)
    if in_place:
        kept = unused_name(out.with_name(f"{out.stem}-before{out.suffix}"))
        with replacing(kept) as draft:
            shutil.copyfile(out, draft)
        lines.append(f"The file as it was: {kept.resolve()}")
    heading = [f"Fitted by tenth identify to {', '.join(names)}.", *fit_summary(fit)]
    write_car(out, fit.car, "\n".join(heading), {row[0]: row[3] for row in rows})
    return "\n".join([*lines, f"Car file: {out.resolve()}", f"Page: {page.resolve()}"])


def write_prediction(path: Path, car: Car, choices: Choices, out: Path) -> None:
    drive = read_drive(path, car, choices, sensors=False)[0]
    write_csv(out, "t,yaw_rate", predict(drive, car).tolist())
