"""Our side of Cartographer, with made-up poses in place of its own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_core.scan import Scan
from tenth_core.signals import Imu, MotionEstimate, Odometry
from tenth_localization.cartographer import CartographerBridge
from tenth_localization.cartographer_files import gather_configuration, read_drawn_map
from tenth_localization.lap_counter import LapCounter
from tenth_localization.particle_filter import FilterGains

CAR = Car()


def hall():
    """Walls whose faces are at x = 6 and y = -1."""
    cells = np.zeros((80, 100), np.int8)
    cells[:10] = cells[:, 80:] = OCCUPIED
    return Grid(cells, 0.1, Pose(-2.0, -2.0))


def scan_from(x, stamp):
    angles = np.linspace(-1.5, -0.01, 200)
    ranges = np.minimum((6.0 - x - CAR.lidar.x) / np.cos(angles), -1.0 / np.sin(angles))
    return Scan(stamp, ranges, angles[0], angles[1] - angles[0], 0.05, 10.0)


def drive(bridge, steps, reported):
    """Along the x axis at 1 m/s. Each fix comes 50 ms late."""
    state = None
    for t in 0.025 * np.array(steps):
        in_odom = Pose(7.0, t, 0.5 * math.pi)
        bridge.on_motion(MotionEstimate(t, Pose(-t, 3.0, math.pi), 1.0, odom_pose=in_odom))
        bridge.on_scan(scan_from(t, t))
        bridge.on_fix(t - 0.05, reported(Pose(t - 0.05)))
        state = bridge.state()
    return state


def test_a_late_fix_is_carried_to_the_present():
    bridge = CartographerBridge(CAR, hall(), FilterGains())
    assert bridge.state() is None
    assert not bridge.health(0.0).ready
    state = drive(bridge, range(41), lambda pose: pose)
    assert (state.stamp, state.fix_stamp, *state.pose) == pytest.approx(
        (1, 0.95, 1, 0, 0), abs=1e-6
    )
    assert state.sure
    in_odom = Pose(7.0, 1.0, 0.5 * math.pi)
    assert bridge.odom_in_map(state).compose(in_odom) == pytest.approx(state.pose, abs=1e-6)
    assert (bridge.health(1.0).fault, bridge.health(3.0).fault) == ("", "no_pose")


def test_a_pose_that_the_scans_do_not_bear_out_is_unsure_until_the_car_is_placed():
    bridge, shifted = CartographerBridge(CAR, hall(), FilterGains()), Pose(0.7, 0.6, 0.1).compose
    assert drive(bridge, range(20), lambda pose: pose).sure
    assert not drive(bridge, range(20, 41), shifted).sure
    assert bridge.health(1.0).fault == "lost"
    bridge.place_at(Pose(1.0))
    state = drive(bridge, range(41, 81), shifted)
    assert state.sure
    assert state.pose == pytest.approx((2.0, 0.0, 0.0), abs=1e-6)


def test_it_is_fed_nothing_that_would_abort_or_mislead_it():
    bridge, motion = CartographerBridge(CAR, None, FilterGains()), MotionEstimate(1, Pose(), 2, 0.5)
    assert bridge.on_motion(motion) == (Odometry(1, Pose(), 2, 0.5), Imu(1, 0.5, 0, 0))
    assert bridge.on_motion(motion) is None
    scan = Scan(1.0, np.array([-1.0, 2.0, 10.0, 3.0]), -1.0, 0.5, -1.0, 10.0)
    assert bridge.on_scan(replace(scan, angle_increment=0.0)) is None
    fed = bridge.on_scan(scan)
    assert fed.ranges.tolist() == [math.inf, 2.0, math.inf, 3.0]
    assert fed.range_min >= 0.0
    assert fed.points() == pytest.approx(scan.points())
    assert bridge.on_scan(scan) is None


def test_it_gets_fewer_scans_while_it_is_behind():
    def fed(lag):
        bridge, count = CartographerBridge(CAR, None, FilterGains()), 0
        for t in 0.025 * np.arange(30):
            bridge.on_motion(MotionEstimate(t, Pose()))
            count += bridge.on_scan(scan_from(0.0, t)) is not None
            bridge.on_fix(t - lag, Pose())
        return count

    assert (fed(0.025), fed(0.5)) == (30, 10)


def test_a_lap_counts_five_metres_after_its_line():
    counter, counted_at = LapCounter(), []
    for x in [*np.arange(0.0, -1.0, -0.05), *np.arange(-1.0, 0.0, 0.05)] * 9:  # shunting first
        counter.on_pose(Pose(x + 0.2))
    for s in np.arange(0.2, 60.0, 0.05):
        counter.on_pose(
            Pose(4.0 * math.sin(s / 4.0), 4.0 - 4.0 * math.cos(s / 4.0), 0.0).compose(
                Pose(yaw=s / 4.0)
            )
        )
        counted_at += [s] * (counter.laps - len(counted_at))
    assert counted_at == pytest.approx([8.0 * math.pi + 5.0, 16.0 * math.pi + 5.0], abs=0.11)


def test_faint_walls_and_floor_in_its_picture_are_kept(tmp_path):
    Image.fromarray(np.array([[100, 128, 160]] * 2, np.uint8)).save(tmp_path / "drawn.pgm")
    (tmp_path / "drawn.yaml").write_text(
        "{image: drawn.pgm, resolution: 0.05, origin: [1, 2, 0], "
        "negate: 0, occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    assert read_drawn_map(tmp_path / "drawn.yaml").cells[0].tolist() == [OCCUPIED, UNKNOWN, FREE]


def test_its_own_settings_are_found_in_a_workspace_that_has_been_moved(tmp_path):
    stock, ours = tmp_path / "outside/share/cartographer/configuration_files", tmp_path / "ours"
    for file in (stock / "map_builder.lua", stock / "mapping.lua", ours / "mapping.lua"):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(file.parent.name)
    program = tmp_path / "outside/lib/cartographer_ros/cartographer_node"
    folder = gather_configuration(ours, program, tmp_path / "all")
    found = {file.name: file.read_text() for file in folder.iterdir()}
    assert found == {"map_builder.lua": "configuration_files", "mapping.lua": "ours"}
