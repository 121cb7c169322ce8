import math

import numpy as np
import pytest
from matplotlib.path import Path as Outline

from tenth_core.errors import InputError
from tenth_core.files.text import Watch
from tenth_core.files.zones import read_zones, zones_content, zones_from
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, Grid
from tenth_core.zones import Zone, Zones

SQUARE = "polygon: [[1, 2], [4, 2], [4, 5], [1, 5]]"
ELL = ((1.0, 2.0), (4.0, 2.0), (4.0, 3.0), (2.0, 3.0), (2.5, 5.0), (1.0, 5.0))
FLOOR = Grid(np.zeros((120, 200), np.int8), 0.05, Pose(6.0, -1.0, 0.5 * math.pi))  # x 0 to 6


def read(tmp_path, *items):
    (tmp_path / "z.yaml").write_text("format: 1\nzones:\n" + "".join(f"- {{{i}}}\n" for i in items))
    return read_zones(tmp_path / "z.yaml", FLOOR)


def test_a_file_is_read_and_its_content_reads_back(tmp_path):
    closed = "polygon: [[1, 2], [4, 2], [4, 2], [4, 5], [1, 2]]"
    zones = read(tmp_path, f"name: 7, {SQUARE}, speed: 2", f"{closed}, overtaking: no, pace: .8")
    assert zones.zones == (
        Zone("7", ((1, 2), (4, 2), (4, 5), (1, 5)), speed=2.0),
        Zone("2", ((1, 2), (4, 2), (4, 5)), pace=0.8, overtaking=False),
    )
    assert zones_from(zones_content(zones)) == zones
    assert zones.no_overtaking(np.array([[3.5, 3.0], [1.5, 4.0]])).tolist() == [True, False]


def test_a_zone_whose_rule_was_forgotten_is_named(tmp_path, caplog):
    read(tmp_path, f"name: slow, {SQUARE}, speed: 2", f"name: cables, {SQUARE}")
    assert [each.partition(": ")[2] for each in caplog.messages] == [
        "zone 'cables' has no rule, so it changes nothing"
    ]


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ("polygon: [[1, 2], [4, 5], [4, 2], [1, 5]]", r"crosses itself at \(2.50, 3.50\)"),
        ("polygon: [[11, 2], [14, 2], [14, 5]]", "lies off the map"),
        ("polygon: [[1, 2], [2, 3], [3, 4]]", "no area"),
        ("polygon: [[1, 2], [2, 3]]", "2 corners"),
        ("polygon: [[1, 2], [2, .nan], [3, 1]]", "must be a number"),
        ("speed: 2", "'polygon' is missing"),
        (f"{SQUARE}, sped: 2", "did you mean 'speed'"),
        (f"{SQUARE}, speed: 0", "outside 0.1 to 50"),
        (f"{SQUARE}, pace: 80", "outside 0.05 to 1"),
        (f"{SQUARE}, keep_out: maybe", "true or false"),
        (f"{SQUARE}, keep_out: true, clear: true", "both"),
    ],
)
def test_a_bad_zone_is_named(tmp_path, item, cause):
    with pytest.raises(InputError, match=f"z.yaml: zone 'bend'.*{cause}"):
        read(tmp_path, f"name: fine, {SQUARE}", f"name: bend, {item}")


def test_an_empty_file_does_not_lift_the_zones(tmp_path):
    with pytest.raises(InputError, match=r"zones: \[\]"):
        read(tmp_path)


def test_inside_is_as_matplotlib_has_it():
    points = np.random.default_rng(0).uniform(0.0, 6.0, (2000, 2))
    assert (Zone("", ELL).covers(points) == Outline(ELL).contains_points(points)).all()
    assert Zone("", ELL).covers(np.array([[4.2, 2.5], [4.2, 1.7]]), 0.3).tolist() == [True, False]


def test_a_keep_out_is_neither_free_nor_a_wall_and_outranks_clear():
    cells = FLOOR.cells.copy()
    cells[::7, ::7] = OCCUPIED
    everywhere = Zone("", ((0, -1), (6, -1), (6, 9), (0, 9)), clear=True)
    zones = Zones((Zone("", ELL, keep_out=True), everywhere))
    grid = zones.applied_to(Grid(cells, 0.05, FLOOR.origin))
    assert not grid.occupied.any()
    assert (grid.value_at(1.5, 4.0) != FREE, grid.value_at(3.5, 4.0)) == (True, FREE)
    assert (~grid.free).sum() * 0.05**2 == pytest.approx(5.5, rel=0.06)
    fence = zones.fence(Pose(3.0, 1.0, 0.5 * math.pi), 1.2)
    assert fence[:, 0] == pytest.approx(1.0)


def test_a_watched_file_is_told_once_it_has_settled(tmp_path):
    watch = Watch(tmp_path / "z.yaml")
    for text in ("zo", "zones", "zones: []"):
        watch.path.write_text(text)
        assert not watch.changed()
    assert [watch.changed(), watch.changed()] == [True, False]
