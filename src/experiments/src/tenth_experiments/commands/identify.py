"""Fit a car file to recorded drives, or predict a drive's yaw rate from a car file.

A drive needs the commands that the base got, its odometry, and an IMU or scans. It may be driven by
hand or by any stack. What it does not show keeps the value that --car gives it.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from tenth_core.errors import InputError
from tenth_evaluation.bags.choices import Choices
from tenth_experiments.cli import request_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bags", type=Path, nargs="+", metavar="BAG", help="ROS 1 bags, or folders of ROS 2 bags")
    add("--out", type=Path, metavar="CAR.yaml", help="the car file to write")
    add("--page", type=Path, metavar="PAGE.html", help="the plots (default: beside --out)")
    add(
        "--predict",
        type=Path,
        metavar="P.csv",
        help="fit nothing; write t,yaw_rate as --car would answer the bag's commands",
    )
    Choices.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from tenth_experiments import identifying

    if bool(arguments.out) == bool(arguments.predict):
        raise InputError("give either --out, to fit a car file, or --predict")
    if arguments.predict and (len(arguments.bags) > 1 or arguments.page):
        raise InputError("--predict takes one bag, and makes no page")
    request, choices = request_from(arguments), Choices.given(vars(arguments).get)
    car = request.settings().car
    if arguments.predict:
        identifying.write_prediction(arguments.bags[0], car, choices, arguments.predict)
        print(f"Prediction: {arguments.predict.resolve()}")
        return 0
    page = arguments.page or arguments.out.parent / f"{arguments.out.stem}.html"
    if page.resolve() == arguments.out.resolve():
        raise InputError(f"{page} cannot be both the car file and the page")
    start = request.path(request.car) if request.car else None
    print(identifying.write_fit(arguments.bags, car, choices, arguments.out, page, start))
    return 0
