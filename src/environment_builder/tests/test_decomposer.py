"""The decomposer in a room drawn by exact geometry, where every true motion is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth_core.car import Car, Lidar
from tenth_core.geometry import Pose, arc
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Odometry
from tenth_environment_builder.decomposer import Decomposer
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.grids import VACATED

ROOM = np.array([(1.0, -2.0), (19.0, -2.0), (19.0, 3.0), (16.0, 7.0), (1.0, 6.0)])
ODOM = Pose(-3.0, 5.0, 0.7)  # the room in the odometry frame, at the start
FAN = (-0.75 * math.pi, 1.5 * math.pi / 1080, 1081)


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def box(x, y, yaw=0.0, length=0.58, width=0.31):
    corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * [0.5 * length, 0.5 * width]
    return Pose(x, y, yaw).apply(corners)


def disc(x, y, radius=0.25):
    angles = np.linspace(0.0, math.tau, 24, endpoint=False)
    return [x, y] + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def cast(origins, bearings, outlines):
    starts = np.vstack(outlines)
    sides = np.vstack([np.roll(each, -1, axis=0) for each in outlines]) - starts
    rays, to = np.column_stack([np.cos(bearings), np.sin(bearings)])[:, None], starts - origins
    with np.errstate(all="ignore"):
        ranges, along = (cross(to, each) / cross(rays, sides) for each in (sides, rays))
    return np.where((ranges > 0) & (along >= 0) & (along <= 1), ranges, np.inf).min(axis=1)


def room_map():
    cells = np.zeros((220, 420), np.int8)
    for a, b in zip(ROOM, np.roll(ROOM, -1, axis=0)):
        columns, rows = ((np.linspace(a, b, 2000) - [0.0, -3.0]) / 0.05).astype(int).T
        cells[rows, columns] = OCCUPIED
    return Grid(cells, 0.05, Pose(0.0, -3.0))


class Drive:
    """Runs a decomposer; `frames` holds each scan's time, result, and objects in the room."""

    def __init__(
        self,
        things=lambda t: [],
        seconds=3.0,
        start=Pose(4.0, 1.0, 0.1),
        motion=(0.0, 0.0),
        scale=1.0,
        car=Car(),
        fan=FAN,
        sweep=0.0,
        grid=None,
        error=lambda t: Pose(),
        walls=(ROOM,),
    ):
        rng, (speed, turn) = np.random.default_rng(1), motion
        self.decomposer, self.frames = Decomposer(car, DecomposerGains(), grid), []
        for t in np.arange(0.0, seconds, 1.0 / car.lidar.rate).tolist():
            pose = start.compose(arc(speed * t, turn * t))
            told = ODOM.compose(start).compose(arc(scale * speed * t, turn * t))
            self.decomposer.on_odometry(Odometry(50.0 + t, told, scale * speed, turn, 1e-9))
            if grid:
                self.decomposer.on_state(CarState(50.0 + t, pose.compose(error(t))))
            for lidar in car.lidars:
                index = np.arange(fan[2])
                times = index * sweep / fan[2] if sweep else index[:1]
                mounts = [
                    pose.compose(arc(speed * dt, turn * dt)).compose(lidar.pose) for dt in times
                ]
                mounts = np.array(mounts)
                bearings = (fan[0] + fan[1] * index) * (-1 if lidar.upside_down else 1)
                ranges = cast(mounts[:, None, :2], mounts[:, 2] + bearings, [*walls, *things(t)])
                ranges += rng.normal(0.0, 0.02, fan[2])
                ranges[rng.random(fan[2]) < 0.01] = np.nan
                scan = Scan(50.0 + t, ranges, fan[0], fan[1], 0.05, 10.0, sweep / fan[2], lidar)
                if seen := self.decomposer.on_scan(scan):
                    self.frames.append(
                        (t, seen, [o.moved(seen.frame_in(pose)) for o in seen.objects])
                    )

    def movers(self, since=0.0):
        assert self.frames[-1][0] > since, "or there would be no movers for want of scans"
        return [(t, [o for o in found if o.moving]) for t, _, found in self.frames if t >= since]

    def follows(self, place, since=0.6, within=(0.05, 0.15)):
        """One mover with one id is at `place(t)`, with its velocity, in every scan."""
        ids, errors = set(), []
        for t, movers in self.movers(since):
            (mover,) = movers
            velocity = np.subtract(place(t + 1e-3), place(t - 1e-3)) / 2e-3
            errors.append((math.dist(mover[1:3], place(t)), math.dist(mover[3:5], velocity)))
            ids.add(mover.id)
        assert len(ids) == 1
        np.testing.assert_array_less(np.sqrt(np.mean(np.square(errors), axis=0)), within)


