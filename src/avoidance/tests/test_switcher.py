"""The switcher's planners and states, in a made-up corridor with an exact lidar."""

import math
from dataclasses import replace

import numpy as np
import pytest
from corridor_rig import CAR, FRAME, PLANNERS, Rig, line, scan_from

from tenth_avoidance.occlusion import View, is_occluded
from tenth_core import wiring
from tenth_core.geometry import Pose
from tenth_core.local_planning import passing_speeds
from tenth_core.part import takes
from tenth_core.planner_part import PlannerPart
from tenth_core.signals import CarState, Command
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory


def test_the_maps_walls_are_no_obstacles_even_beside_the_line():
    beside = Trajectory.from_path(FRAME.apply(np.linspace([-2.0, -0.8], [30.0, -0.8], 321)))
    rig = Rig(reference=beside.with_speeds(5.0)).show(pose=Pose(0.0, -0.8), speed=5.0, cycles=10)
    assert (rig.switcher.status.state, len(rig.switcher.obstacles)) == ("on_line", 0)
    assert rig.trajectory.speed == pytest.approx(5.0)


def test_one_stray_scan_is_not_believed():
    rig = Rig().show().show([(3.0, 0.0, 0.2)], cycles=1).show()
    assert rig.states[-1] == "on_line"
    assert "detour" not in rig.states


@pytest.mark.parametrize("method", ["auto", "astar", "rrt"])
def test_a_detour_starts_as_the_car_moves_passes_clear_and_rejoins(method):
    circle, pose = (5.0, -0.1, 0.35), Pose(0.0, 0.05, 0.04)
    rig = Rig(method).show([circle], pose, speed=3.0, yaw_rate=0.3)
    path, poses = rig.trajectory, rig.poses
    lead = 3.0 * (CAR.steering.delay + CAR.steering.lag)
    assert rig.switcher.status.state == "detour"
    assert pose.relative(poses[0]) == pytest.approx((lead, 0.0, 0.0), abs=0.03)
    assert 0.0 < path.curvature[0] < 0.1, "the yaw rate is dying away, with the wheels straight"
    assert np.abs(np.diff(path.curvature) / np.diff(path.s)).max() < 1.0
    assert np.abs(np.diff(path.yaw) / np.diff(path.s)).max() < CAR.max_curvature
    assert (path.speed**2 * np.abs(path.curvature)).max() <= CAR.limits.grip * 1.01
    assert rig.gap_to(*circle) > 0.1
    assert max(each.y for each in poses) > 0.5, "only the left side is wide enough"
    assert poses[-1][1:] == pytest.approx((0.0, 0.0), abs=1e-6)


def test_a_second_obstacle_beyond_the_detour_does_not_void_it():
    circles = [(2.5, -0.35, 0.25), (9.0, 0.3, 0.45)]
    rig = Rig(reference=line(1.5)).show(circles, speed=1.5)
    assert rig.switcher.status.state == "detour"
    assert min(rig.gap_to(*each) for each in circles) > 0.1


def test_the_way_back_from_beside_the_line_can_be_steered():
    rig = Rig().show(pose=Pose(0.0, 1.0, 0.1))
    assert rig.switcher.status.state == "returning"
    assert np.abs(rig.trajectory.curvature).max() <= CAR.max_curvature
    assert all(abs(each.y) < 0.02 for each in rig.poses if each.x > 4.2)


def test_a_detour_in_reverse_keeps_the_gear_and_the_body_clear():
    rig = Rig(reference=line(1.0, reverse=True)).show([(3.0, -0.1, 0.2)])
    rig.show([(3.0, -0.1, 0.2)], Pose(0.0, 0.0, math.pi))
    assert rig.trajectory.reverse
    assert rig.gap_to(3.0, -0.1, 0.2) > 0.1
    assert rig.poses[-1].x > 6.0


BARRIER = [(4.0, y, 0.3) for y in np.arange(-1.0, 1.6, 0.5)]


def test_it_brakes_for_a_shut_way_says_so_and_goes_on_when_it_opens():
    rig = Rig().show(BARRIER, Pose(0.5), speed=3.0)
    assert (rig.states[-1], rig.trajectory.speed[-1]) == ("braking", 0.0)
    assert rig.gap_to(4.0, 0.0, 0.3) == pytest.approx(1.0, abs=0.25)
    end = rig.poses[-1]
    rig.show(BARRIER, Pose(1.4), cycles=1).show(BARRIER, end, cycles=80)
    assert rig.switcher.health().fault == "shut"
    assert rig.switcher.shut_for(rig.now) == pytest.approx(1.2, abs=0.15)
    rig.show((), end, cycles=30)
    assert rig.states[-3:] == ["braking", "shut", "on_line"]
    assert (rig.switcher.shut_for(rig.now), rig.trajectory.speed.min()) == (0.0, 3.0)


def test_with_no_trail_it_does_not_back_blind():
    rig = Rig().show([(0.95, 0.0, 0.35)], cycles=60)
    assert rig.states[-1] == "shut"
    assert "backing" not in rig.states


