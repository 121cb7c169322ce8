import os
import subprocess
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[3] / "scripts/setup"


@pytest.mark.skipif(Path("/opt/ros/noetic").exists(), reason="set-up knows every Noetic system")
def test_on_an_unknown_system_setup_says_what_to_do_instead(tmp_path):
    (tmp_path / "os-release").write_text("ID=arch\nVERSION_ID=1\n")
    for tool in ("dirname", "uname"):
        (tmp_path / tool).symlink_to(f"/usr/bin/{tool}")
    bare = {**os.environ, "PATH": str(tmp_path), "TENTH_OS_RELEASE": str(tmp_path / "os-release")}
    done = subprocess.run(["/bin/bash", SETUP], env=bare, capture_output=True, text=True)
    assert done.returncode == 1
    assert "this system (arch 1)" in done.stderr
    assert "use Debian 12" in done.stderr


@pytest.mark.parametrize(
    ("release", "python", "distro", "words"),
    [
        ("ID=ubuntu\nVERSION_ID=18.04", "3.6", "", "older than 3.8"),
        ("ID=debian\nVERSION_ID=10", "3.7", "", "is Python 3.7"),
        ("ID=ubuntu\nVERSION_ID=24.04", "3.12", "jazzy", "is Python 3.12"),
    ],
)
def test_setup_refuses_a_python_that_cannot_run_the_nodes_before_it_changes_anything(
    tmp_path, release, python, distro, words
):
    (tmp_path / "os-release").write_text(release)
    (tmp_path / "dirname").symlink_to("/usr/bin/dirname")
    for tool in ("python3", "roslaunch", "catkin"):
        (tmp_path / tool).write_text(f"#!/bin/sh\necho {python}\n")
        (tmp_path / tool).chmod(0o755)
    env = {
        "PATH": str(tmp_path),
        "ROS_DISTRO": distro,
        "TENTH_OS_RELEASE": str(tmp_path / "os-release"),
        "TENTH_SYSTEM_PYTHON": str(tmp_path / "python3"),
    }
    done = subprocess.run(["/bin/bash", SETUP], env=env, capture_output=True, text=True)
    assert done.returncode == 1
    assert words in done.stderr
    assert "docker/car" in done.stderr
