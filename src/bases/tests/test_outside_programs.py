"""Our launch files against the real Stage, Cartographer, obstacle_detector and Gazebo.

Each runs where its programs are in a sourced workspace, and takes a few minutes.
"""

import json
import socket
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tenth.bundled import find_line, find_map
from tenth_core.car import Car
from tenth_core.errors import JobError
from tenth_core.files.lines import read_line
from tenth_core.files.maps import read_map, write_map
from tenth_experiments.loopback import free_port

STAGE = ("stage_ros", "stageros")
GAZEBO = ("gazebo_ros", "gzserver")
CARTOGRAPHER = ("cartographer_ros", "cartographer_node")
DETECTOR = ("obstacle_detector", "obstacle_extractor_node")


def missing(*program):
    from tenth_ros.programs import find_program

    try:
        find_program(*program, "")
    except JobError as error:
        return str(error).strip()
    return ""


def need(*programs):
    for program in programs:
        if missing(*program):
            pytest.skip(missing(*program))


def race(graph, launch_file, *words, meddler=""):
    launch = graph.launch("bringup", launch_file, "out:=run", *words)
    if meddler:
        graph.wait_for_text(launch, "started core service")
        script = graph.start(sys.executable, str(Path(__file__).with_name(meddler)))
        assert "driving again" in graph.finish(script, 900.0)
    output = graph.finish(launch)
    assert (graph.folder / "run/summary.json").is_file(), output
    summary = json.loads((graph.folder / "run/summary.json").read_text())
    print(output[output.find("Lap  Time") :].partition("Picture")[0])
    assert (summary["finished"], summary["contacts"]) == (True, 0), output
    return summary


def test_three_clean_laps_in_stage(graph):
    need(STAGE)
    summary = race(graph, "stage.launch")
    assert len(summary["lap_times"]) == 3
    assert 0.0 < summary["pose_error_median"] < 0.05


def test_cartographer_maps_a_lap_and_then_races_three_on_its_map(graph):
    need(STAGE, CARTOGRAPHER)
    grid = read_map(find_map("circuit", Path()))
    start = read_line(find_line("circuit", Path())).for_car(Car()).at(0.0).pose
    true = replace(grid, origin=start.relative(grid.origin))  # as a map made from that start
    write_map(graph.folder / "true.yaml", true)
    output = graph.finish(graph.launch(str(Path(__file__).with_name("stage_mapping.launch"))))
    assert "localization:=cartographer" in output
    made = read_map(graph.folder / "made.yaml")
    walls = made.to_map(np.argwhere(made.occupied)[:, ::-1] + 0.5)
    errors = np.percentile(np.abs(true.wall_distance.at(walls)), (50, 95))
    print(f"Walls off by {errors[0]:.3f} m at the median and {errors[1]:.3f} m at the 95th")
    assert errors[1] < 0.2

    arguments = ("localization:=cartographer", "map:=made.yaml", "world:=true.yaml", "start:=0,0,0")
    summary = race(graph, "stage.launch", *arguments)
    assert len(summary["lap_times"]) == 3
    assert 0.0 < summary["pose_error_median"] < 0.15

    summary = race(graph, "stage.launch", *arguments, "laps:=2", meddler="mishaps.py")
    assert "lost" in [event["name"] for event in summary["events"]]


def test_a_car_found_by_obstacle_detector_is_passed(graph):
    need(STAGE, DETECTOR)
    arguments = ("objects:=obstacle_detector", "avoid:=auto", "opponent:=5,0.4", "laps:=2")
    assert race(graph, "stage.launch", *arguments)["overtakes"] >= 1


@pytest.fixture
def gazebo(graph):
    """A Gazebo master of the test's own, which must be gone after the run."""
    need(GAZEBO)
    port = free_port()
    graph.env.update(GAZEBO_MASTER_URI=f"http://127.0.0.1:{port}", GAZEBO_IP="127.0.0.1")
    yield
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind(("127.0.0.1", port))


@pytest.mark.usefixtures("gazebo")
def test_three_clean_laps_at_full_speed_in_gazebo(graph):
    summary = race(graph, "gazebo.launch", "rate:=0.5")
    assert len(summary["lap_times"]) == 3
    assert summary["top_speed"] == pytest.approx(Car().limits.top_speed, abs=0.3)
    assert "lost" not in [event["name"] for event in summary["events"]]


@pytest.mark.usefixtures("gazebo")
def test_a_car_is_passed_in_gazebo(graph):
    arguments = ("opponent:=5,0.4", "laps:=2", "rate:=0.5")
    assert race(graph, "gazebo.launch", *arguments)["overtakes"] >= 1


@pytest.mark.parametrize(
    ("program", "words", "advice"),
    [
        (STAGE, "stage.launch", "ros-noetic-stage-ros"),
        (CARTOGRAPHER, "car.launch map:=circuit localization:=cartographer", "compilation.html"),
    ],
)
def test_a_missing_program_is_named_with_how_to_get_it(graph, program, words, advice):
    if not missing(*program):
        pytest.skip(f"{program[0]} is installed")
    output = graph.finish(graph.launch("bringup", *words.split(), "line:=circuit"))
    (line,) = [line for line in output.splitlines() if line.startswith("tenth:")]
    assert program[1] in line
    assert advice in line