def test_it_gives_way_to_somebody_crossing():
    walker = TrackedObject(7, 4.0, 1.2, 0.0, -1.0, 0.25)
    rig = Rig().show(speed=3.0, objects=[walker], cycles=8)
    assert (rig.switcher.status.state, rig.trajectory.speed[-1]) == ("yielding", 0.0)
    assert "object 7" in rig.switcher.status.reason
    assert rig.gap_to(4.0, 0.0, 0.25) > 0.3


def test_an_external_command_has_priority_until_it_stops_coming():
    rig = Rig().show()
    rig.switcher.on_external(Command(0.0, 0.1, 0.3), rig.now)
    assert rig.show(cycles=1).command[1:] == pytest.approx((0.1, 0.3))
    assert rig.board.parts["velocity_obstacles"].planner.window is not None
    rig.trajectory = None
    assert (rig.show(cycles=15).command, rig.switcher.status.state) == (None, "on_line")
    assert rig.trajectory is not None, "only a trajectory gives the car back to the tracker"


def test_the_tracker_gets_a_trajectory_even_if_commands_come_from_the_start():
    rig = Rig()
    rig.switcher.on_external(Command(0.0, 0.0, 0.3), rig.now)
    assert rig.show().trajectory is not None
    assert rig.command is not None


def test_a_line_with_no_speed_means_stand_and_none_passes_any_line_through():
    for method, reference in (("auto", line(0.0)), ("none", line())):
        rig = Rig(method, reference).show(BARRIER, Pose(2.0, 0.9), cycles=50)
        assert (rig.trajectory is reference, rig.states) == (True, ["idle"])


class Follows(PlannerPart):
    """An overtaker that always has the same plan."""

    name, gives, path = "overtaker", (wiring.OVERTAKING_PLAN,), line(0.7).section(2.0, 20.0)

    @takes(wiring.OVERTAKING_REQUEST)
    def _on_request(self, request, now):
        plan = request.answer(self.path, "following", "a slow car")
        yield wiring.OVERTAKING_PLAN, plan._replace(cars=request.objects[:, :3])


SLOW_CAR = TrackedObject(2, 6.0, 0.0, 0.7, 0.0, 0.3)


def test_the_overtaker_drives_unless_it_would_hit_something_still():
    rig = Rig(planners=(*PLANNERS, Follows)).show(objects=[SLOW_CAR])
    assert (rig.trajectory, rig.states[-1]) == (Follows.path, "following")
    rig.show([(3.0, -0.1, 0.2)], objects=[SLOW_CAR])
    assert rig.trajectory is not Follows.path
    assert rig.gap_to(3.0, -0.1, 0.2) > 0.1


@pytest.mark.parametrize(("speed", "kept"), [(3.0, True), (5.5, False)])
def test_what_shows_beyond_a_raced_car_ends_the_race_only_when_it_must_be_braked_for(speed, kept):
    """It is 3.3 m from the nose, and a stop takes 1 m from 3 m/s, or 3.4 m from 5.5."""
    rig, car = Rig(planners=(*PLANNERS, Follows)), SLOW_CAR._replace(x=2.0, y=0.9)
    rig.show(speed=speed, objects=[car]).show([(4.0, -0.1, 0.2)], speed=speed, objects=[car])
    assert (rig.states[-1] == "following") == kept


def test_a_person_is_not_taken_for_a_hidden_car_that_is_forecast_to_be_there():
    class Guesses(Follows):
        path = line().section(2.0, 20.0)

        @takes(wiring.OVERTAKING_REQUEST)
        def _on_request(self, request, now):
            plan = request.answer(self.path, "following", "a hidden car")
            yield wiring.OVERTAKING_PLAN, plan._replace(cars=request.objects[:, :3] * (-1, 1, 1))

    walker = TrackedObject(7, 1.5, 1.0, 0.3, 0.0, 0.2)
    rig = Rig(planners=(*PLANNERS, Guesses)).show(speed=1.0, objects=[walker], cycles=10)
    assert rig.states[-1] == "following"
    assert rig.trajectory.at(1.2).speed < 1.5


def test_when_the_overtaker_falls_silent_the_car_brakes_along_its_last_plan():
    rig = Rig(planners=(*PLANNERS, Follows)).show(speed=2.0, objects=[SLOW_CAR])
    rig.board.diverted[wiring.OVERTAKING_PLAN] = lambda *_: None
    assert rig.show(speed=2.0, objects=[SLOW_CAR], cycles=6).states[-1] == "following"
    rig.show(speed=2.0, objects=[SLOW_CAR], cycles=6)
    assert (rig.states[-1], rig.trajectory.speed.max()) == ("braking", 0.0)
    assert "expired" in rig.switcher.status.reason


