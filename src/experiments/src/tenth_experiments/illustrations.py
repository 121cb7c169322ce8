"""Draws the manual's pictures from runs on the bundled maps.

`python -m tenth_experiments.illustrations [NAME...]` writes `docs/NAME.png`.
"""

from __future__ import annotations

import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from tenth.course import Course, Request, load_course
from tenth.scenario_actors import CarRole
from tenth.scenario_faults import Fault
from tenth_core import wiring
from tenth_core.collision import Shape, footprint
from tenth_core.geometry import Pose
from tenth_core.signals import Command, Odometry
from tenth_evaluation.picture import draw_map, draw_speeds, patch_of
from tenth_evaluation.referee import SAMPLE_PERIOD
from tenth_experiments.mapping_logs import Log, map_log
from tenth_experiments.race import Race
from tenth_simulator.buildings import Robot, offices
from tenth_simulator.stock_plant import make_plant
from tenth_tracking.follower import TRACKERS

_DOCS = Path(__file__).parents[4] / "docs"
_STOCK_SEED = 3


def tracking(figure: Figure) -> None:
    axes = figure.subplots()
    for tracker in TRACKERS:
        course = load_course(Request(map="circuit", tracker=tracker))
        trace = np.array(Race(course).run().trace)
        times, errors = trace[:, 0], trace[:, -1]
        style = {"color": "black", "linewidth": 2} if tracker == "mpc" else {"linewidth": 1}
        axes.plot(times, 100.0 * errors, label=tracker, **style)
    axes.set(xlabel="time, s", ylabel="left of the line, cm", xmargin=0)
    figure.legend(loc="outside right center", frameon=False)


def safety(figure: Figure) -> None:
    course, fault = load_course(Request(map="circuit")), Fault(3.0, 2.5, "scan")
    scenario = replace(course.scenario, timeout=8.0, faults=(fault,))
    t, x, y, _, speed, _, _ = np.array(Race(replace(course, scenario=scenario)).run().trace).T
    left, right = figure.subplots(1, 2)
    draw_map(left, course.grid)
    draw_speeds(left, np.column_stack([x, y]), speed)
    struck = np.searchsorted(t, fault.at)
    left.plot(x[struck], y[struck], "X", color="tab:red", markersize=9)
    right.plot(t, speed)
    right.axvspan(fault.at, fault.at + fault.duration, color="tab:red", alpha=0.15)
    right.set(xlabel="time, s", ylabel="speed, m/s", xmargin=0, title="no scans while shaded")


def motion(figure: Figure) -> None:
    race, rows = Race(_stock_course(), _STOCK_SEED), []
    latest, simulator = race.stack.host.latest, race.world.simulator
    odometry: list[Odometry] = []
    race.stack.host.listen(wiring.ODOMETRY, lambda each, _: odometry.append(each))
    while not race.world.over:
        race.step()
        if estimate := latest.get(wiring.MOTION):
            turns = (simulator.truth.yaw_rate, odometry[-1].yaw_rate, estimate.yaw_rate)
            rows.append((simulator.now, *turns))
    axes, (t, true, told, estimated) = figure.subplots(), np.array(rows).T
    axes.plot(t, true, color="0.75", linewidth=4, label="true")
    axes.plot(t, told, color="tab:red", linewidth=1, label="odometry")
    axes.plot(t, estimated, color="tab:blue", linewidth=1, label="estimate")
    axes.set(xlabel="time, s", ylabel="yaw rate, rad/s", xmargin=0)
    figure.legend(loc="outside right center", frameon=False)


def localization(figure: Figure) -> None:
    course = _stock_course()
    race, odometry, states = Race(course, _STOCK_SEED), [], []
    race.stack.host.listen(wiring.ODOMETRY, lambda each, _: odometry.append(each.pose[:2]))
    race.stack.host.listen(wiring.STATE, lambda each, _: states.append(each.pose[:2]))
    errors = 100.0 * np.array(race.run().pose_errors)
    left, right = figure.subplots(1, 2)
    draw_map(left, course.grid)
    left.plot(*course.start.apply(np.array(odometry)).T, color="tab:red", label="odometry")
    left.plot(*np.transpose(states), color="tab:blue", label="particle filter")
    left.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, frameon=False)
    right.hist(errors, bins=40)
    right.set(xlabel="the filter's error, cm", ylabel="estimates")


def learning(figure: Figure) -> None:
    settings = ("car.limits.top_speed=7",)
    request = Request(map="circuit", plant="stock", laps="7", learn="true", set=settings)
    run = Race(load_course(request), _STOCK_SEED).run()
    t, _, _, _, speed, _, _ = np.array(run.trace).T
    ends = np.cumsum(run.lap_times)
    axes = figure.subplots()
    axes.plot(t, speed)
    axes.set(xlabel="time, s", ylabel="speed, m/s", xmargin=0, title="lap times, s")
    for end in ends:
        axes.axvline(end, color="0.75", linewidth=1)
    labels = [f"{each:.1f}" for each in run.lap_times]
    axes.secondary_xaxis("top").set_xticks(ends - np.divide(run.lap_times, 2), labels)


def mapping(figure: Figure) -> None:
    rng = np.random.default_rng(1)
    log = Log.driven(offices(40.0, rng), Robot(), rng)
    odometry = {each.stamp: each.pose for each in log.messages if isinstance(each, Odometry)}
    hits = np.vstack([odometry[each.stamp].apply(each.points()) for each in log.scans])
    left, right = figure.subplots(1, 2)
    left.plot(*hits.T, ",", color="0.3")
    left.set(aspect="equal", title="the scans, laid on the odometry")
    draw_map(right, map_log(log, Request().settings()).grid)
    right.set(title="the map")


