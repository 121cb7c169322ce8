"""Any input gives a sound result or our own error, never another exception."""

import contextlib
import io
import json
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError
from tenth_core.files.lines import line_through, read_line
from tenth_core.files.maps import read_map
from tenth_core.files.settings import read_settings
from tenth_core.geometry import Pose, wrap
from tenth_core.grid import Grid
from tenth_core.scan import Scan

with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
CELLS = ["0", "1", "-2.5", "3", "0,5", "1e-9", "99", "1e300", "1e400", "inf"]
CELLS += ["x", "y", "v", "mm", "", '"', "#", "x: y"]
YAML = [
    *"[]{},?-1~\n",
    "\n  ",
    "&a",
    "*a",
    "<<:",
    "x:",
    "lidar:",
    "010",
    "0x",
    ".nan",
    "1:30",
    "''",
]
YAML += ["2020-13-45", "!!int", "!!float", "!!binary", "!!set", "!!timestamp", "!!bool"]
yaml_text = st.lists(st.sampled_from(YAML), max_size=8).map(" ".join)
places = st.floats(-30, 30)
paths = st.lists(st.tuples(places, places), min_size=1, max_size=12).map(np.array)
scribbles = st.lists(st.tuples(st.floats(-0.3, 0.6), st.floats(-0.4, 0.4)), min_size=1, max_size=80)


@contextlib.contextmanager
def or_our_error(path):
    try:
        yield
    except InputError as error:
        assert str(error).startswith(str(path))  # noqa: PT017


def check_line(path, content):
    path.write_bytes(content)
    with or_our_error(path):
        assert all(leg.valid for leg in read_line(path).legs_for(Car()))


@with_files
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=7), max_size=7),
    st.sampled_from(",; \t"),
)
def test_any_table(tmp_path, rows, separator):
    check_line(tmp_path / "line.csv", "\n".join(map(separator.join, rows)).encode())


@with_files
@given(
    st.recursive(
        st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(CELLS),
        lambda inner: st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["x", "y", "v", ""]), inner),
        max_leaves=8,
    )
)
def test_any_json(tmp_path, points):
    check_line(tmp_path / "line.traj", json.dumps({"points": points}).encode())


@with_files
@given(st.binary(max_size=20) | yaml_text.map(str.encode))
def test_any_text_as_any_kind_of_file(tmp_path, content):
    path = tmp_path / "file"
    check_line(path, content)
    with or_our_error(path):
        assert read_settings(path, Car()).limits.top_speed > 0.0
    with pytest.raises(InputError):
        read_map(path)


@with_files
@given(
    st.sampled_from(["PNG", "PPM", "BMP"]),
    st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), max_size=2),
    st.dictionaries(
        st.sampled_from(["image", "resolution", "origin", "negate"]), yaml_text, max_size=1
    ),
)
def test_any_map(tmp_path, kind, changes, keys):
    picture = io.BytesIO()
    Image.linear_gradient("L").resize((9, 7)).save(picture, kind)
    content = bytearray(picture.getvalue())
    for place, value in changes:
        content[place] = value
    (tmp_path / "map.png").write_bytes(content)
    keys = {"image": "map.png", "resolution": 0.1, "origin": "[1, 2, 3]", **keys}
    (tmp_path / "map.yaml").write_text("\n".join(f"{key}: {text}" for key, text in keys.items()))
    with or_our_error(tmp_path / "map.yaml"):
        assert set(np.unique(read_map(tmp_path / "map.yaml").cells)) <= {-1, 0, 100}


@given(
    paths | scribbles.map(lambda steps: np.cumsum(steps, axis=0)),
    st.sampled_from([None, True, False]),
    places,
    places,
)
def test_any_points_give_a_line_near_them(points, closed, x, y):
    with contextlib.suppress(InputError):
        line = line_through(points, closed=closed).for_car(Car())
        assert line.valid
        assert (line.points > points.min(axis=0) - 2.0).all()
        assert (line.points < points.max(axis=0) + 2.0).all()
        nearest = line.at(line.project(x, y).s)
        assert (
            math.hypot(nearest.x - x, nearest.y - y)
            <= np.hypot(*(line.points - (x, y)).T).min() + 1e-6
        )


@given(st.floats(-1e6, 1e6))
def test_wrap_keeps_the_direction(angle):
    assert abs(wrap(angle)) <= math.pi
    assert np.exp(1j * wrap(angle)) == pytest.approx(np.exp(1j * angle), abs=1e-6)


@given(st.floats(width=32), st.floats(width=32), st.builds(Pose, places, places, places))
def test_any_point_reads_a_distance_from_a_map(x, y, origin):
    grid = Grid(np.int8([[0, 0, 100], [0, -1, 0]]), 0.5, origin)
    assert -0.25 <= grid.wall_distance.at(np.array([[x, y]]))[0] <= 0.5 * (math.hypot(2, 1) - 0.5)
    assert grid.value_at(x, y) in (None, 0, 100, -1)


@given(st.lists(st.floats(), max_size=6), st.tuples(*[st.floats(width=32)] * 5), st.booleans())
def test_any_scan_gives_finite_points(ranges, header, upside_down):
    with np.errstate(all="ignore"):
        scan = Scan(0.0, np.array(ranges, float), *header, Lidar(upside_down=upside_down))
        assert np.isfinite(scan.points(3.0, 1.0)).all()
