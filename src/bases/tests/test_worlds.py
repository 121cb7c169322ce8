"""The generated worlds put the map's walls where the map has them; and the image's files."""

import math
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image

from tenth_bases import gazebo, gazebo_car, stage
from tenth_bases.world import World
from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid

ROOT = Path(__file__).parents[3]
CAR = Car(has_rear_lidar=True, lidar=Lidar(upside_down=True))


@pytest.fixture
def world():
    cells = np.zeros((30, 47), np.int8)
    cells[4:, 3:38] = OCCUPIED * (np.random.default_rng(1).random((26, 35)) < 0.4)
    return World(Grid(cells, 0.07, Pose(-3.0, 8.0, 0.6)), CAR, Pose(1.0, 2.0, 3.0), Pose(4.0, 5.0))


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def test_each_dark_pixel_of_stages_bitmap_lands_on_a_wall(world, tmp_path):
    text = stage.write_world(tmp_path, world).read_text()
    size, pose = re.search(r'"walls.png".*?size \[(.*?)\] pose \[(.*?)\]', text, re.S).groups()
    x, y, _, degrees = map(float, pose.split())
    dark = np.argwhere(np.asarray(Image.open(tmp_path / "walls.png"))[::-1] <= 127)[:, ::-1]
    # Stage stretches the dark pixels' bounding box to the size, about the model's pose.
    shares = (dark + 0.5 - dark.min(axis=0)) / (np.ptp(dark, axis=0) + 1) - 0.5
    places = Pose(x, y, math.radians(degrees)).apply(shares * np.array(size.split()[:2], float))
    expected = np.argwhere(world.grid.occupied)[:, ::-1] + 0.5
    assert world.grid.to_cells(places) == pytest.approx(expected, abs=0.01)
    assert len(set(re.findall(r"(?:interval_sim|update_interval) (\S+)", text))) == 1


@pytest.mark.parametrize("rate", [5.5, 10.0, 40.0, 100.0])
def test_stages_steps_fit_the_lidars_period(rate):
    car = Car(lidar=Lidar(rate=rate))
    assert stage.tick(car) <= 0.0125
    assert stage.tick(car) * stage.ticks_per_scan(car) == pytest.approx(1.0 / rate, rel=1e-3)


def test_a_map_with_no_walls_is_refused():
    with pytest.raises(InputError, match="no occupied cell"):
        World(Grid(np.zeros((5, 5), np.int8), 0.1), Car(), Pose())


def test_gazebos_mesh_is_the_walls_outline_and_faces_outwards(world, tmp_path):
    gazebo.write_world(tmp_path, world, "/car")
    data = (tmp_path / "walls.stl").read_bytes()
    facets = np.frombuffer(data[84:], np.dtype([("points", "<f4", (4, 3)), ("spare", "<u2")]))
    assert int.from_bytes(data[80:84], "little") == len(facets)
    normals, a, b, c = facets["points"].astype(float).transpose(1, 0, 2)
    areas = 0.5 * np.cross(b - a, c - a)
    assert areas / np.linalg.norm(areas, axis=1)[:, None] == pytest.approx(normals, abs=1e-3)
    padded = np.pad(world.grid.occupied, 1).astype(int)
    edges = sum(np.abs(np.diff(padded, axis=axis)).sum() for axis in (0, 1))
    assert np.linalg.norm(areas, axis=1).sum() == pytest.approx(edges * 0.07 * 0.5, rel=1e-4)
    for centre, normal in zip(((a + b + c) / 3.0)[:, :2], normals[:, :2]):
        assert world.grid.value_at(*(centre - 0.01 * normal)) == OCCUPIED
        assert world.grid.value_at(*(centre + 0.01 * normal)) != OCCUPIED


@pytest.mark.parametrize("steer", [-0.4, 0.1])
def test_all_of_gazebos_wheels_circle_one_centre(steer):
    targets, wheelbase = gazebo_car.joint_targets(CAR, steer, 2.0), CAR.chassis.wheelbase
    radius = wheelbase / math.tan(steer)
    for side, y in (("left", 0.5 * gazebo_car.track(CAR)), ("right", -0.5 * gazebo_car.track(CAR))):
        assert y + wheelbase / math.tan(targets[f"{side}_hinge"]) == pytest.approx(radius)
        rim_speed = targets[f"{side}_rear_wheel"] * gazebo_car.WHEEL_RADIUS
        assert rim_speed == pytest.approx(2.0 / radius * (radius - y))


