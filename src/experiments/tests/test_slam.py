"""The graph SLAM on small generated buildings and on real logs, and its opinion of its maps."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from tenth.settings import Settings
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, Grid
from tenth_core.signals import Odometry
from tenth_evaluation.bags.writer import BagWriter
from tenth_evaluation.map_score import agreement, wall_centres
from tenth_experiments.cli import main
from tenth_experiments.mapping_host import MappingHost
from tenth_experiments.mapping_logs import Log, map_log
from tenth_simulator.buildings import Building, Robot, offices


@pytest.fixture(scope="module")
def building():
    """The outer ring of corridors, and a third of it again."""
    whole = offices(24.0, np.random.default_rng(4))
    return whole._replace(route=whole.route[:2300])


@pytest.fixture(scope="module")
def log(building):
    return Log.driven(building, Robot(odometry_rate=4.0), np.random.default_rng(0))


def is_good(outcome):
    return outcome.agreement.right > 0.97 and outcome.agreement.mapped > 0.9


def write_bag(log, path):
    with BagWriter(path, log.car) as record:
        for message in log.messages:
            record(message, message.stamp)
    return str(path)


@pytest.mark.parametrize("odometry", [(1.1, 1.2, 0.1), (-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0)])
def test_odometry_may_drift_or_have_the_wrong_sign(log, odometry):
    outcome = map_log(log.with_odometry(*odometry), Settings())
    assert is_good(outcome), outcome.agreement
    assert outcome.verdict.faults == []


def with_a_blind_spell(log):
    """The lidar is silent round the second corner, where the odometry turns 20 degrees too far."""
    return log.with_odometry(turn=1.15).with_scans(
        [each for each in log.scans if not 30.0 < each.stamp < 50.0]
    )


def test_a_loop_is_closed_from_metres_away(log):
    outcome = map_log(with_a_blind_spell(log), Settings())
    assert is_good(outcome), outcome.agreement
    assert outcome.verdict.faults == []


def test_a_map_whose_loop_stays_open_is_written_with_a_picture(log, tmp_path, capsys):
    bag = write_bag(with_a_blind_spell(log), tmp_path / "drive.bag")
    out = ["--out", str(tmp_path / "made.yaml"), "--set", "mapping.drift=0.001"]
    assert main(["map", bag, *out]) == 1
    assert "the map is written, but" in capsys.readouterr().err
    assert read_map(tmp_path / "made.yaml").occupied.sum() > 1000
    assert (255, 159, 28) in {
        colour for _, colour in Image.open(tmp_path / "made_check.png").getcolors(9999)
    }


def test_a_wall_that_moves_between_two_visits_is_disputed(building):
    """For all that the scans say, the second lap might as well be misplaced."""
    wider = ~ndimage.binary_dilation(building.walls.free, iterations=10)
    walls = replace(building.walls, cells=np.where(wider, OCCUPIED, FREE).astype(np.int8))
    first, second = (
        Log.driven(each, Robot(odometry_rate=4.0), np.random.default_rng(0))
        for each in (building, Building(walls, walls, building.route))
    )
    scans = [a if a.stamp < 85.0 else b for a, b in zip(first.scans, second.scans)]
    faults = map_log(first.with_scans(scans), Settings()).verdict.faults
    assert faults[0].startswith("it disagrees with itself")


def test_people_and_rays_through_gaps_leave_nothing_and_a_cone_stays():
    cells = np.pad(np.zeros((300, 400), np.int8), 2, constant_values=OCCUPIED)
    cells[100:102], cells[100:102, 150:152] = OCCUPIED, FREE  # a fence, with a gap of 10 cm
    cells[80:83, 220:223] = OCCUPIED
    room = Grid(cells, 0.05, Pose(3.0, -8.0, 0.0))
    x = np.arange(5.0, 21.0, 0.05)
    route = np.column_stack([x, np.full_like(x, -5.5), np.zeros_like(x)])
    robot = Robot(361, 1.5 * math.pi, scan_rate=4.0, odometry_rate=4.0)
    log = Log.driven(Building(room, room, route), robot, np.random.default_rng(1))
    made, start = map_log(log, Settings()).grid, Pose(*route[0])
    walls = start.apply(wall_centres(made))
    assert room.wall_distance.at(walls).max() < 0.15
    assert np.hypot(*(walls - [14.07, -3.93]).T).min() < 0.15
    free = start.apply(made.to_map(np.argwhere(made.free)[:, ::-1] + 0.5))
    assert free[:, 1].max() < -2.7
    assert len(free) == pytest.approx(98 * 400, rel=0.05)


def test_a_fixed_range_for_no_return_is_no_wall(log):
    scans = [replace(each, ranges=np.minimum(each.ranges, 8.191)) for each in log.scans[:40]]
    outcome = map_log(log.with_scans(scans), Settings())
    assert outcome.agreement.error < 0.15
    assert outcome.verdict.faults == []


def test_odometry_may_restart_far_away(log):
    jump = Pose(700.0, -300.0, 2.0)
    messages = [
        each._replace(pose=jump.compose(each.pose))
        if isinstance(each, Odometry) and each.stamp > 12.4
        else each
        for each in log.messages[:200]
    ]
    outcome = map_log(log._replace(messages=messages), Settings())
    assert outcome.agreement.error < 0.1
    assert outcome.agreement.mapped > 0.95


def test_gains_are_live(log):
    host = MappingHost(replace(Settings(), car=log.car))
    for message in log.messages[:40]:
        host.hear(message, message.stamp)
    host.change({"mapping.resolution": 0.2}, 9.0)
    assert host.mapper.grid().resolution == 0.2


def test_a_good_map_gets_a_picture_when_asked(log, tmp_path, capsys):
    bag = write_bag(log._replace(messages=log.messages[:100]), tmp_path / "drive.bag")
    arguments = ["map", bag, "--out", str(tmp_path / "made.yaml"), "--picture"]
    assert main([*arguments, str(tmp_path / "look.txt")]) == 2
    assert "look.txt: a map's picture ends in" in capsys.readouterr().err
    assert main([*arguments, str(tmp_path / "look.png")]) == 0
    assert max(Image.open(tmp_path / "look.png").size) >= 900


def test_the_score_undoes_a_rigid_move_and_no_stretch(building):
    grid = Grid(building.walls.cells.copy(), 0.05)
    grid.cells[ndimage.binary_erosion(building.walls.occupied, border_value=1)] = FREE
    walls = wall_centres(grid)
    assert agreement(grid, Pose(0.3, -0.2, 0.01).apply(walls), Pose()).error < 0.06
    assert agreement(grid, 1.06 * walls - 1.0, Pose()).right < 0.7


def test_a_public_log(real_data):
    log = Log.read(real_data / "drives/csail.bag", Settings().car)
    outcome = map_log(log, Settings())
    assert is_good(outcome), outcome.agreement
    assert outcome.verdict.faults == []
