"""The ament package, built by colcon. The wheels of rclpy lack `launch`, so that is not run."""

import subprocess
from pathlib import Path


def test_colcon_builds_it_and_its_program_is_tenth(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/tenth_ros2").symlink_to(Path(__file__).parents[1] / "ament")
    subprocess.run(["colcon", "build"], cwd=tmp_path, check=True)
    prefix = tmp_path / "install/tenth_ros2"
    assert (prefix / "share/ament_index/resource_index/packages/tenth_ros2").exists()
    assert (prefix / "share/tenth_ros2/launch/car.launch.py").exists()
    words = ["bash", "-c", f"source install/setup.sh; {prefix}/lib/tenth_ros2/tenth ros2 --help"]
    assert "--teleop" in subprocess.check_output(words, cwd=tmp_path, text=True)
