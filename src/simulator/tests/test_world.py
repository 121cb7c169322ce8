import math

import numpy as np
import pytest

from tenth.bundled import TRACKS
from tenth.plant_settings import PlantSettings
from tenth.scenario import Scenario, read_scenario
from tenth.scenario_actors import CarRole, WalkerRole
from tenth.scenario_faults import Fault
from tenth_core.car import Car, Lidar
from tenth_core.collision import Shape, body_clearance
from tenth_core.errors import InputError
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.scan import Scan
from tenth_core.signals import Command
from tenth_core.trajectory import Trajectory
from tenth_simulator.generator import bundled_tracks, office_floor, race_track
from tenth_simulator.ray_casting import Fan, RayCaster
from tenth_simulator.simulator import Simulator

LINE = Trajectory.from_path(np.array([[12.0, -3.0], [28.0, -3.0]])).with_speeds(2.0)


def hall(start=Pose(12.0, -3.0, 0.0), scenario=Scenario(), car=Car(), seed=0, **settings):
    """Free from x = 10.1 to 29.9 and from y = -4.9 to -0.1."""
    cells = np.pad(np.zeros((48, 198), np.int8), 1, constant_values=OCCUPIED)
    grid = Grid(cells, 0.1, Pose(10.0, -5.0, 0.0))
    simulator = Simulator(car, PlantSettings(**settings), grid, LINE, start, scenario, seed)
    simulator.release()
    return simulator


def messages(simulator, seconds, speed=0.0):
    """Pairs of arrival time and message."""
    arrived = []
    for _ in range(round(seconds / simulator.plant.tick)):
        simulator.command(Command(0.0, 0.0, speed))
        arrived += [(simulator.run_time, message) for message in simulator.step()]
    return arrived


def scans(simulator, seconds):
    return [message for _, message in messages(simulator, seconds) if isinstance(message, Scan)]


@pytest.mark.parametrize("view", [4.7, math.tau * 359 / 360])
def test_ranges_equal_those_of_a_fine_march(view):
    rng = np.random.default_rng(3)
    grid = Grid(
        np.where(rng.random((60, 90)) < 0.03, OCCUPIED, 0).astype(np.int8),
        0.1,
        Pose(4.0, -9.0, 2.2),
    )
    steps, fan = np.arange(0.0, 4.0, 0.0005), Fan(-0.5 * view, view / 359, 360, 4.0)
    for x, y in grid.to_map(rng.uniform(10, 50, (6, 2))):
        if grid.value_at(x, y):
            continue
        yaw, marched = rng.uniform(-3, 3), []
        for angle in yaw + fan.first + fan.increment * np.arange(360):
            cells = grid.to_cells(
                np.column_stack([x + steps * math.cos(angle), y + steps * math.sin(angle)])
            )
            column, row = np.clip(np.floor(cells).astype(int) + 1, 0, [91, 61]).T
            hits = steps[np.pad(grid.occupied, 1)[row, column]]
            marched.append(hits[0] if len(hits) else math.inf)
        agree = np.isclose(RayCaster(grid).cast(Pose(x, y, yaw), fan), marched, atol=0.0006, rtol=0)
        assert agree.sum() >= 357  # the march steps over a corner now and then


def test_rays_stop_at_circles_and_boxes():
    caster = RayCaster(Grid(np.zeros((5, 5), np.int8), 1.0))
    shapes = [Shape(1.0, 4.0, radius=0.5), Shape(4.0, 1.0, math.pi / 4, 1.0, 1.0)]
    ranges = caster.cast(Pose(1.0, 1.0, 0.0), Fan(0.0, math.pi / 2, 3, 10.0), shapes)
    assert ranges == pytest.approx([3 - 0.5**0.5, 2.5, math.inf])


def test_the_lidar_has_the_stated_rate_delay_noise_and_dropouts():
    simulator = hall()
    arrived = [(t, message) for t, message in messages(simulator, 5.0) if isinstance(message, Scan)]
    assert np.diff([t for t, _ in arrived]) == pytest.approx(0.025)
    assert arrived[0][0] + simulator.released_at - arrived[0][1].stamp == pytest.approx(0.025)
    ranges = np.array([scan.ranges for _, scan in arrived])
    assert ranges.shape[1] == 1081
    assert np.isnan(ranges).mean() == pytest.approx(0.01, abs=0.002)
    assert (np.nanmean(ranges[:, 900]), np.nanstd(ranges[:, 900])) == pytest.approx(
        (2.9, 0.02), abs=0.004
    )
    assert np.nanmin(ranges[:, 540]) == math.inf


@pytest.mark.parametrize("lidar", [Lidar(upside_down=True), Lidar(x=-0.1, y=0.05, yaw=2.5)])
def test_points_lie_on_the_walls_whatever_the_mount(lidar):
    simulator = hall(Pose(12.0, -3.5, 0.3), car=Car(lidar=lidar), lidar_noise=0.0)
    x, y = simulator.truth.pose.apply(scans(simulator, 0.06)[0].points()).T
    assert np.abs([x - 10.1, y + 4.9, y + 0.1]).min(axis=0).max() < 1e-6


