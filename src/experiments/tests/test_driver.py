"""`tenth.Driver`, and the one list of parts under every host in one process."""

import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tenth import Driver, InputError, Odometry, Pose, Scan, parts
from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth.graph import layout_for
from tenth.host import Host
from tenth.scenario_actors import CarRole
from tenth_core import wiring
from tenth_core.collision import Shape
from tenth_core.layout import Layout
from tenth_core.part import Part, Signal, takes
from tenth_core.signals import Imu
from tenth_evaluation.bags.bag import Bag
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bags.writer import BagWriter
from tenth_experiments.mapping_host import MappingHost
from tenth_experiments.race import Race, World
from tenth_experiments.reference import architecture_page
from tenth_experiments.replay import car_for

SCANS_SEEN = Signal("scans_seen")


class ScanCounter(Part):
    """All that a new part needs, with one line in the list."""

    name, gives = "scan_counter", (SCANS_SEEN,)

    def reset(self):
        self.count = 0

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan, now):
        self.count += 1
        yield SCANS_SEEN, self.count


@pytest.fixture(scope="module")
def course():
    return load_course(Request(map="oval", line="oval"))


def drive(driver, world, seconds, clock=0.0):
    """As a user's program would: lists for ranges, tuples for poses, and no mounts."""
    simulator = world.simulator
    world.release()
    while simulator.now < seconds and not world.over:
        for each in world.step():
            now = clock + simulator.now
            if isinstance(each, Scan):
                fan = (each.angle_min, each.angle_increment, each.range_min, each.range_max)
                driver.on_scan(Scan(clock + each.stamp, each.ranges.tolist(), *fan), now)
            elif isinstance(each, Imu):
                driver.on_imu(each._replace(stamp=clock + each.stamp), now)
            else:
                driver.on_odometry(Odometry(clock + each.stamp, (*each.pose,), *each[2:4]), now)
        simulator.command(driver.step(clock + simulator.now)._replace(stamp=simulator.now))
    return world.referee.run


def test_it_laps_and_laps_again_when_the_clock_starts_over(course):
    driver = Driver(map=TRACKS / "oval.yaml", line="oval", start=np.array(course.start))
    assert driver.step(1.7e9)[1:] == (0.0, 0.0)
    assert not driver.health.ready
    first = drive(driver, World(course), 15.0, clock=1.7e9)
    assert (first.finished, first.contacts) == (True, 0)
    assert driver.state.sure
    driver.configure({"car.limits.top_speed": course.settings.car.limits.top_speed})
    driver.configure({"safety": {"pace": 0.25}})
    slow = drive(driver, World(course), 5.0)
    top = max(sample.speed for sample in slow.trace)
    assert top == pytest.approx(0.25 * course.settings.car.limits.top_speed, rel=0.1)


def test_a_car_that_faces_against_the_line_goes_round_its_own_way():
    course = load_course(Request(map="oval"))
    start = course.start.compose(Pose(yaw=math.pi))
    driver, world = Driver(map="oval"), World(replace(course, start=start))
    driver.locate(start)
    run = drive(driver, world, 5.0)
    truth, line = world.simulator.truth, course.line
    assert (run.contacts, truth.speed > 2.0) == (0, True)
    assert math.cos(line.at(line.project(*truth.pose[:2]).s).yaw - truth.pose.yaw) < -0.8


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"map": "gone.yaml"}, "gone.yaml"),
        ({"map": "oval", "start": (1, 2)}, "start"),
        ({"map": "oval", "settings": {"safety.pase": 1}}, "safety.pace"),
        ({"map": "oval", "settings": {"safety": {"pace": 7}}}, "safety.pace is 7"),
    ],
)
def test_bad_input_is_named(options, named):
    with pytest.raises(InputError, match=named):
        Driver(**options)


