from tenth_avoidance.people import Track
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
