"""A whole car that learns, on a small ring."""

import numpy as np
import pytest

from tenth.course import Request, load_course
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_experiments.race import Race


def race(*settings, **more):
    settings = ("plant.imu=fitted", "plant.beams=271", "car.lidar.rate=25", *settings)
    request = Request(car="f1tenth", plant="stock", learn="true", set=settings, **more)
    return Race(load_course(request), seed=1, true_pose=True)


def test_it_speeds_up_within_the_top_speed_and_backs_off_when_the_floor_gets_slick():
    grip = ("plant.least_grip=0.5", "plant.most_grip=0.5")
    learning = race(*grip, "car.limits.top_speed=4.5", map="oval", laps="5")
    simulator, run, heard = learning.world.simulator, learning.world.referee.run, []
    learning.stack.host.listen(wiring.LEARNT, lambda learnt, _: heard.append(learnt))
    fastest = 0.0
    while not learning.world.over:
        learning.step()
        fastest = max(fastest, simulator.truth.speed)
        if len(run.lap_times) >= 3:
            simulator.plant.grip_share = max(simulator.plant.grip_share - 2e-4, 0.67)
    assert run.finished
    assert run.lap_times[2] < 0.85 * run.lap_times[0]
    assert 4.2 < fastest < 4.5 * 1.05
    grips = np.array([each.grip for each in heard]) / (0.5 * 9.81)
    assert grips[0] == pytest.approx(1.25 * 2.4 / (0.5 * 9.81), rel=0.1)
    assert 0.68 < grips.max() < 0.9
    assert grips[-1] < 0.67 * 0.9


def test_it_needs_a_lap():
    with pytest.raises(InputError, match="closed line"):
        race(scenario="errands")
