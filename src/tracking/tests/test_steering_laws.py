"""Each law against its published equation, on a car whose tyres are too stiff to slip."""

import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.car_model import Model, Motion
from tenth_core.trajectory import Trajectory
from tenth_tracking import lateral_speed, look_forward, pure_pursuit, slalom, stanley
from tenth_tracking.situation import Situation

WHEELBASE = 0.3302
RIGID = Model.of(Car())._replace(front_stiffness=1e9, rear_stiffness=1e9, saturation=0.0)
STRAIGHT = Trajectory.from_path(np.linspace([-5.0, 3.0], [25.0, 3.0], 301)).with_speeds(2.0)
LAWS = [
    (pure_pursuit.steer, pure_pursuit.PursuitGains(damping=0.0)),
    (stanley.steer, stanley.StanleyGains(feed_forward=1.0, damping=0.0)),
    (lateral_speed.steer, lateral_speed.LateralSpeedGains(damping=0.0)),
    (look_forward.steer, look_forward.LookForwardGains(damping=0.0)),
    (slalom.steer, slalom.SlalomGains(damping=0.0)),
]


def situation(line, x, y, yaw, speed=2.0):
    motion = Motion(x, y, yaw, speed, 0.0, 0.0, 0.0)
    return Situation(RIGID, Car().limits, 0.0, motion, line, *line.project(x, y))


@pytest.mark.parametrize(("steer", "gains"), LAWS)
@pytest.mark.parametrize("reverse", [False, True])
def test_on_a_circle_every_law_gives_the_ackermann_angle(steer, gains, reverse):
    angles = np.linspace(0.0, math.tau, 600, endpoint=False)
    points = 2.0 * np.column_stack([np.cos(angles), np.sin(angles)]) + [7.0, -4.0]
    circle = Trajectory.from_path(points, True, reverse=reverse).with_speeds(1.0)
    sign = -1.0 if reverse else 1.0
    now = situation(circle, 9.0, -4.0, sign * math.pi / 2.0, sign)
    assert steer(now, gains) == pytest.approx(sign * math.atan(WHEELBASE / 2.0), abs=1e-3)


def test_pure_pursuit_is_nagys_equation_3_8():
    gains = pure_pursuit.PursuitGains(lookahead_time=0.5, min_lookahead=0.4, damping=0.0)
    alpha, distance = math.atan2(-0.3, 1.0) - 0.1, math.hypot(1.0, 0.3)
    expected = math.atan(2.0 * WHEELBASE * math.sin(alpha) / distance)
    assert pure_pursuit.steer(situation(STRAIGHT, 0.0, 3.3, 0.1), gains) == pytest.approx(expected)


def test_the_lookahead_follows_speed_between_its_bounds_and_shrinks_in_bends():
    gains = pure_pursuit.PursuitGains("nagy", 0.3, 0.4, 2.2, 1.0)
    cases = [(0.5, 0.0), (4.0, 0.0), (9.0, 0.0), (4.0, -0.5)]
    found = [pure_pursuit.lookahead(*case, gains) for case in cases]
    assert found == pytest.approx([0.4, 1.2, 2.2, 0.8])


def test_the_mit_lookahead_is_their_equation_7():
    gains = pure_pursuit.PursuitGains(law="mit")
    found = [pure_pursuit.lookahead(speed, 0.3, gains) for speed in (0.5, 1.5, 3.0)]
    assert found == pytest.approx([0.825, 1.425, 2.0])


def test_stanley_is_nagys_equation_5_4_with_softening():
    gains = stanley.StanleyGains(heading=0.42, cross_track=2.0, softening=1.0, damping=0.0)
    front_axle = 0.1 + WHEELBASE * math.sin(0.2)
    expected = -0.42 * 0.2 - math.atan(2.0 * front_axle / (1.0 + 2.0))
    assert stanley.steer(situation(STRAIGHT, 0.0, 3.1, 0.2), gains) == pytest.approx(expected)


def test_lateral_speed_control_is_content_when_closing_at_the_wanted_speed():
    gains = lateral_speed.LateralSpeedGains(closing=3.0, heading=1.5, damping=0.0)
    closing = situation(STRAIGHT, 0.0, 3.2, math.asin(-3.0 * 0.2 / 2.0))
    assert lateral_speed.steer(closing, gains) == pytest.approx(0.0, abs=1e-6)
    parallel = lateral_speed.steer(situation(STRAIGHT, 0.0, 3.2, 0.0), gains)
    assert parallel == pytest.approx(-math.atan(WHEELBASE * 1.5 * 3.0 * 0.2 / 2.0))


def test_look_forward_keeps_its_share_of_the_heading_error_after_a_step():
    gains = look_forward.LookForwardGains(0.25, 0.1, 0.5, heading_kept=0.6, damping=0.0)
    steer = look_forward.steer(situation(STRAIGHT, 0.0, 3.0, 0.2), gains)
    assert 0.2 + 0.5 * math.tan(steer) / WHEELBASE == pytest.approx(0.6 * 0.2)


def test_slalom_steers_early_for_a_bend_by_its_share():
    bends = np.where(STRAIGHT.s > 5.5, 0.5, 0.0)
    line = Trajectory.from_path(STRAIGHT.points, curvature=bends).with_speeds(2.0)
    gains = slalom.SlalomGains(future=0.4, future_time=0.5, damping=0.0)
    expected = 0.4 * math.atan(WHEELBASE * 0.5)
    assert slalom.steer(situation(line, 0.0, 3.0, 0.0), gains) == pytest.approx(expected)
