import pytest

from tenth_avoidance.person_track import Track
from tenth_core.surroundings import TrackedObject


def track_of(speeds):
    """One object along x, seen 40 times a second."""
    x, track = 3.0, Track(TrackedObject(1, 3.0, -2.0, 0.0, 0.0, 0.2, False), 0.0)
    for step, speed in enumerate(speeds):
        x += 0.025 * speed
        track.update(TrackedObject(1, x, -2.0, speed, 0.0, 0.2, speed > 0.0), 0.025 * step)
    return track


def test_the_car_waits_for_a_walker_and_not_for_furniture_that_seems_to_shift():
    walker, furniture = track_of([0.7] * 12), track_of([0.0] * 40 + [0.9] * 12)
    assert (walker.is_person, walker.has_a_beat) == (True, True)
    assert (furniture.is_person, furniture.has_a_beat) == (True, False)


def test_a_new_thing_has_a_velocity_before_it_is_known_to_move():
    track = Track(TrackedObject(1, 3.0, -2.0, 0.0, 0.0, 0.2, False), 0.0)
    for step in range(5):
        track.update(TrackedObject(1, 3.0, -2.0 + 0.02 * step, 0.0, 0.0, 0.2, False), 0.025 * step)
    assert track.velocity == pytest.approx(0.8j)
    assert track_of([0.0] * 5).velocity == 0.0


def test_something_that_is_still_coming_into_view_has_not_stood():
    def seen(width):
        return TrackedObject(1, 3.0, -2.0, 0.0, 0.0, 0.2, False, length=0.4, width=width)

    track = Track(seen(0.1), 0.0)
    for step, width in enumerate([0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.3]):
        track.update(seen(width), 0.025 * step)
    assert track.anchored_at == pytest.approx(0.1)


def test_what_has_run_and_now_walks_is_a_person_again():
    assert track_of([3.0] * 40 + [1.0] * 10).is_car
    assert track_of([3.0] * 40 + [1.0] * 30).is_person
