"""Avoidance in the loop, on the realistic plant with the pose from the lidar."""

from dataclasses import replace

import numpy as np
import pytest

from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth.scenario_actors import WalkerRole
from tenth_core.collision import Shape
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.signals import Command
from tenth_experiments.race import Race
from tenth_simulator.proving_grounds import PASSABLE, bundled_grounds, random_obstacles


def course_of(scenario, avoid="auto", *settings, tracker="", **changes):
    course = load_course(Request(scenario, avoid=avoid, tracker=tracker, laps="1", set=settings))
    return replace(course, scenario=replace(course.scenario, **changes))


def states_of(run):
    return [event.name for event in run.events if event.part == "switcher"]


def drive_until(race, done):
    while not (race.world.over or done(race.world.simulator)):
        race.step()


def put(race, *obstacles):
    simulator = race.world.simulator
    simulator._scenario = replace(simulator._scenario, obstacles=obstacles)


@pytest.mark.parametrize(
    ("scenario", "avoid", "tracker", "state"),
    [
        ("narrow_gap", "gap", "stanley", "gap"),
        ("narrow_gap", "astar", "pure_pursuit", "detour"),
        ("long_obstacle", "rrt", "lateral_speed", "detour"),
        ("long_obstacle", "gap", "mpc", "gap"),
        ("still_obstacle", "velocity_obstacles", "", "velocity_obstacles"),
        ("oncoming_car", "auto", "", "velocity_obstacles"),
        ("faster_from_behind", "auto", "", "velocity_obstacles"),
        ("corridor_walker", "velocity_obstacles", "", "velocity_obstacles"),
        ("blind_corner", "auto", "", "detour"),
        ("thin_pole", "auto", "", "detour"),
    ],
)
def test_a_scenario_is_finished_without_contact_or_flutter(scenario, avoid, tracker, state):
    run = Race(course_of(scenario, avoid, tracker=tracker)).run()
    assert run.outcome == "finished"
    assert state in states_of(run)
    assert len(states_of(run)) <= 9


@pytest.mark.parametrize("paths", ["frenet", "cartesian", "bezier"])
def test_the_lattice_alone_goes_round_with_its_plans_late(paths):
    race = Race(course_of("narrow_gap", "lattice", f"overtaking.paths={paths}"))
    race.stack.host.delay_plans(0.05)
    run = race.run()
    assert run.outcome == "finished"
    assert any("by a lane" in event.detail for event in run.events)


def test_velocity_obstacles_take_the_side_of_the_trap_that_leads_on():
    course = course_of("trap_on_bend", "velocity_obstacles")
    race = Race(replace(course, start=Pose(8.0, 2.0)))
    drive_until(race, lambda simulator: simulator.truth.pose.y > 6.5)
    assert not race.world.over
    assert "velocity_obstacles" in states_of(race.world.referee.run)


def test_a_clear_lap_stays_on_the_line_and_costs_under_five_percent():
    bare, run = (
        Race(course_of("thin_pole", each, obstacles=())).run() for each in ("none", "auto")
    )
    assert states_of(run) == ["on_line"]
    assert bare.lap_times[0] < run.lap_times[0] < 1.05 * bare.lap_times[0]


def test_the_car_waits_before_a_shut_track_and_goes_on_when_it_opens():
    race = Race(course_of("shut_track", timeout=20.0))
    drive_until(race, lambda simulator: simulator.run_time > 7.5)
    truth = race.world.simulator.truth
    assert race.stack.switcher.health().fault == "shut"
    assert abs(truth.speed) < 0.01
    assert 0.6 < truth.pose.x - 10.1 - race.world.course.settings.car.body.front < 1.4
    put(race)
    assert race.run().outcome == "finished"


@pytest.mark.parametrize("avoid", ["auto", "gap"])
def test_a_wedged_car_backs_along_its_own_trail_and_goes_round(avoid):
    race = Race(course_of("still_obstacle", avoid, obstacles=(), timeout=20.0))
    drive_until(race, lambda simulator: simulator.truth.pose.x > 10.0)
    put(race, Shape(11.15, 3.3, 0.0, 0.2, 1.2))
    drive_until(race, lambda simulator: simulator.truth.pose.x > 12.0)
    run = race.world.referee.run
    assert not race.world.over
    assert "backing" in states_of(run)
    assert min(sample.speed for sample in run.trace) < -0.3


def test_a_fast_car_gives_way_to_somebody_crossing():
    walker = WalkerRole(np.array([[15.0, 1.3], [15.0, 5.6]]), 1.0, 0.25)
    course = course_of(
        "still_obstacle", "auto", "car.limits.top_speed=8", obstacles=(), actors=(walker,)
    )
    run = Race(course).run()
    assert run.outcome == "finished"
    assert "yielding" in states_of(run)


def test_an_external_command_is_steered_round_what_it_would_hit():
    race = Race(course_of("still_obstacle", obstacles=(Shape(10.0, 3.3, radius=0.25),)))
    simulator = race.world.simulator
    while not race.world.over and simulator.run_time < 3.5:
        race.stack.switcher.on_external(Command(0.0, 0.0, 1.5), simulator.now)
        race.step()
    assert not race.world.over
    assert simulator.truth.pose.x > 11.0
    assert states_of(race.world.referee.run) == ["external"]


@pytest.mark.parametrize("law", ["stopping", "nagy"])
def test_follow_the_gap_laps_alone_round_an_obstacle(law):
    settings = ("avoidance.gap.alone=true", f"avoidance.gap.speed_law={law}")
    race = Race(course_of("narrow_gap", "gap", *settings))
    run = race.run()
    assert (run.outcome, race.stack.state) == ("finished", None)
    assert (max(sample.speed for sample in run.trace) < 2.4) == (law == "nagy")


def test_the_bundled_grounds_are_the_generated_ones():
    for name, track in bundled_grounds().items():
        assert (read_map(TRACKS / f"{name}.yaml").cells == track.grid.cells).all()


def test_random_obstacles_are_seeded_lie_by_the_line_and_leave_a_way():
    grid, line = bundled_grounds()["oval"]
    first, again = (random_obstacles(grid, line, np.random.default_rng(4), 5.0) for _ in range(2))
    assert first == again
    assert len(first) == 7
    for shape in first:
        offset = abs(line.project(shape.x, shape.y).cross_track)
        assert offset <= 0.301
        assert 1.3 + offset - shape.radius - 0.5 * np.hypot(shape.length, shape.width) > PASSABLE