def racing_line(figure: Figure) -> None:
    course, axes = load_course(Request(map="circuit")), figure.subplots()
    draw_map(axes, course.grid)
    draw_speeds(axes, course.line.points, course.line.speed)


def moving_objects(figure: Figure) -> None:
    course = load_course(Request(scenario="demo"))
    race = Race(course)
    while race.world.simulator.run_time < 1.2:
        race.step()
    seen, axes = race.stack.surroundings, figure.subplots()
    frame = seen.frame_in(Pose())
    axes.plot(*frame.apply(seen.still_points).T, ".", color="0.3", markersize=2, label="still")
    axes.plot(0.0, 0.0, ">", color="tab:blue", markersize=10, label="our car")
    for mover in (each.moved(frame) for each in seen.movers):
        box = Shape(mover.x, mover.y, mover.yaw, mover.length, mover.width)
        axes.add_patch(patch_of(box)).set_label(f"moving at {mover.speed:.1f} m/s")
        axes.arrow(mover.x, mover.y, 0.3 * mover.vx, 0.3 * mover.vy, width=0.02, color="tab:brown")
    axes.set(xlabel="ahead, m", ylabel="left, m", aspect="equal", xlim=(-2, 8), ylim=(-2, 3))
    figure.legend(loc="outside right center", frameon=False, markerscale=1.2)


def routes(figure: Figure) -> None:
    course, axes = load_course(Request(scenario="errands")), figure.subplots()
    draw_map(axes, course.grid)
    points = np.vstack([leg.points for leg in course.legs])
    draw_speeds(axes, points, np.concatenate([leg.speed for leg in course.legs]))
    axes.plot(*np.transpose([goal[:2] for goal in course.goals]), "k*", markersize=10)
    (left, low), (right, high) = points.min(axis=0) - 2.0, points.max(axis=0) + 2.0
    axes.set(xlim=(left, right), ylim=(low, high))


def simulator(figure: Figure) -> None:
    axes = figure.subplots()
    for seed, kind in enumerate(["stock"] * 20 + ["realistic"]):
        settings = Request(plant=kind).settings()
        plant = make_plant(settings.car, settings.plant, Pose(), seed)
        times, yaw_rates = np.arange(0.0, 5.2, plant.tick), []
        for now in times.tolist():
            plant.command(Command(now, 0.2 * (now >= 4.0), min(1.5 * now, 3.0)))
            plant.step(now)
            yaw_rates.append(plant.truth(now).yaw_rate)
        colour, width = ("tab:blue", 0.7) if kind == "stock" else ("black", 2.0)
        label = "_" * (0 < seed < 20) + kind
        axes.plot(times - 4.0, yaw_rates, color=colour, linewidth=width, label=label)
    axes.set(xlabel="time since steering 0.2 rad at 3 m/s, s", ylabel="yaw rate, rad/s")
    axes.set_xlim(-0.2, 1.2)
    axes.legend(frameon=False)


def avoidance(figure: Figure) -> None:
    course, axes = load_course(Request(scenario="long_obstacle", laps="1")), figure.subplots()
    trace = np.array(Race(course).run().trace)
    draw_map(axes, course.grid)
    axes.plot(*course.line.points.T, "--", color="0.5", linewidth=1)
    draw_speeds(axes, trace[:, 1:3], trace[:, 4])
    for obstacle in course.scenario.obstacles:
        axes.add_patch(patch_of(obstacle))


def overtaking(figure: Figure) -> None:
    course, axes = load_course(Request(map="oval", laps="4")), figure.subplots()
    race = Race(replace(course, scenario=replace(course.scenario, actors=(CarRole(4.0, 0.7),))))
    simulator, run = race.world.simulator, race.world.referee.run
    moments: list[tuple[Shape, Shape]] = []
    while not race.world.over and run.leads.get(1, 0.0) < 2.0:
        race.step()
        if simulator.run_time >= 0.5 * len(moments):
            us = footprint(simulator.truth.pose, course.settings.car.body)
            moments.append((us, simulator.actors[0]))
    draw_map(axes, course.grid)
    axes.plot(*course.line.points.T, "--", color="0.5", linewidth=1)
    axes.plot(*np.array(run.trace)[-round(5.0 / SAMPLE_PERIOD) :, 1:3].T, linewidth=1)
    for number, (us, other) in enumerate(moments[-9:], 1):
        axes.add_patch(patch_of(us)).set_color("tab:blue")
        axes.add_patch(patch_of(other))
        for car in (us, other):
            axes.text(car.x, car.y, number, color="white", size=6, ha="center", va="center")


def _stock_course() -> Course:
    settings = ("safety.pace=1", "plant.least_grip=0.51", "plant.imu=none")
    return load_course(Request(map="circuit", plant="stock", set=settings))


_PICTURES: dict[str, Callable[[Any], None]] = {
    each.__name__.replace("_", "-"): each
    for each in (
        *(
            tracking,
            safety,
            motion,
            localization,
            learning,
            mapping,
            racing_line,
            moving_objects,
            routes,
            simulator,
        ),
        *(avoidance, overtaking),
    )
}


def _write(name: str) -> None:
    figure, drawn = Figure(figsize=(8, 3), layout="constrained"), io.BytesIO()
    _PICTURES[name](figure)
    figure.savefig(drawn, dpi=100, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(128).save(_DOCS / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for picture in sys.argv[1:] or _PICTURES:
        _write(picture)