def test_it_loads_no_simulator_and_compiles_nothing_once_it_is_built():
    program = """
import sys, numpy as np, tenth
from numba.core import event
driver = tenth.Driver(map="oval", line="oval")
print(*sys.modules)
kernels = [each for module in [*sys.modules.values()] if module.__name__.startswith("tenth")
           for each in vars(module).values() if hasattr(each, "overloads")]
before = sum(len(each.overloads) for each in kernels)
for tick in range(9):
    driver.on_odometry(tenth.Odometry(tick / 40, tenth.Pose(0, 0, 0), 0, 0), tick / 40)
    ranges = np.linspace(1, 3, 200, dtype=np.float32)
    driver.on_scan(tenth.Scan(tick / 40, ranges, -2, 0.02, 0, 30), tick / 40)
    driver.step(tick / 40)
print(sum(len(each.overloads) for each in kernels) - before)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    modules, compiled = done.stdout.splitlines()
    packages = {name.partition(".")[0] for name in modules.split()}
    assert not packages & {"tenth_simulator", "tenth_evaluation", "tenth_experiments", "rospy"}
    assert compiled == "0"


def test_a_part_that_is_listed_reaches_every_host(course, monkeypatch):
    monkeypatch.setattr(parts, "PARTS", [*parts.PARTS, parts.Listed(ScanCounter, "sensors")])
    request = Request(map="oval", line="oval")
    race = Race(course)
    hosts = [
        race.stack.host,
        Driver(map="oval", line="oval").host,
        car_for(request, course.settings, course.start).host,
        MappingHost(course.settings),
    ]
    scan = Scan(0.0, np.linspace(1.0, 3.0, 200), -2.0, 0.02, 0.0, 30.0)
    for host in hosts:
        host.hear(scan, 0.0)
        assert host.latest[SCANS_SEEN] == 1
    setup = parts.setup_for(course)
    merged, split = (layout_for(setup, [node], "course") for node in ("sensors", "scan_counter"))
    assert merged.nodes["sensors"][-1].endswith(":ScanCounter")
    assert split.nodes["scan_counter"] == merged.nodes["sensors"][-1:]
    assert "scan_counter" in merged.setup.required


def test_the_manual_draws_the_list_as_it_is():
    page = (Path(__file__).parents[3] / "docs/architecture.md").read_text(encoding="utf-8")
    assert '  tracker -- "command/tracker" --> safety\n' in page
    assert architecture_page(page) == page, (
        "run: python -m tenth_experiments.reference architecture"
    )


def test_parts_built_from_a_packed_layout_drive_as_the_originals(course):
    layout = Layout.unpacked(*layout_for(parts.setup_for(course), [], "course").packed())
    built = [kind(layout.setup) for kind in layout.parts_of("course")]
    host = Host(parts.setup_for(course))
    assert [part.name for part in built] == list(host.parts)
    assert [part.gains for part in built if part.settings] == [
        part.gains for part in host.parts.values() if part.settings
    ]
    np.testing.assert_array_equal(layout.setup.grid.cells, course.grid.cells)
    np.testing.assert_array_equal(layout.setup.line.table, course.line.table)


def test_a_race_and_the_replay_of_its_bag_give_the_same_commands(tmp_path):
    request = Request(map="oval", line="oval")
    course, raced, replayed = load_course(request), [], []
    box = Shape(*course.line.at(9.0).pose, 0.3, 0.3)
    scenario = replace(course.scenario, obstacles=(box,), actors=(CarRole(ahead=14.0, pace=0.4),))
    with BagWriter(tmp_path / "race.bag", course.settings.car, course.start) as bag:
        race = Race(replace(course, scenario=replace(scenario, timeout=7.0)), listeners=[bag])
        race.stack.host.listen(wiring.DRIVE, bag)
        race.stack.host.listen(wiring.DRIVE, lambda command, now: raced.append(command))
        assert {"detour", "closing_up"} <= {event.name for event in race.run().events}
    with Bag(tmp_path / "race.bag") as bag:
        recording = Recording(bag, course.settings.car)
        car = car_for(request, replace(course.settings, car=recording.car), course.start)
        for message, now in recording:
            replayed += car.hear(message, now).commands
    np.testing.assert_allclose(replayed, raced, atol=1e-6)
