"""Lets pytest run from the sources, with or without ROS, and finds the real data."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

sys.path += [str(library) for library in sorted(Path(__file__).parent.glob("src/*/src"))]

# No deadline, since a kernel's first call may compile it.
settings.register_profile("tenth", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("tenth")


@pytest.fixture
def real_data():
    """The folder of real maps, lines and bags that docs/benchmarks.md describes."""
    if not os.environ.get("TENTH_DATA"):
        pytest.skip("TENTH_DATA is not set; docs/benchmarks.md says how to gather the real data")
    return Path(os.environ["TENTH_DATA"])


@pytest.fixture
def graph(tmp_path):
    """A ROS graph of the test's own, in `tmp_path`."""
    from tenth_evaluation.bench import UnavailableError
    from tenth_experiments.loopback import Graph

    try:
        made = Graph(tmp_path)
    except UnavailableError as reason:
        pytest.skip(str(reason))
    yield made
    made.close()
