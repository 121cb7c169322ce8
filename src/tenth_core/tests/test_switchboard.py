"""Parts, the order in which signals reach them, and how values cross between processes."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.layout import Memory
from tenth_core.packing import pack, unpack
from tenth_core.parameters import parameter
from tenth_core.part import Part, Setup, Signal, takes
from tenth_core.signals import CarState
from tenth_core.switchboard import Switchboard
from tenth_core.trajectory import Trajectory

INPUT, DOUBLE, OFFSET = Signal("input"), Signal("double"), Signal("offset", latched=True)


@dataclass(frozen=True)
class Gains:
    factor: float = parameter(2.0, 0.0, 9.0, "A factor")


class Doubler(Part):
    name, gives, settings = "doubler", (DOUBLE,), {"doubling": Gains()}

    @takes(INPUT)
    def _on_input(self, value, now):
        yield DOUBLE, self.gains.factor * value if value else None


class Diary(Part):
    name, period = "diary", 0.1

    def reset(self):
        self.heard = []

    @takes(OFFSET, DOUBLE, INPUT)
    def _on_any(self, value, now):
        self.heard.append(value)

    def tick(self, now):
        self.heard.append(now)
        return ()


def board_and_diary(**settings):
    setup = Setup(Car(), settings)
    diary = Diary(setup)
    return Switchboard([Doubler(setup), diary]), diary


def test_earlier_parts_run_first_and_each_hears_in_its_own_order():
    board, diary = board_and_diary()
    board.send(INPUT, 3.0, 0.0)
    board.send(INPUT, 0.0, 0.0)
    assert diary.heard == [6.0, 3.0, 0.0]


def test_a_reset_keeps_the_live_settings_and_repeats_what_is_latched():
    board, diary = board_and_diary(doubling={"factor": 4})
    board.send(OFFSET, "offset", 0.0)
    board.send(INPUT, 1.0, 0.0)
    assert diary.heard == ["offset", 4.0, 1.0]
    board.configure("doubling", Gains(5.0), 0.0)
    board.reset(0.0)
    board.send(INPUT, 1.0, 0.0)
    assert diary.heard == ["offset", 5.0, 1.0]
    assert board.latest["settings/live"] == {"doubling.factor": 5.0}


def test_ticks_keep_their_period_and_follow_a_clock_that_goes_back():
    board, diary = board_and_diary()
    for now in (1.0, 1.05, 1.1, 1.19, 0.2):
        board.tick(now)
    assert diary.heard == [1.0, 1.1, 0.2]


def test_a_signal_has_one_writer():
    class Twin(Doubler):
        name = "twin"

    with pytest.raises(ValueError, match="doubler and twin both give double"):
        Switchboard([Doubler(Setup(Car())), Twin(Setup(Car()))])


def test_values_cross_whole_with_their_times_on_the_receivers_clock():
    line = Trajectory.from_path(np.array([[0.0, 1.0], [2.0, 1.5]]), reverse=True)
    state = CarState(5.0, Pose(1.0, math.inf, np.float64(3.0)), 7.0, fix_stamp=4.0)
    text, data = pack(
        {"both": (state, [line, None]), "none": np.empty((0, 2))}, lambda t: t + 100.0
    )
    got = unpack(text, data, lambda t: t - 90.0)
    new_state, (new_line, nothing) = got["both"]
    assert new_state == state._replace(stamp=15.0, fix_stamp=14.0)
    assert (type(new_state.pose), nothing, got["none"].shape) == (Pose, None, (0, 2))
    np.testing.assert_array_equal(new_line.table, line.table)
    assert new_line.reverse
    assert new_line.table.flags.writeable  # or kernels would compile again


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '["fractions:Fraction", 1]',
        '["tenth_core.geometry:arc", 1, 0]',
        '["tenth_core.geometry:Pose", 1, 2, 3, 4]',
        '["tenth_core.signals:CarState"]',
        '["array", "<f8", [3], 0, 8]',
    ],
)
def test_what_is_not_a_packed_value_is_refused(text):
    with pytest.raises(InputError):
        unpack(text, bytes(8))


def test_memory_is_saved_at_each_change():
    saved = []
    Memory({"old": 1}, lambda values: saved.append(dict(values)))["new"] = 2
    assert saved == [{"old": 1, "new": 2}]