def test_a_car_seen_only_from_behind_is_placed_at_its_centre():
    drive = Drive(lambda t: [box(7 + 4 * t, 1)], 2.0, Pose(4, 1, 0), (4.0, 0.0), scale=1.03)
    drive.follows(lambda t: (7 + 4 * t, 1))
    assert drive.frames[-1][2][0].radius == pytest.approx(0.5 * math.hypot(0.58, 0.31), abs=0.04)


@pytest.mark.parametrize("shape", [disc, box, lambda x, y: box(x, y, 0.0, 0.4, 0.4)])
def test_velocity_does_not_bend_as_the_visible_side_changes(shape):
    drive = Drive(lambda t: [shape(8 - 1.5 * t, 1.9)], start=Pose(4, 1, 0.6))
    drive.follows(lambda t: (8 - 1.5 * t, 1.9), since=1.0, within=(0.06, 0.12))


def test_a_turning_car_is_followed():
    def place(t):
        return Pose(7.0, 0.5, 0.0).compose(arc(2.5 * t, 1.6 * t))

    Drive(lambda t: [box(*place(t))]).follows(lambda t: place(t)[:2])


@pytest.mark.parametrize(
    ("motion", "scale"), [((7.0, 0.0), 1.03), ((2.5, 2.0), 0.9), ((-1, 0.5), 1)]
)
def test_still_things_stay_still_however_the_car_moves(motion, scale):
    things = [box(6, 1.6, 0.3), disc(5.2, 0.4, 0.1), disc(9, 0.3), box(12, 2.5, 1, 0.3, 0.3)]
    drive = Drive(lambda t: things, 1.6, Pose(4, 1, 0), motion, scale)
    assert not any(movers for _, movers in drive.movers())


def test_a_slow_lidar_that_sweeps_while_the_car_turns_sees_no_movers():
    car, fan = Car(lidar=Lidar(rate=10.0)), (-math.pi, math.tau / 360, 360)
    things = [box(7, 2), disc(3, 4)]
    drive = Drive(lambda t: things, motion=(2.0, 1.8), car=car, fan=fan, sweep=0.1)
    assert not any(movers for _, movers in drive.movers())


@pytest.mark.parametrize(
    ("lidar", "fan"),
    [
        (Lidar(upside_down=True, yaw=0.4, y=0.1), FAN),
        (Lidar(), (-FAN[0], -FAN[1], FAN[2])),
        (Lidar(rate=10.0), (0.0, math.tau / 720, 720)),  # the mover crosses the scan's seam
    ],
)
def test_any_mount_and_beam_order_gives_the_same_mover(lidar, fan):
    drive = Drive(lambda t: [disc(6.5, t - 0.5)], car=Car(lidar=lidar), fan=fan)
    drive.follows(lambda t: (6.5, t - 0.5), since=0.8)


def test_an_id_lasts_through_a_second_of_occlusion():
    drive = Drive(lambda t: [disc(8, t - 1.5), box(6.5, 1.0, 0, 0.1, 0.9)], 5.0, Pose(4, 1, 0))
    drive.follows(lambda t: (8, t - 1.5), within=(0.15, 0.25))
    assert max(movers[0].unseen for _, movers in drive.movers(0.6)) >= 1.0


def test_two_that_cross_keep_their_ids():
    drive = Drive(lambda t: [disc(7, t - 0.5), disc(7.8, 2.5 - t)])
    for x in (7.0, 7.8):
        ids = [[o.id for o in movers if abs(o.x - x) < 0.3] for _, movers in drive.movers(0.6)]
        assert len(ids[0]) == 1
        assert all(each == ids[0] for each in ids)


def test_two_legs_are_one_walker():
    def legs(t):
        swing = math.sin(math.tau * t) / math.tau  # each leg stands still once a second
        return [disc(6.4, t - 1 + swing, 0.06), disc(6.6, t - 1 - swing, 0.06)]

    drive = Drive(legs, 4.0, car=Car(lidar=Lidar(rate=10.0)))
    drive.follows(lambda t: (6.5, t - 1), since=2.0, within=(0.1, 0.25))


def test_a_mover_with_nothing_in_range_behind_it_is_found():
    drive = Drive(lambda t: [box(7 + 2 * t, 2)], 2.0, Pose(4, 1, 0), (1.5, 0.0), walls=())
    drive.follows(lambda t: (7 + 2 * t, 2), since=1.0)


@pytest.mark.parametrize("grid", [None, room_map()])
def test_a_car_beside_a_wall_is_cut_from_it(grid):
    drive = Drive(lambda t: [box(4 + 1.5 * t, -1.77)], start=Pose(6, 0, -1.2), grid=grid)
    drive.follows(lambda t: (4 + 1.5 * t, -1.77), since=1.0, within=(0.1, 0.25))
    assert drive.frames[-1][2][0].radius < 0.45


