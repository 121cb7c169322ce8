import json
import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.files.lines import line_through, read_line, write_line
from tenth_core.trajectory import Trajectory

ANGLES = np.linspace(0, math.tau, 90, endpoint=False)
X, Y = 5.5 + 4 * np.cos(ANGLES), -7.25 + 4 * np.sin(ANGLES)
YAW, SPEED, ONES = ANGLES + math.pi / 2, 2 + 0.5 * np.sin(ANGLES), np.ones(90)


def table(*columns, separator=","):
    return "".join(separator.join(f"{value:.5f}" for value in row) + "\n" for row in zip(*columns))


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "line.csv").write_bytes(content.encode(encoding))
    return read_line(tmp_path / "line.csv")


WITH_SPEEDS = {
    "plain": table(X, Y, SPEED),
    "with yaw": table(X, Y, YAW, SPEED),
    "named": "Speed (m/s),note,Y [m],X [m]\n" + table(SPEED, ONES, Y, X),
    "other units": "x_mm,y_mm,v_kmh\n" + table(1000 * X, 1000 * Y, 3.6 * SPEED),
    "decimal commas": "Lap one\n\nx;y;v\n" + table(X, Y, SPEED, separator=";").replace(".", ","),
    "spaces": table(X, Y, SPEED, separator="  "),
    "tabs": table(X, Y, SPEED, separator="\t").replace("\n", "\r\n\r\n"),
    "TUM": "# id\n# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2\n"
    + table(4 * ANGLES, X, Y, ANGLES, ONES, SPEED, ONES, separator="; "),
    "TUM with no header": table(4 * ANGLES, X, Y, ANGLES, ONES, SPEED, ONES, separator=";"),
    "a row of units": "x,y_mm,speed\nmm,mm,km/h\n" + table(1000 * X, 1000 * Y, 3.6 * SPEED),
    "units between spaces": "x [cm] y [cm] v [mph]\n"
    + table(100 * X, 100 * Y, SPEED / 0.44704, separator=" "),
    "a header typed with spaces": "# columns: speed y x\n" + table(SPEED, Y, X),
    "a sentence above": "# y and x\n# by hand, today\n" + table(X, Y, SPEED, separator=" "),
    "speed beside its parts": "x,y,vx,vy,speed\n" + table(X, Y, -ONES, ONES, SPEED),
    "rostopic": "%time,field.pose.pose.position.x,field.pose.pose.position.y,"
    "field.twist.twist.linear.x\n" + table(1e18 + ANGLES, X, Y, SPEED),
    "speed before yaw": table(X, Y, SPEED, YAW),
    "a compass's degrees": table(X, Y, 90 - np.degrees(YAW), SPEED),
    "a zero height": table(X, Y, 0 * ONES, SPEED),
    "remarks and a fence": "```\n" + table(X, Y, SPEED).replace("\n", " #ok\n") + "```",
    "two files joined": "x,y,v\n" + table(X, Y, SPEED).replace("\n", "\nx,y,v\n", 1),
    "MIT with speeds": json.dumps(
        {"points": [{"y": y, "x": x, "speed": v} for x, y, v in zip(X, Y, SPEED)]}
    ),
    "repeated points": table(*(np.append(np.repeat(each, 2), each[0]) for each in (X, Y, SPEED))),
    "a little past the start": table(*(np.append(each, each[:3]) for each in (X, Y, SPEED))),
    "not quite closed": table(X[:-3], Y[:-3], SPEED[:-3]),
    "ForzaETH": json.dumps(
        {
            "global_traj_wpnts_iqp": {
                "wpnts": [{"x_m": x, "y_m": y, "vx_mps": v} for x, y, v in zip(X, Y, SPEED)]
            }
        }
    ),
}
WITHOUT_SPEEDS = {
    "plain": table(X, Y),
    "widths": table(X, Y, 0.9 * ONES, 0.8 * ONES),
    "yaw": table(X, Y, YAW),
    "zero speeds": table(X, Y, 0 * ONES),
    "an empty speed column": "x,y,speed\n" + table(X, Y).replace("\n", ",\n"),
    "a comment": "# x y coordinates\n" + table(X, Y),
    "named widths": "# x_m, y_m, w_tr_right_m, w_tr_left_m\n" + table(X, Y, ONES, ONES),
    "MIT": json.dumps({"points": [{"x": x, "y": y} for x, y in zip(X, Y)]}),
}


