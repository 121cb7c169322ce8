"""The supervisor alone, fed by hand. bringup's tests put it in the loop with a car."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth_core.car import Car, Lidar
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Odometry
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory
from tenth_safety.collision_monitor import safe_speed, way_ahead
from tenth_safety.gains import SafetyGains
from tenth_safety.supervisor import Supervisor

CAR, GAINS = Car(lidar=Lidar(x=0.0)), SafetyGains()


class Rig:
    """A car that stands in a round room, and is asked to go at 0.5 m/s."""

    def __init__(self, required=()):
        self.safety, self.now = Supervisor(CAR, GAINS, required), 10.0
        self.safety.on_trajectory(Trajectory.from_path(np.array([[0.0, 0.0], [30.0, 0.0]])))

    def run(self, seconds, teleop=None, health=(), **changes):
        """The last command. `changes` give a signal's next value, or None for silence."""
        for _ in range(round(seconds / 0.025)):
            now = self.now = self.now + 0.025
            signals = {
                "ranges": np.full(200, 8.0),
                "speed": 0.0,
                "pose": Pose(),
                "wanted": 0.5,
                "sure": True,
                **changes,
            }
            for part, report in health:
                self.safety.on_health(part, report, now)
            if signals["speed"] is not None:
                self.safety.on_odometry(Odometry(now, Pose(), signals["speed"], 0.0))
            if signals["ranges"] is not None:
                self.safety.on_scan(
                    Scan(
                        now + changes.get("skew", 0.0),
                        signals["ranges"],
                        -2.0,
                        0.02,
                        0.1,
                        10.0,
                        lidar=CAR.lidar,
                    )
                )
            if signals["pose"] is not None:
                self.safety.on_state(
                    CarState(now, signals["pose"], fix_stamp=now, sure=signals["sure"])
                )
            sent = [teleop and self.safety.on_command("teleop", teleop, now)]
            if signals["wanted"] is not None:
                sent.append(
                    self.safety.on_command("tracker", Command(now, 0.1, signals["wanted"]), now)
                )
            sent.append(self.safety.on_timer(now))
            self.last = next(filter(None, sent), None) or self.last
        return self.last[1:]

    def hiccup(self, times, period, silence=0.2, **changes):
        """Gives the command at the end of the last period."""
        for _ in range(times):
            self.run(silence, **changes)
            command = self.run(period - silence)
        return command

    @property
    def fault(self):
        return self.safety.health().fault


def test_nothing_moves_until_every_part_is_ready():
    rig = Rig(required=["tracker", "localization"])
    assert rig.run(
        1.0, Command(0, 0, 1.0), [("tracker", Health()), ("localization", Health(False))]
    ) == (0, 0)
    assert rig.safety.health() == (False, "waiting", "for localization")
    assert rig.run(0.5, health=[("localization", Health())]) == (0.1, 0.5)


def test_a_part_that_falls_silent_stops_the_car():
    rig = Rig(required=["tracker"])
    rig.run(0.2, health=[("tracker", Health())])
    assert rig.run(2.5) == (0, 0)
    assert rig.safety.health()[1:] == ("node_silent", "tracker")


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"ranges": None}, "scan_stale"),
        ({"ranges": np.full(200, math.nan)}, "scan_invalid"),
        ({"ranges": np.zeros(200)}, "scan_invalid"),
        ({"skew": 30.0}, "scan_clock"),
        ({"speed": None}, "odometry_stale"),
        ({"speed": math.inf}, "odometry_invalid"),
        ({"pose": None}, "pose_stale"),
        ({"pose": Pose(math.nan)}, "pose_invalid"),
        ({"sure": False}, "pose_unsure"),
        ({"wanted": None}, "command_stale"),
        ({"wanted": math.nan}, "command_invalid"),
    ],
)
def test_each_fault_has_a_name_ends_in_zero_and_clears(changes, fault):
    rig = Rig()
    assert rig.run(0.5) == (0.1, 0.5)
    rig.run(0.2, **changes)
    assert rig.fault == fault
    assert rig.run(1.0, **changes) == (0, 0)
    assert (rig.run(0.5), rig.fault) == ((0.1, 0.5), "")


@pytest.mark.parametrize("signal", ["ranges", "speed", "pose", "wanted"])
def test_a_signal_that_keeps_going_stale_slows_the_car_and_then_holds_it(signal):
    rig, silence = Rig(), {signal: None}
    rig.safety.gains = SafetyGains(overload_speed=0.3)
    rig.run(0.5)
    assert rig.hiccup(3, 0.5, **silence) == (0.1, 0.5)
    assert (rig.hiccup(4, 0.5, **silence), rig.fault) == ((0.1, 0.3), "short_of_time")
    assert (rig.hiccup(5, 0.6, 0.5, **silence), rig.fault) == ((0, 0), "signals_unsteady")
    assert (rig.run(2.5), rig.fault) == ((0.1, 0.3), "short_of_time")
    assert (rig.run(3.0), rig.fault) == ((0.1, 0.5), "")


def test_a_hiccup_each_second_does_not_hold_the_car():
    rig = Rig()
    rig.run(0.5)
    for _ in range(10):
        assert rig.hiccup(1, 1.0, ranges=None, speed=None, pose=None, wanted=None) == (0.1, 0.5)


def test_teleop_can_fetch_a_car_that_unsteady_signals_hold():
    rig = Rig()
    rig.run(0.5)
    assert rig.hiccup(9, 0.6, 0.5, pose=None) == (0, 0)
    assert rig.run(0.5, Command(0, -0.2, 0.8)) == (-0.2, 0.8)
    assert (rig.run(1.0), rig.fault) == ((0, 0), "signals_unsteady")


