"""`map.launch speed:=` and a real car's first pace are two limits, and the lower holds."""

import pytest

from tenth.course import Request


@pytest.mark.parametrize(
    ("request_", "speed", "expected"),
    [
        (Request(car="f1tenth"), 1.5, 1.0),
        (Request(car="racecar"), 1.5, 1.0),
        (Request(car="f1tenth"), 0.6, 0.6),
        (Request(car="f1tenth", set=("safety.pace=1",)), 1.5, 1.5),
        (Request(), 1.5, 1.5),
    ],
)
def test_the_speed_of_mapping(request_, speed, expected):
    pytest.importorskip("tenth_ros.msg")
    from tenth_bringup.ros_start import no_faster_than

    settings = no_faster_than(speed, request_).settings()
    assert settings.safety.pace * settings.car.limits.top_speed == pytest.approx(expected)