def assert_is_the_circle(path):
    assert path.closed
    assert path.length == pytest.approx(8 * math.pi, rel=2e-3)
    assert path.at(0)[1:4] == pytest.approx((9.5, -7.25, math.pi / 2), abs=0.02)


@pytest.mark.parametrize("layout", WITH_SPEEDS)
def test_layouts_with_speeds(tmp_path, layout):
    driven = read(tmp_path, WITH_SPEEDS[layout]).for_car(Car())
    assert_is_the_circle(driven)
    assert driven.at(driven.length / 4).speed == pytest.approx(2.5, abs=0.01)


@pytest.mark.parametrize("layout", WITHOUT_SPEEDS)
def test_layouts_without_speeds_get_the_cars(tmp_path, layout, caplog):
    driven = read(tmp_path, WITHOUT_SPEEDS[layout], "utf-16").for_car(Car())
    assert_is_the_circle(driven)
    assert driven.speed == pytest.approx(math.sqrt(4 * Car().limits.grip), rel=0.02)
    assert bool(caplog.text) == (layout == "an empty speed column")


def test_a_column_that_may_be_the_speed_is_not_passed_over_in_silence(tmp_path, caplog):
    assert not read(tmp_path, "x,y,Tempo\n" + table(X, Y, SPEED)).has_speeds
    assert "'Tempo' is not read" in caplog.text


@pytest.mark.parametrize(
    ("content", "speed"),
    [
        ("0,0,2\n5,0,2\n10,0,2", 2.0),  # not a yaw of 2 degrees
        ("0,0,0.3\n5,0,0.3\n10,0,0.3", 0.3),
        ("0,0,1.5\n0,5,1.5\n0,10,1.5", 1.5),
        ("0,0,-1.57\n0,-5,-1.57\n0,-10,-1.57", None),
        ("0,0,1.57,3\n0,5,1.57,3\n0,10,1.57,3", 3.0),
        ("0,0,0.9,0.8\n5,0,0.9,0.8\n10,0,0.9,0.8", None),
        ("0 ,0 ,2\n5 ,0 ,2\n10 ,0 ,2", 2.0),
    ],
)
def test_a_straight_has_no_turns_to_tell_a_yaw_by(tmp_path, content, speed):
    line = read(tmp_path, content)
    assert (line.path.length, line.path.reverse) == (pytest.approx(10), False)
    assert (line.path.speed.max() if line.has_speeds else None) == speed


@pytest.mark.parametrize("closed", [False, True])
def test_a_route_clicked_at_its_corners_keeps_to_the_straights_between(closed):
    corners = np.array([[2, -3], [32, -3], [32, 17], [2, 17.0]])
    x, y = line_through(corners, closed=closed).path.points.T
    assert np.abs([x - 2, x - 32, y + 3, y - 17]).min(axis=0).max() < 0.3


def test_speeds_that_the_car_cannot_hold_are_lowered(tmp_path):
    driven = read(tmp_path, table(X, Y, 15 * ONES)).for_car(Car())
    assert driven.speed.max() == pytest.approx(math.sqrt(4 * Car().limits.grip), rel=0.02)


def test_an_arc_is_open_and_ends_at_rest(tmp_path):
    driven = read(tmp_path, table(X[:70], Y[:70])).for_car(Car())
    assert (driven.closed, driven.speed[-1]) == (False, 0.0)