@pytest.mark.parametrize(("late", "state"), [(2, "detour"), (11, "braking")])
def test_it_brakes_while_a_plan_is_late_and_takes_it_up_unless_it_has_expired(late, state):
    rig, plans, circles = Rig(), [], [(3.4, -0.1, 0.3)]
    rig.board.diverted[wiring.LOCAL_PLAN] = lambda plan, _: plans.append(plan)
    while not plans:
        rig.show(circles, speed=3.0, cycles=1)
    assert (rig.states[-1], rig.trajectory.speed[-1]) == ("braking", 0.0)
    assert (plans[0].stamp, plans[0].expires) == pytest.approx((rig.now, rig.now + 0.25))
    rig.show(circles, speed=3.0, cycles=late).board.send(wiring.LOCAL_PLAN, plans[0], rig.now)
    assert rig.switcher.status.state == state


def test_with_no_overtaker_it_can_still_stop_behind_a_car():
    car = TrackedObject(2, 3.0, 0.0, 3.0, 0.0, 0.3)
    speed = Rig(reference=line(6.0)).show(speed=4.0, objects=[car], cycles=8).trajectory.speed[0]
    gap = 3.0 + 0.08 * (3.0 - 4.0) - 0.29 - CAR.body.front
    assert 0.25 * speed + speed**2 / 9.0 == pytest.approx(gap + 9.0 / 19.62 - 0.15, abs=0.2)


def test_it_is_not_ready_without_the_surroundings_and_ignores_what_is_not_a_number():
    rig = Rig().show()
    switcher = rig.switcher
    assert switcher.health().ready
    switcher.on_reference(replace(line(), table=line().table * math.nan))
    assert switcher.on_state(CarState(rig.now, Pose(math.nan)), rig.now) == (None, None)
    assert switcher.on_state(CarState(rig.now + 1.0, FRAME), rig.now + 1.0) == (None, None)
    assert not switcher.health().ready


def test_a_car_that_safety_holds_is_not_taken_for_wedged():
    rig = Rig("gap").show([(3.0, -0.1, 0.2)], cycles=80)
    assert rig.states[-1] == "gap"
    assert rig.command.speed > 0.0


def test_a_way_too_narrow_by_a_hair_is_not_driven_at_speed():
    radius = 0.3
    side = radius + 0.183 + 0.027  # the circles' radius, and a gap within the hysteresis
    posts = [(5.0, y, radius) for y in (-side, -side - 0.5, side, side + 0.5, side + 1.0)]
    rig = Rig().show(posts, Pose(2.0), speed=3.0, cycles=12)
    assert (rig.states[-1], rig.trajectory.speed[-1]) == ("braking", 0.0)


def situation_of(rig):
    return rig.switcher.observer.situation(rig.now, rig.switcher.gains)


@pytest.mark.parametrize(
    ("hidden_from", "blocked", "risk"), [(2.0, 3.0, True), (5.0, 3.0, False), (2.0, 1.0, False)]
)
def test_a_hidden_way_is_a_risk_unless_the_car_cannot_stop_anyway(hidden_from, blocked, risk):
    """From 5 m/s the car stops in 25 / 9 = 2.8 m."""
    situation = situation_of(Rig(reference=line(5.0)).show(speed=5.0))
    path = situation.reference.section(situation.place.s, 8.0)
    scan = scan_from(Pose(), [(hidden_from + 0.3, 0.0, 0.3)], 0.0)
    view = View(scan, FRAME.compose(CAR.lidar.pose))
    assert is_occluded(path, path, blocked, situation, view) == risk


def test_it_brakes_rather_than_risk_and_goes_round_once_that_is_safe(monkeypatch):
    circles = [(5.0, -0.1, 0.35)]
    with monkeypatch.context() as patch:
        patch.setattr("tenth_avoidance.route_keeper.is_occluded", lambda *_: True)
        rig = Rig().show(circles, Pose(1.5), speed=3.0)
    assert (rig.states[-1], rig.trajectory.speed[-1]) == ("braking", 0.0)
    assert rig.show(circles, Pose(1.5), speed=3.0, cycles=5).states[-1] == "detour"


def test_a_turn_needs_more_gap_to_a_wall_than_a_straight():
    situation = situation_of(Rig().show(pose=Pose(0.0, -0.677)))
    points = FRAME.apply(np.linspace([0.0, -0.677], [1.0, -0.677], 11))  # a gap of 0.14 m
    for bend, speed in ((0.0, 0.5 + 0.1 / 0.018), (0.5, 0.5 + 0.1 / 0.05)):
        path = Trajectory.from_path(points, curvature=np.full(11, bend))
        assert passing_speeds(path, situation) == pytest.approx(speed, rel=0.02)


def test_gap_heads_through_a_way_that_is_narrower_than_its_bubble():
    posts = [(1.1, y, 0.2) for y in (-0.7, -0.3, 0.8, 1.2)]  # 0.7 m are left, round y = 0.25
    rig = Rig("gap").show(posts, cycles=8)
    assert rig.states[-1] == "gap"
    assert rig.board.parts["velocity_obstacles"].planner.gap.depth > 1.2
    assert 0.05 < rig.board.parts["velocity_obstacles"].planner.gap.aim < 0.4
