"""A ROS graph of the test's own, on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import time

import pytest


class Graph:
    def __init__(self, folder):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = str(probe.getsockname()[1])
        self.folder, self._started = folder, []
        self.env = {
            **os.environ,
            "ROS_MASTER_URI": f"http://127.0.0.1:{self.port}",
            "ROS_IP": "127.0.0.1",
            "ROS_HOME": str(folder / ".ros"),
            "PYTHONUNBUFFERED": "1",
        }

    def start(self, *words, stdin=subprocess.DEVNULL):
        """The process, which has its output in the file `log`."""
        log = self.folder / f"output_{len(self._started)}.txt"
        with log.open("w") as file:
            options = {"stdin": stdin, "stdout": file, "stderr": subprocess.STDOUT}
            process = subprocess.Popen(words, cwd=self.folder, env=self.env, **options)
        process.log = log
        self._started.append(process)
        return process

    def launch(self, *words, **options):
        return self.start("roslaunch", "-p", self.port, *words, **options)

    def wait_for_text(self, process, text, patience=120.0):
        deadline = time.monotonic() + patience
        while text not in process.log.read_text():
            assert process.poll() is None, process.log.read_text()
            assert time.monotonic() < deadline, process.log.read_text()
            time.sleep(0.1)

    def finish(self, process, patience=900.0):
        """Its output, once it has ended by itself."""
        process.wait(patience)
        output = process.log.read_text()
        assert "Traceback" not in output, output
        return output

    def close(self):
        for process in reversed(self._started):
            process.send_signal(signal.SIGINT)
            try:
                process.wait(30.0)
            except subprocess.TimeoutExpired:
                process.kill()


@pytest.fixture
def graph(tmp_path):
    if not (shutil.which("roslaunch") and os.environ.get("ROS_PACKAGE_PATH")):
        pytest.skip("needs ROS: source scripts/env")
    made = Graph(tmp_path)
    yield made
    made.close()
