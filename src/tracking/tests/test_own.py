"""A user's tracker file: its gains, its travels, and the line that is named when it fails."""

import pickle
from dataclasses import replace

import pytest

from tenth_core.errors import InputError
from tenth_core.parameters import describe, updated
from tenth_tracking.own import LawError, OwnTracker, read_tracker


@pytest.fixture
def written(tmp_path):
    def write(source):
        (tmp_path / "my law.py").write_text(source)
        return read_tracker(tmp_path / "my law.py")

    return write


def test_float_defaults_are_gains_and_travel_without_the_file(written, tmp_path):
    own = written(
        "def steer(now, spring=6.0, n=3, *, bias=-0.5):\n  return now * spring + n + bias"
    )
    assert {each.name: each.value for each in describe(own)} == {"spring": 6.0, "bias": -0.5}
    packed = pickle.dumps(updated(own, {"spring": "2"}))
    (tmp_path / "my law.py").unlink()
    arrived = pickle.loads(packed)
    assert arrived.load()(10.0, arrived) == 22.5
    assert arrived.load()(10.0, replace(arrived, bias=0.0)) == 23.0
    assert pickle.loads(pickle.dumps(OwnTracker())) == OwnTracker()


def test_each_load_starts_afresh(written):
    own = written("calls = []\ndef steer(now):\n  calls.append(now)\n  return len(calls)")
    first, second = own.load(), own.load()
    assert [first(0, own), first(0, own), second(0, own)] == [1.0, 2.0, 1.0]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("  x = 1\n  return x / now", "line 3: ZeroDivisionError"),
        ("  if now:\n    return 0.0\n  return float('nan')", "line 4: steer returned nan"),
        ("  def inner():\n    return 'a'\n  return inner()", "line 4: steer returned 'a'"),
        ("  pass", "line 1: steer returned None"),
        ("  raise SystemExit(3)", "line 2: SystemExit"),
    ],
)
def test_a_law_that_fails_names_its_line(written, body, words):
    own = written(f"def steer(now):\n{body}")
    with pytest.raises(LawError, match=f"my law.py, {words}"):
        own.load()(0, own)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = 1\ndef steer(now:\n", r", line \d: SyntaxError"),
        ("\nimport no_such_library", ", line 2: ModuleNotFoundError"),
        ("def stear(now): return 0", ": it defines no function steer"),
    ],
)
def test_a_file_that_cannot_be_run_is_bad_input(written, source, words):
    with pytest.raises(InputError, match=f"my law.py{words}"):
        written(source).load()
