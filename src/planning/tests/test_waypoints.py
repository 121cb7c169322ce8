import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.files.lines import read_line
from tenth_core.geometry import Pose
from tenth_core.signals import CarState
from tenth_planning.drawing import Drawing
from tenth_planning.waypoints import WaypointLogger, file_to_write


def drive_circle(logger, laps, centre=(-9.0, 4.0), start=0.0):
    """At 1.5 m/s round a circle of 3 m, after two seconds at rest, with 1.5 cm of jitter."""
    rng = np.random.default_rng(3)
    for t in np.arange(-2.0, laps * 4 * math.pi, 0.025):
        angle = 0.5 * max(t, 0.0)
        x, y = rng.normal(centre, 0.015) + 3 * np.array([math.cos(angle), math.sin(angle)])
        logger.on_state(CarState(start + t, Pose(x, y, angle + math.pi / 2), 1.5 * (t > 0)))


def assert_is_the_circle(path):
    line = read_line(path).for_car(Car())
    assert line.closed
    assert line.length == pytest.approx(6 * math.pi, rel=0.01)
    assert np.hypot(*(line.points - (-9, 4)).T) == pytest.approx(3.0, abs=0.04)
    assert line.curvature == pytest.approx(1 / 3, abs=0.25)
    assert line.speed == pytest.approx(1.5, abs=0.01)


def test_a_recording_is_one_clean_lap_even_if_the_logger_never_finishes(tmp_path):
    logger = WaypointLogger(tmp_path / "lap.csv", Car())
    drive_circle(logger, 2.3)
    assert_is_the_circle(tmp_path / "lap.csv")
    logger.finish()
    drive_circle(logger, 0.5, start=99.0)  # a late message must not spoil the finished file
    assert (tmp_path / "lap.csv").read_text().startswith("x,y,yaw,curvature,speed\n")
    assert_is_the_circle(tmp_path / "lap.csv")


def test_what_was_recorded_before_the_pose_was_set_right_is_dropped(tmp_path):
    logger = WaypointLogger(tmp_path / "lap.csv", Car())
    drive_circle(logger, 0.2, centre=(20.0, 0.0))
    drive_circle(logger, 1.2, start=3.0)
    logger.finish()
    assert_is_the_circle(tmp_path / "lap.csv")


def test_a_car_that_never_moved_leaves_the_old_file(tmp_path):
    (tmp_path / "lap.csv").write_text("old")
    logger = WaypointLogger(tmp_path / "lap.csv", Car())
    drive_circle(logger, 0.02)
    with pytest.raises(JobError, match="not written"):
        logger.finish()
    assert (tmp_path / "lap.csv").read_text() == "old"


def test_a_line_is_drawn_taken_back_and_closed(tmp_path, sketch):
    track = sketch([(0, 0), (12, 0), (12, 8), (0, 8)], width=3.0)
    drawing = Drawing(tmp_path / "drawn.csv", track.grid, Car())
    assert drawing.problem == "it needs two points"
    for point in [(2, 0), (6, 0), (6, 8)]:
        drawing.click(*point)
    assert "touches a wall" in drawing.problem
    clicks = [(10, 0), (12, 2), (12, 6), (10, 8), (6, 8), (2, 8), (0, 6), (0, 2)]
    for point in [(6.1, 8), *clicks]:
        drawing.click(*point)
    assert not read_line(drawing.path).path.closed
    drawing.click(2.1, 0.1)
    line = read_line(drawing.path).path
    assert (line.closed, drawing.problem) == (True, "")
    assert max(abs(line.project(*point).cross_track) for point in clicks) < 0.02


@pytest.mark.parametrize("name", [".", "map.yaml", "file/line.csv"])
def test_a_file_that_cannot_take_a_line_is_refused_at_once(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError):
        file_to_write(tmp_path, name)
