"""Other projects' programs, run by a node of ours because their arguments follow its settings."""

from __future__ import annotations

import atexit
import shutil
import signal
import subprocess
from typing import Any, Sequence

import roslib.packages
import rospkg

from tenth_core.errors import JobError

_GRACE = 10.0  # s; roslaunch itself gives a node 15


def find_program(package: str, name: str, advice: str) -> str:
    """The path of a ROS package's program. `advice` says how to get one that is missing."""
    try:
        return str(roslib.packages.find_node(package, name)[0])
    except (rospkg.ResourceNotFound, IndexError):
        raise JobError(f"{package}'s {name} is not in any sourced workspace. {advice}") from None


class Program:
    """A child process that does not outlive the node. Start it from the main thread."""

    def __init__(self, name: str, words: Sequence[str], **options: Any) -> None:
        self._name = name
        tether = ["setpriv", "--pdeathsig", "TERM"] if shutil.which("setpriv") else []
        self._process = subprocess.Popen([*tether, *words], stdin=subprocess.DEVNULL, **options)
        atexit.register(self.stop)

    def check(self) -> None:
        """Raise `JobError` if it has ended."""
        if self._process.poll() is not None:
            raise JobError(f"{self._name} has ended, with status {self._process.returncode}")

    def stop(self, grace: float = _GRACE) -> bool:
        """Interrupt it, and kill it after `grace` seconds. True if it ended well by itself."""
        self._process.send_signal(signal.SIGINT)
        try:
            self._process.wait(grace)
        except subprocess.TimeoutExpired:
            self._process.kill()
        return self._process.wait() == 0