def test_odometry_is_three_percent_off():
    simulator = hall()
    odometry = [each for _, each in messages(simulator, 5.0, 3.0) if not isinstance(each, Scan)]
    assert len(odometry) == 250
    assert abs(odometry[-1].pose.x / (simulator.truth.pose.x - 12.0) - 1.0) == pytest.approx(
        0.03, abs=0.003
    )


def test_a_seed_fixes_the_noise():
    first, again, other = (scans(hall(seed=seed), 0.1)[-1].ranges for seed in (4, 4, 5))
    assert np.array_equal(first, again, equal_nan=True)
    assert not np.array_equal(first, other, equal_nan=True)


def test_the_whole_body_counts_for_contact():
    nose = 0.17145 + 0.29
    assert hall(Pose(29.9 - nose - 0.002, -3.0, 0.0)).contact() == ""
    assert hall(Pose(29.9 - nose + 0.002, -3.0, 0.0)).contact() == "a wall"
    assert (
        hall(scenario=Scenario(obstacles=(Shape(11.9, -2.8, radius=0.05),))).contact()
        == "obstacle 1"
    )
    assert hall(Pose(50.0, -3.0, 0.0)).contact() == "the edge of the map"


def test_actors_move_and_faults_drop():
    walker = WalkerRole(np.array([[20.0, -4.0], [20.0, -1.0]]), 1.0, 0.25)
    simulator = hall(
        scenario=Scenario(actors=(walker, CarRole(4.0, 0.5)), faults=(Fault(1.0, 2.0, "scan"),))
    )
    stamps = np.array([scan.stamp for scan in scans(simulator, 4.0)])
    assert np.diff(stamps).max() == pytest.approx(2.0, abs=0.051)
    assert simulator.actors[0][:2] == pytest.approx((20.0, -2.0))
    assert simulator.actors[1].x == pytest.approx(12 + 4 + 0.17 + 4.0, abs=0.4)


def test_the_bundled_tracks_are_the_generators():
    for name, track in bundled_tracks().items():
        bundled = read_map(TRACKS / f"{name}.yaml")
        assert np.mean(bundled.cells == track.grid.cells) > 0.9999
        assert bundled.origin == pytest.approx(track.grid.origin)


@pytest.mark.parametrize("generate", [race_track, office_floor])
@pytest.mark.parametrize("seed", [5, 6])
def test_a_generated_track_can_be_driven(generate, seed):
    grid, line = generate(seed)
    assert body_clearance(grid.wall_distance, line.poses, Car().body).min() > 0.3
    assert np.abs(line.curvature).max() < Car().max_curvature


def test_a_scenario_reads_whole(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "map: hall.yaml\nstart: [0, -1, 1.57]\nlaps: 3\ntimeout: 120\n"
        "obstacles: [{circle: [4, 1, 0.2]}, {box: [8, 0.5, 0, 0.6, 0.3]}]\n"
        "actors: [{kind: car, ahead: 4, pace: 0.7}, {kind: walker, path: [[2, -1], [2, 1]]}]\n"
        "faults: [{at: 5, for: 2, drop: scan}]"
    )
    scenario = read_scenario(tmp_path / "s.yaml")
    assert (scenario.map, scenario.start, scenario.laps) == (
        tmp_path / "hall.yaml",
        (0, -1, 1.57),
        3,
    )
    assert scenario.obstacles == (Shape(4, 1, radius=0.2), Shape(8, 0.5, 0, 0.6, 0.3))
    assert (scenario.actors[0].ahead, scenario.actors[0].pace, scenario.actors[1].speed) == (
        4,
        0.7,
        1.2,
    )
    assert scenario.faults == (Fault(5, 2, "scan"),)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("obstacle: []", "did you mean 'obstacles'"),
        ("laps: 1.5", "whole number"),
        ("obstacles: [{circle: [1, 2]}]", r"obstacles, item 1: circle \(x, y, radius\) must be 3"),
        ("obstacles: [{box: [1, 2, 0, -1, 1]}]", "above zero"),
        ("actors: [{kind: walkr}]", "did you mean 'walker'"),
        ("actors: [{kind: walker, path: [[1, 1]]}]", "two different points"),
        ("faults: [{at: 1, drop: lidar}]", "unknown signal 'lidar'"),
        ("faults: [{at: 1, drop: scan, slip: 0.2}]", "give exactly one of"),
        ("faults: [{at: 1, drop: scan, by: 0.2}]", "'by' goes with delay"),
        ("faults: [{at: 1, corrupt: odom, with: nann}]", "unknown garbage 'nann'"),
        ("actors: [{kind: car, pace: 70}]", "pace is 70, above 3"),
        ("map: nowhere", "no bundled map"),
    ],
)
def test_a_wrong_scenario_is_named_with_its_fault(tmp_path, content, complaint):
    (tmp_path / "s.yaml").write_text(content)
    with pytest.raises(InputError, match=r"s\.yaml: .*" + complaint):
        read_scenario(tmp_path / "s.yaml")