def test_the_map_shows_a_parked_car_and_a_box_and_a_jump_moves_nothing():
    def jump(t):
        return Pose(0.4, -0.3, 0.1) if 1.0 < t < 1.5 else Pose()

    things = [box(9, 0, 0.5), box(8.5, 3, 0.6, 0.3, 0.3)]
    drive = Drive(lambda t: things, 2.5, motion=(1.0, 0.0), grid=room_map(), error=jump)
    assert not any(movers for _, movers in drive.movers())
    places = sorted(each[1:3] for each in drive.frames[-1][2])
    np.testing.assert_allclose(places, [(8.5, 3), (9, 0)], atol=0.1)
    assert not Drive(lambda t: things, 0.5).frames[-1][2]


def test_a_mover_that_stops_keeps_its_id_and_joins_the_still_points():
    drive = Drive(lambda t: [disc(6.5, min(t, 1.5))], 3.5)
    (moving,), (stopped,) = drive.frames[50][2], drive.frames[-1][2]
    assert (moving.moving, stopped.moving, stopped.id, stopped.speed) == (True, False, moving.id, 0)
    for frame, centre, expected in ((50, (6.5, 1.25), False), (-1, (6.5, 1.5), True)):
        seen = drive.frames[frame][1]
        for points in (seen.still_points, seen.pose.apply(seen.static_scan.points())):
            gaps = np.linalg.norm(ODOM.inverse().apply(points) - centre, axis=1)
            assert (gaps < 0.4).any() == expected
            assert len(points) > 500


def test_the_static_grid_is_cleared_where_something_has_left():
    def value(grid, x, y):
        patch = [ODOM.compose(Pose(x + dx, y)) for dx in (-0.05, 0.0, 0.05)]
        return max(grid.value_at(each.x, each.y) for each in patch)

    def things(t):
        return [box(6.2, 1.0 + max(t - 0.5, 0.0), 0, 0.4, 0.4)]

    assert value(Drive(things, 0.5).decomposer.static_grid(), 6.0, 1.0) == OCCUPIED
    decomposer = Drive(things, 1.9).decomposer
    grid = decomposer.static_grid()
    assert [value(grid, 6.0, y) for y in (1.0, 1.6, 2.35, -2.6)] == [FREE, FREE, FREE, UNKNOWN]
    assert max(value(grid, 7.0, y) for y in (-2.03, -1.98)) == OCCUPIED
    changes = decomposer.diff_grid()
    assert [value(changes, 6.0, y) for y in (2.5, 2.0, -2.0)] == [OCCUPIED, VACATED, FREE]


def test_a_rear_lidar_follows_a_mover_round_the_back():
    drive = Drive(lambda t: [disc(2.5, 3.5 - 1.2 * t)], 4.0, car=Car(has_rear_lidar=True))
    drive.follows(lambda t: (2.5, 3.5 - 1.2 * t), within=(0.08, 0.2))
    assert len(drive.frames) == 160


def test_bad_scans_are_skipped_and_a_jump_back_in_time_starts_afresh():
    decomposer = Drive(lambda t: [disc(6.5, t)], 1.0).decomposer
    good = Scan(51.0, np.full(100, 3.0), -1.0, 0.02, 0.1, 10.0)
    for change in ({"stamp": 50.5}, {"stamp": 60.0}, {"stamp": math.nan}, {"angle_increment": 0.0}):
        assert decomposer.on_scan(replace(good, **change)) is None
    assert decomposer.on_scan(replace(good, ranges=np.empty(0))) is None
    assert decomposer.on_scan(replace(good, ranges=np.full(100, np.nan))).movers
    assert (decomposer.health(51.0).ready, decomposer.health(53.0).ready) == (True, False)
    decomposer.on_odometry(Odometry(5.0, Pose(), 0.0, 0.0))
    assert decomposer.health(5.0).fault == "waiting"
    assert decomposer.on_scan(replace(good, stamp=5.0)).objects == ()


def test_nothing_compiles_after_the_warm_up(monkeypatch):
    from numba.core.dispatcher import Dispatcher

    Decomposer(Car(), DecomposerGains()).warm_up()
    box(0, 0)
    monkeypatch.setattr(Dispatcher, "compile", lambda self, _: pytest.fail(f"{self} compiled"))
    car = Car(has_rear_lidar=True)
    drive = Drive(lambda t: [disc(6.5, t)], 0.6, motion=(1.0, 0.2), car=car, grid=room_map())
    assert drive.decomposer.static_grid()
    assert drive.decomposer.diff_grid()
