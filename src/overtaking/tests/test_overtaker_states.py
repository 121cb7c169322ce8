"""The overtaker's transition function, as a table."""

import pytest

from tenth_overtaking.states import Conditions, transition

ANY = "clear following closing_up passing dropping_back leading"


@pytest.mark.parametrize(
    ("states", "holds", "expected"),
    [
        (ANY, "", "clear"),
        (ANY, "ahead", "following"),
        (ANY, "ahead behind", "following"),
        (ANY, "behind", "leading"),
        (ANY, "off_line", "leading"),
        ("clear following closing_up dropping_back leading", "passes off_line", "closing_up"),
        ("passing", "passes", "passing"),
        (ANY, "passes alongside", "passing"),
        ("closing_up passing", "gave_up ahead", "dropping_back"),
        ("following leading", "gave_up ahead", "following"),
        ("dropping_back", "ahead alongside", "dropping_back"),
        ("dropping_back", "ahead off_line", "dropping_back"),
        ("following passing", "ahead off_line", "following"),
    ],
)
def test_the_next_state(states, holds, expected):
    conditions = Conditions(**dict.fromkeys(holds.split(), True))
    assert {transition(state, conditions) for state in states.split()} == {expected}
