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