def test_teleop_comes_first_needs_no_pose_and_hands_back():
    rig = Rig()
    assert rig.run(0.5, Command(0, -0.2, 0.8), sure=False) == (-0.2, 0.8)
    assert rig.run(1.0) == (0.1, 0.5)


def test_commands_are_kept_within_the_cars_limits():
    assert Rig().run(1.0, Command(0, 2.0, -30.0)) == (0.4189, -1.0)


def test_the_latch_holds_against_teleop_until_it_is_cleared():
    rig = Rig()
    rig.run(0.5)
    rig.safety.latched = True
    assert (rig.run(1.0, Command(0, 0, 1.0)), rig.fault) == ((0, 0), "stop_latched")
    rig.safety.latched = False
    assert rig.run(1.0) == (0.1, 0.5)


def test_a_trajectory_that_is_not_numbers_stops_the_car():
    rig = Rig()
    rig.run(0.5)
    rig.safety.on_trajectory(Trajectory(np.full((3, 7), math.nan)))
    assert (rig.run(1.0), rig.fault) == ((0, 0), "trajectory_invalid")


def limit(point, curvature=0.0):
    way = way_ahead(CAR, (0.0, 0.0, 0.0), 5.0, curvature, GAINS, None)
    return safe_speed(CAR, way, np.array([point]), False, 0.0, GAINS)[0]


def test_the_safe_speed_is_the_textbook_one_for_what_is_on_the_arc():
    room = 3.0 - CAR.body.front - GAINS.stop_gap
    assert limit((3.0, 0.0)) == pytest.approx(math.sqrt(2 * CAR.limits.braking * room), rel=0.01)
    assert limit((3.0, 0.3)) == math.inf
    assert limit((3.0, 0.0), curvature=0.5) == math.inf
    assert limit((2.0, 2.0), curvature=0.5) < 5.0


def test_avoidance_keeps_the_car_until_there_is_a_new_trajectory():
    rig = Rig()
    rig.run(0.5)
    assert rig.safety.on_command("avoidance", Command(0.0, -0.2, 0.5), rig.now).steer == -0.2
    assert rig.run(0.05)[0] == -0.2
    assert (rig.run(1.0), rig.fault) == ((0, 0), "command_stale")
    rig.safety.on_trajectory(Trajectory.from_path(np.array([[0.0, 0.0], [9.0, 0.0]])))
    assert rig.run(0.5) == (0.1, 0.5)


def test_the_pace_caps_the_speed():
    rig = Rig()
    rig.safety.gains = SafetyGains(pace=0.05)
    assert rig.run(0.5)[1] == pytest.approx(0.05 * CAR.limits.top_speed)


def test_a_stop_does_not_drive_off_a_car_that_is_being_held():
    rig = Rig()
    rig.run(1.5, wanted=3.0)
    rig.safety.latched = True
    assert rig.run(0.025, wanted=3.0)[1] == 0.0


def test_the_way_ends_where_an_open_trajectory_does():
    line = Trajectory.from_path(np.array([[0.0, 0.0], [0.52, 0.0]]))
    way = way_ahead(CAR, (0.0, 0.0, 0.0), 1.0, 0.0, GAINS, (line, 0.0))
    assert way[-1, 0] == pytest.approx(0.52)


def test_a_part_that_has_started_again_gets_a_standing_car():
    rig, ready = Rig(["tracker"]), [("tracker", Health())]
    assert rig.run(1.0, health=ready, wanted=0.9)[1] == pytest.approx(0.9)
    rig.run(0.05, health=[("tracker", Health(False))], wanted=0.9)
    rig.run(0.025, health=ready, wanted=math.nan)  # another fault in between changes nothing
    assert (rig.run(0.025, health=ready, wanted=0.9)[1], rig.fault) == (0.0, "node_not_ready")
    assert rig.run(1.0, health=ready, wanted=0.9)[1] == pytest.approx(0.9)


@pytest.mark.parametrize(("ahead", "braking"), [(1.5, 5.14), (6.0, 1.15 * 2.0)])
def test_a_stop_at_once_is_urgent_only_near_what_may_be_a_person(ahead, braking):
    """Half of the tyres' friction is 5.14 m/s^2, and this car plans to brake at 2."""
    car = replace(CAR, limits=replace(CAR.limits, braking=2.0))
    safety, rng, speeds = (
        Supervisor(car, replace(GAINS, check_wheels=False)),
        np.random.default_rng(0),
        [],
    )
    line = Trajectory.from_path(np.array([[0.0, 0.0], [30.0, 0.0]]))
    for step in range(48):
        now, wanted = 0.025 * step, 2.0 * (step < 40)
        safety.on_trajectory(line.with_speeds(wanted))
        safety.on_odometry(Odometry(now, Pose(now), 1.0, 0.0))
        safety.on_scan(
            Scan(now, rng.normal(8.0, 0.01, 200), -2.0, 0.02, 0.1, 10.0, lidar=car.lidar)
        )
        safety.on_state(CarState(now, Pose(now), 1.0, fix_stamp=now))
        safety.on_objects(now, Pose(), [TrackedObject(1, ahead, 0.8, 0.0, 0.0, 0.2, False)])
        speeds.append(safety.on_command("tracker", Command(now, 0.0, wanted), now).speed)
    assert (speeds[-5] - speeds[-1]) / 0.1 == pytest.approx(braking, rel=0.1)