def test_a_written_line_reads_back(tmp_path):
    line = read(tmp_path, table(X, Y, SPEED)).for_car(Car())
    write_line(tmp_path / "copy.csv", line)
    assert (
        (tmp_path / "copy.csv")
        .read_text()
        .startswith("x,y,yaw,curvature,speed\n9.5,-7.25,1.5708,0.2")
    )
    assert read_line(tmp_path / "copy.csv").for_car(Car()).times[-1] == pytest.approx(
        line.times[-1], rel=1e-3
    )


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "no rows of numbers"),
        ("x,y\n1,2\n", "at least two points"),
        ("x,y\n0,0\n1,0\n2,oops\n3,0\n", "line 4: y is not a number"),
        ("0,0,1\n1,0,nan\n2,0,1\n", "line 2: speed is not a number"),
        ("0,0\n1,oops\n2,0\n", "line 2: y is not a number"),
        ("0,0,1,1\n1,0,1,wide\n", "line 2: column 4 is not a number"),
        (",nan,nan\n,nan,nan\n", "line 1: x is not a number"),
        ("lat,lon\n0,0\n1,0\n", "names no x and y"),
        ("x,y\n0,5,1,5\n1,5,2,5\n", "different numbers of columns"),
        ("0,0,1,1,1\n1,0,1,1,1\n", "5 columns and no header"),
        ("0,0\n1e6,0\n", "are its units metres"),
        ('{"points": 3}', "expected MIT's"),
        ('{"points": [{"x": 0, "y": 0}, {"x": 1, "y": null}]}', "point 2: y is not a number"),
        ("x,y\n0,0\n#REF!,0\n2,0\n", "line 3: x is not a number, but '#REF!'"),
        ("x,y\n0,0\n1,#N/A\n2,0\n", "line 3: y is not a number, but '#N/A'"),
        ("x,y,speed (knots)\n0,0,1\n1,0,1\n", "is 'speed .knots.' the speed"),
        ("x,y,x,y\n0,0,5,5\n1,0,6,5\n", "columns 1 and 3 are both x"),
        ("# x (px), y (px)\n0,0\n10,0\n", "names no x and y"),
        ("1,25,3,75\n2,5,3,8\n3,15,3,95\n", "are its commas decimal marks"),
        (table(X, Y, SPEED, -ONES), "neither yaw and speed nor widths"),
        ("0,0\n9,0\n5,0\n", "double back on themselves at .[89]"),
        ("0,0,1700000\n1,0,1700001\n", "too large for m/s"),
        (table(np.arange(90), X, Y + 20), "is column 1 x, or a count"),
        (table(0.3 * ANGLES, X, Y, SPEED), "is column 1 x, or a count"),
        (table(ANGLES, X, Y, ONES, ONES, ONES, ONES), "7 columns and no header"),
        ("1," * 300, "limit of 200 columns"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_line_is_named_with_its_fault(tmp_path, content, complaint):
    with pytest.raises(InputError, match=r"line\.csv: .*" + complaint):
        read(tmp_path, content)


def bean(turns):
    """A lopsided lap of about 33 m, at angles given in turns."""
    angle = math.tau * np.asarray(turns)
    radius = 5 + 1.2 * np.cos(2 * angle) + 0.4 * np.sin(3 * angle)
    return np.column_stack([-20 + radius * np.cos(angle), 7 + 0.8 * radius * np.sin(angle)])


def assert_is_the_bean(path, within):
    truth = Trajectory.from_path(bean(np.linspace(0, 1, 2000, endpoint=False)), closed=True)
    assert path.closed
    assert path.length == pytest.approx(truth.length, rel=0.02 + within / 8)
    assert max(abs(truth.project(x, y).cross_track) for x, y in path.points) < within
    assert np.abs(path.curvature).max() < Car().max_curvature


@pytest.mark.parametrize("laps", [0.99, 1.0, 1.02, 1.1, 1.5, 2.0, 3.7])
@pytest.mark.parametrize(("jitter", "per_lap"), [(0, 40), (0.01, 300), (0.02, 1500), (0.05, 800)])
def test_a_recording_is_cut_to_one_clean_lap(laps, jitter, per_lap):
    moving = np.linspace(0, laps, round(laps * per_lap))
    turns = np.sort(np.concatenate([moving, np.repeat(moving[[0, len(moving) // 3, -1]], 200)]))
    points = bean(turns) + np.random.default_rng(4).normal(0, jitter, (len(turns), 2))
    path = line_through(points).path
    assert_is_the_bean(path, 0.03 + 2 * jitter)
    assert math.dist(path.points[0], bean([0])[0]) < 0.5


@pytest.mark.parametrize("laps", [1.0, 1.05, 2.4])
def test_laps_that_do_not_meet_are_joined_without_a_step(laps):
    turns = np.linspace(0, laps, 900)
    points = (bean(turns) - (-20, 7)) * (1 + 0.05 * turns[:, None]) + (-20, 7)
    assert_is_the_bean(line_through(points).path, 0.45)


def test_the_way_to_the_track_and_off_it_is_left_out():
    lap = bean(np.linspace(0, 1.8, 600))
    aside = np.linspace(0, 2, 60)[1:, None] ** 2 * (0.8, 0)
    onto = (lap[0] + aside + np.linspace(0, 4, 60)[1:, None] * (0, -1))[::-1]
    off = lap[-1] + np.linspace(0, 3, 40)[1:, None] * (0.8, -0.6)
    assert_is_the_bean(line_through(np.vstack([onto, lap, off])).path, 0.1)


def test_backing_up_to_try_again_is_left_out():
    turns = np.concatenate(
        [np.linspace(a, b, 300) for a, b in [(0, 0.4), (0.4, 0.36), (0.36, 1.3)]]
    )
    line = line_through(bean(turns), np.repeat([1.5, -0.3, 1.5], 300))
    assert_is_the_bean(line.path, 0.05)
    assert not line.path.reverse


def test_a_lap_takes_its_speeds_from_the_flying_pass():
    turns = np.linspace(0, 1.5, 700)
    path = line_through(bean(turns), np.minimum(40 * turns, 2.0)).path
    assert path.speed.min() == pytest.approx(2.0)


def test_a_figure_of_eight_is_not_cut_at_its_crossing():
    angle = np.linspace(0, 1.4 * math.tau, 700)
    path = line_through(np.column_stack([8 * np.sin(angle), 4 * np.sin(2 * angle)])).path
    assert path.closed
    assert np.ptp(path.points[:, 0]) == pytest.approx(16, abs=0.05)
    assert path.length == pytest.approx(6.0972 * 8, rel=0.01)  # the lemniscate of Gerono


def test_a_line_that_loops_once_and_goes_on_stays_open():
    angle = np.linspace(0, math.tau, 100)
    on = np.column_stack([np.linspace(0.1, 20, 200), np.zeros(200)])
    path = line_through(np.vstack([1.5 * np.column_stack([np.sin(angle), 1 - np.cos(angle)]), on]))
    assert not path.path.closed


def test_a_route_that_changes_direction_reads_back_as_its_legs(tmp_path):
    back = Trajectory.from_path(np.array([[0, 0], [-0.1, 0], [-0.2, 0.0]]), reverse=True)
    on = Trajectory.from_path(np.array([[-0.2, 0], [1, 0], [2, 0.0]]))
    write_line(tmp_path / "route.csv", back.with_speeds([0, 0.5, 0]), on.with_speeds([0, 1, 0]))
    line = read_line(tmp_path / "route.csv")
    legs = line.legs_for(Car())
    assert [(leg.reverse, round(leg.length, 3)) for leg in legs] == [(True, 0.2), (False, 2.2)]
    with pytest.raises(InputError, match="must run one way"):
        line.for_car(Car())
