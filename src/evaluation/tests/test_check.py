"""The comparison of two replays, on tables whose differences are known."""

import math

import numpy as np
import pytest

from tenth_evaluation.replay.check import Tolerances, differences
from tenth_evaluation.replay.tables import COLUMNS

T = 1.6e9 + 0.025 * np.arange(200)


def tables():
    return {
        "objects.csv": np.array([(t, n, n, -n, 1, 0, 0.2) for t in T for n in (1, 2)]),
        "poses.csv": np.array([(t, 0, 0, math.pi - 0.001, 2) for t in T]),
        "commands.csv": np.array([(t, 0.1, k) for k, t in enumerate(T)]),
    }


@pytest.fixture
def against_the_usual(tmp_path):
    def compare(changed, *tolerances):
        for side, content in (("new", changed), ("old", tables())):
            (tmp_path / side).mkdir(exist_ok=True)
            for name, rows in content.items():
                header = ",".join(COLUMNS[name])
                np.savetxt(tmp_path / side / name, rows, "%.6f", ",", header=header, comments="")
        found = differences(tmp_path / "new", tmp_path / "old", Tolerances.given(tolerances))
        return {(each.table, each.quantity): each for each in found if each.fails}

    return compare


def test_other_ids_another_order_and_one_more_row_are_harmless(against_the_usual):
    new = tables()
    new["objects.csv"][:, 1] = 7 - new["objects.csv"][:, 1]
    new["objects.csv"] = np.vstack([(T[5], 9, 8, 8, 0, 1, 0.1), new["objects.csv"][::-1]])
    new["poses.csv"][:, 3] *= -1.0  # the same heading, across the seam
    new["commands.csv"] = np.vstack([new["commands.csv"], (T[9] + 0.002, 0.3, 0)])
    assert against_the_usual(new) == {}
    strict = against_the_usual(new, "unpaired=0")
    assert [(each.table, each.beyond) for each in strict.values()] == [
        ("objects.csv", 1),
        ("commands.csv", 1),
    ]


def test_it_gives_the_size_of_a_difference_over_the_whole_bag(against_the_usual):
    new = tables()
    new["poses.csv"][150:, 1:3] += (0.3, -0.4)
    (found,) = against_the_usual(new).values()
    assert (found.quantity, found.beyond, found.rows) == ("position", 50, 200)
    assert (found.rms, found.worst, found.first - T[0]) == pytest.approx((0.25, 0.5, 3.75))
    assert against_the_usual(new, "outliers=0.24")
    assert not against_the_usual(new, "outliers=0.25")
    assert not against_the_usual(new, "position=0.5")


def test_an_object_that_is_lost_or_leaps_is_a_difference(against_the_usual):
    new = tables()
    new["objects.csv"][3, 2] += 5.0
    assert list(against_the_usual(new)) == [("objects.csv", "position")]
    for kept, lost in ((np.s_[::2], 200), (np.s_[:0], 400)):
        new["objects.csv"] = tables()["objects.csv"][kept]
        assert [each.beyond for each in against_the_usual(new).values()] == [lost]
