"""Ctrl-C while the nodes are still importing prints no traceback."""

import ast
import signal
import subprocess
import sys
from pathlib import Path

NODES = sorted(path for path in Path(__file__).parents[2].glob("*/nodes/*") if path.is_file())


def test_every_node_imports_tenth_ros_first():
    def first_import(path):
        for statement in ast.parse(path.read_text()).body:
            if isinstance(statement, ast.Import):
                return statement.names[0].name
            if isinstance(statement, ast.ImportFrom) and statement.module != "__future__":
                return statement.module
        return ""

    assert len(NODES) > 20
    assert [path.name for path in NODES if first_import(path) != "tenth_ros"] == []


def test_ctrl_c_after_that_import_is_silent():
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "import tenth_ros; signal.raise_signal(signal.SIGINT)"
    )
    words = [sys.executable, "-c", program, "__log:=node.log"]
    ended = subprocess.run(words, capture_output=True, check=False)
    assert (ended.returncode, ended.stderr) == (-signal.SIGINT, b"")
