"""Safety in the loop with a racing car."""

from dataclasses import replace

import numpy as np
import pytest

from tenth.course import Request, load_course
from tenth.scenario_faults import Fault
from tenth_core.collision import Shape, footprint, shape_gap
from tenth_core.signals import Command
from tenth_experiments.race import Race


@pytest.fixture(scope="module")
def course():
    return load_course(Request(map="circuit", line="circuit", avoid="none"))


def with_scenario(course, **changes):
    return replace(course, scenario=replace(course.scenario, **changes))


def test_a_clear_lap_is_not_slowed(course):
    run = Race(course).run()
    assert (run.finished, run.events) == (True, [])


@pytest.mark.parametrize("at", [1.6, 3.4, 6.3, 7.4])
@pytest.mark.parametrize(("signal", "fault"), [("scan", "scan_stale"), ("odom", "odometry_stale")])
def test_a_silent_sensor_stops_the_car_on_its_line(course, signal, fault, at):
    run = Race(with_scenario(course, faults=(Fault(at, 9.0, signal),), timeout=at + 3.5)).run()
    assert run.contacts == 0
    assert (run.events[0].name, run.events[0].t) == (fault, pytest.approx(at + 0.08, abs=0.07))
    assert max(sample.speed for sample in run.trace if sample.t > at) > 3.0
    assert max(abs(sample.cross_track) for sample in run.trace) < 0.6
    assert (run.trace[-1].speed, run.trace[-1].steer) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("signal", ["scan", "odom"])
def test_the_car_goes_on_when_the_sensor_is_back(course, signal):
    run = Race(with_scenario(course, faults=(Fault(3.0, 2.0, signal),))).run()
    assert run.finished
    assert min(sample.speed for sample in run.trace if sample.t > 3.0) < 0.05


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (Fault(1.8, 2.0, "scan", "delay", 0.4), "scan_stale"),
        (Fault(1.8, 2.0, "scan", "freeze"), "scan_frozen"),
        (Fault(1.8, 2.0, "scan", "corrupt"), "scan_invalid"),
        (Fault(1.8, 2.0, "odom", "delay", 0.3), "odometry_stale"),
        (Fault(1.8, 2.0, "odom", "freeze"), "odometry_frozen"),
        (Fault(1.8, 2.0, "odom", "corrupt"), "odometry_invalid"),
        (Fault(1.8, 2.0, "odom", "corrupt", garbage="huge"), "odometry_invalid"),
        (Fault(1.8, 2.0, "command", "drop"), "command_stale"),
        (Fault(1.8, 2.0, "command", "delay", 0.3), "command_stale"),
        (Fault(1.8, 2.0, "command", "delay", 0.05), "command_late"),
        (Fault(1.8, 2.0, "command", "freeze"), "command_frozen"),
        (Fault(1.8, 2.0, "command", "corrupt"), "command_erratic"),
        (Fault(1.8, 2.0, "command", "corrupt", garbage="nan"), "command_invalid"),
        (Fault(1.8, 2.0, "slip", amount=0.5), "wheels_slipping"),
        (Fault(1.8, 99.0, "clock", amount=-3600.0), "clock_jump"),
        (Fault(1.8, 99.0, "clock", amount=0.3), "clock_jump"),
    ],
)
def test_each_fault_is_named_stops_the_car_on_its_line_and_passes(course, fault, name):
    run = Race(with_scenario(course, faults=(fault,), timeout=6.0)).run()
    assert run.contacts == 0
    assert (run.events[0].name, run.events[0].t) == (name, pytest.approx(1.87, abs=0.085))
    speeds = [sample.speed for sample in run.trace if sample.t > 1.8]
    assert speeds[0] > 3.5
    assert min(speeds) < 0.1
    assert speeds[-1] > 2.0
    assert max(abs(sample.cross_track) for sample in run.trace) < 0.35


def stalls(times):
    """The computer is held up for 0.15 s at each of `times`."""
    signals = ("scan", "odom", "command")
    return tuple(Fault(at, 0.15, signal, "delay", 0.15) for at in times for signal in signals)


def test_an_overloaded_computer_slows_the_car_on_its_line_until_it_has_recovered(course):
    faults = stalls(np.arange(1.8, 6.1, 0.35))
    run = Race(with_scenario(course, faults=faults, timeout=13.0)).run()
    assert run.contacts == 0
    assert "short_of_time" in [event.name for event in run.events]
    speeds = [sample.speed for sample in run.trace if 5.5 < sample.t < 10.0]
    assert 1.0 < min(speeds) < max(speeds) < 1.7
    assert run.trace[-1].speed > 2.0
    assert max(abs(sample.cross_track) for sample in run.trace) < 0.35


def test_rare_hiccups_only_slow_the_car(course):
    run = Race(with_scenario(course, faults=stalls([1.8, 3.8, 4.3, 6.3]))).run()
    assert run.finished
    assert [event.name for event in run.events].count("ok") >= 4
    assert min(sample.speed for sample in run.trace if sample.t > 1.8) > 2.0


def test_a_base_that_wakes_late_is_not_sent_off_at_full_speed(course):
    race = Race(with_scenario(course, faults=(Fault(0.0, 2.0, "drive"),), timeout=2.0))
    run = race.run()
    assert [event.name for event in run.events] == ["base_not_following"]
    assert race.stack.supervisor.on_timer(race.world.simulator.now + 0.04).speed < 3.0


@pytest.mark.parametrize(("s", "radius"), [(20.0, 0.15), (31.0, 0.02), (47.0, 0.15)])
def test_it_stops_short_of_an_obstacle_on_the_line(course, s, radius):
    obstacle = Shape(*course.line.at(s)[1:3], radius=radius)
    race = Race(with_scenario(course, obstacles=(obstacle,), timeout=12.0))
    run = race.run()
    assert (run.contacts, run.events[0].name) == (0, "obstacle")
    assert abs(run.trace[-1].speed) < 0.02
    body = footprint(race.world.simulator.truth.pose, course.settings.car.body)
    assert 0.05 < shape_gap(body, obstacle) < 0.4


@pytest.mark.parametrize("steer", [0.0, -0.15])
def test_teleop_cannot_drive_into_a_wall(course, steer):
    race = Race(with_scenario(course, timeout=6.0))
    while not race.world.over:
        now = race.world.simulator.now
        if round(now / 0.005) % 5 == 0:
            command = race.stack.supervisor.on_command("teleop", Command(now, steer, 3.0), now)
            race.stack.commands.append(command)
        race.step()
    speeds = np.array([sample.speed for sample in race.world.referee.run.trace])
    assert race.world.referee.run.contacts == 0
    assert speeds.max() > 1.5
    assert speeds[-1] < 0.05


def without_the_tracker_node(course, at, seed=0):
    """All that the parts from the scan filter to the tracker give is lost from `at` on."""
    race = Race(with_scenario(course, laps=9, timeout=at + 3.5), seed)
    while race.world.simulator.run_time < at:
        race.step()
    for name in ("scan_filter", "motion", "localization", "tracker"):
        for signal in race.stack.parts[name].gives:
            race.stack.host.diverted[signal] = lambda value, now: None
    return race.run()


@pytest.mark.parametrize("at", [3.5, 8.0])
def test_safety_stops_in_a_fast_bend_by_the_odometry_alone(at):
    run = without_the_tracker_node(load_course(Request(map="circuit")), at)
    assert (run.contacts, abs(run.trace[-1].speed) < 0.02) == (0, True)
    assert max(abs(sample.cross_track) for sample in run.trace) < 0.15
