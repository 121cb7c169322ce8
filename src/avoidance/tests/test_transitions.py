"""The switcher's transition function, as a table."""

import pytest

from tenth_avoidance.states import Conditions, transition

CALM = "idle on_line detour returning racing external backing"
STOPPED, REACTING = "yielding braking shut", "gap velocity_obstacles"
ANY = f"{CALM} {STOPPED} {REACTING}"


@pytest.mark.parametrize(
    ("states", "conditions", "expected"),
    [
        (ANY, {"active": False, "external": True}, "idle"),
        (ANY, {"external": True, "backing": True, "blocked": True}, "external"),
        (ANY, {"backing": True, "blocked": True, "reaction": "gap"}, "backing"),
        (f"{CALM} {STOPPED}", {}, "on_line"),
        (f"{CALM} {STOPPED}", {"route": "detour"}, "detour"),
        (f"{CALM} {STOPPED}", {"route": "racing"}, "racing"),
        (f"{CALM} {STOPPED}", {"reaction": "gap", "mover": True}, "gap"),
        (f"{CALM} {STOPPED}", {"mover": True, "blocked": True, "route": "racing"}, "yielding"),
        (f"{CALM} {STOPPED}", {"blocked": True}, "braking"),
        (f"{CALM} {STOPPED}", {"blocked": True, "stalled": True}, "shut"),
        (CALM, {"settled": False}, "on_line"),
        (STOPPED, {"settled": False}, "the same"),
        (REACTING, {"reaction": "gap"}, "the same"),
        (REACTING, {"reaction": "gap", "route": "returning"}, "returning"),
        (REACTING, {}, "braking"),
        (REACTING, {"stalled": True}, "shut"),
    ],
)
def test_the_next_state(states, conditions, expected):
    for state in states.split():
        after = transition(state, Conditions(**conditions))
        assert after == (state if expected == "the same" else expected)
