"""A ROS graph of one's own, on loopback and a free port, for benchmarks and tests."""

from __future__ import annotations

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from tenth_core.errors import JobError
from tenth_evaluation.bench import UnavailableError


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Process(subprocess.Popen):  # type: ignore[type-arg]
    log: Path  # holds all its output


class Graph:
    """Its processes run in `folder`, and are interrupted when it is closed."""

    def __init__(self, folder: Path) -> None:
        if not (shutil.which("roslaunch") and os.environ.get("ROS_PACKAGE_PATH")):
            raise UnavailableError("needs ROS: source scripts/env")
        self.port = str(free_port())
        self.folder = folder
        self._started: list[Process] = []
        self.env = {
            **{k: v for k, v in os.environ.items() if k not in ("ROS_HOSTNAME", "ROS_NAMESPACE")},
            "ROS_MASTER_URI": f"http://127.0.0.1:{self.port}",
            "ROS_IP": "127.0.0.1",
            "ROS_HOME": str(folder / ".ros"),
            "PYTHONUNBUFFERED": "1",
        }

    def start(self, *words: str, stdin: int = subprocess.DEVNULL) -> Process:
        log = self.folder / f"output_{len(self._started)}.txt"
        with log.open("w") as file:
            process = Process(
                words, stdin=stdin, stdout=file, stderr=file, cwd=self.folder, env=self.env
            )
        process.log = log
        self._started.append(process)
        return process

    def launch(self, *words: str, stdin: int = subprocess.DEVNULL) -> Process:
        return self.start("roslaunch", "-p", self.port, *words, stdin=stdin)

    def ask(self, module: str, *words: str, patience: float = 900.0) -> Any:
        """Run a Python module on this graph, and read its last line as JSON."""
        process = self.start(sys.executable, "-m", module, *words)
        return json.loads(self.finish(process, patience).splitlines()[-1])

    def wait_for_text(self, process: Process, text: str, patience: float = 120.0) -> None:
        deadline = time.monotonic() + patience
        while text not in (output := process.log.read_text()):
            if process.poll() is not None or time.monotonic() > deadline:
                raise JobError(f"{text!r} never came, in: {output}")
            time.sleep(0.1)

    def finish(self, process: Process, patience: float = 900.0) -> str:
        """Its output, once it has ended by itself with no traceback."""
        process.wait(patience)
        output = process.log.read_text()
        if "Traceback" in output:
            raise JobError(output)
        return output

    def close(self) -> None:
        for process in reversed(self._started):
            process.send_signal(signal.SIGINT)
            try:
                process.wait(30.0)
            except subprocess.TimeoutExpired:
                process.kill()