def test_gazebo_lets_the_wheels_turn_at_the_cars_top_speed(world, tmp_path):
    sdf = ElementTree.parse(gazebo.write_world(tmp_path, world, "/car"))
    limit = float(sdf.findtext("world/physics/ode/constraints/contact_max_correcting_vel", "100"))
    assert max(gazebo_car.joint_targets(CAR, 0.4, CAR.limits.top_speed).values()) < limit


def test_each_controller_has_a_joint_with_its_kind_of_transmission():
    robot = ElementTree.fromstring(gazebo_car.urdf(CAR, "/car"))
    joints = {each.get("name") for each in robot.findall("joint")}
    offered = {each.get("name"): each[0].text for each in robot.findall("transmission/joint")}
    driven = [each for each in gazebo_car.controllers().values() if "joint" in each]
    assert len(driven) == 4
    for each in driven:
        assert each["joint"] in joints
        assert f"/{each['type'].partition('_')[0].title()}Joint" in offered[each["joint"]]


def test_urdfdom_reads_the_car(tmp_path):
    (tmp_path / "car.urdf").write_text(gazebo_car.urdf(CAR, "/car"))
    tree = subprocess.check_output([tool("check_urdf"), tmp_path / "car.urdf"], text=True)
    assert "root Link: base_link" in tree


def test_sdformat_reads_the_world_and_the_car(world, tmp_path):
    program = shutil.which("gz") or tool("ign")
    (tmp_path / "car.urdf").write_text(gazebo_car.urdf(CAR, "/car"))
    converted = subprocess.check_output([program, "sdf", "-p", tmp_path / "car.urdf"], text=True)
    model = ElementTree.fromstring(converted)[0]
    assert len(model.findall("link[@name='base_link']/sensor[@type='ray']")) == 2
    assert len(model.findall("joint")) == 6
    path = gazebo.write_world(tmp_path, world, "/car")
    verdict = subprocess.check_output([program, "sdf", "-k", path], text=True)
    assert verdict.strip() in ("Valid.", "Check complete")


def test_hadolint_passes_the_dockerfile():
    subprocess.run([tool("hadolint"), ROOT / "docker/Dockerfile"], check=True)


def test_the_image_has_what_setup_would_need_root_to_install():
    listed = re.search(r"NOETIC_PACKAGES=\((.*?)\)", (ROOT / "scripts/setup").read_text(), re.S)
    wanted = subprocess.check_output(
        ["bash", "-c", f"echo {' '.join(listed[1].split())}"], text=True
    )
    installed = {"ros-noetic-ros-base", *(ROOT / "docker/Dockerfile").read_text().split()}
    assert set(wanted.split()) <= installed
    services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
    assert {each["build"]["dockerfile"] for each in services.values()} == {"docker/Dockerfile"}


def test_the_entrypoint_sources_a_mounted_workspace(tmp_path):
    if not (ROOT / "devel/setup.bash").is_file():
        pytest.skip("needs a build: run scripts/setup")
    (tmp_path / "install").mkdir()
    (tmp_path / "install/setup.bash").write_text('export SOURCED="$1"')
    words = [ROOT / "docker/entrypoint", "sh", "-c", "echo $SOURCED; command -v tenth"]
    env = {**os.environ, "TENTH_OUTSIDE": str(tmp_path)}
    assert re.fullmatch(r"--extend\n.*/tenth\n", subprocess.check_output(words, env=env, text=True))


def test_the_cars_container_shares_the_hosts_network_and_its_master(tmp_path):
    (tmp_path / "docker").write_text('#!/bin/sh\necho "$*"\n[ "$1" != image ]\n')
    (tmp_path / "docker").chmod(0o755)
    env = {"PATH": f"{tmp_path}:/usr/bin:/bin"}
    words = [ROOT / "docker/car", "tenth", "doctor"]
    done = subprocess.run(words, env=env, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "build --build-arg DESKTOP=false" in done.stderr
    assert re.fullmatch(r"run .*--network host .*ROS_MASTER_URI .* tenth doctor\n", done.stdout)
    assert f"{tmp_path}:/work" in done.stdout
