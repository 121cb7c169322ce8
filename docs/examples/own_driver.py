"""A whole driver of one's own, by reset and step: python docs/examples/own_driver.py"""

import numpy as np

from tenth_experiments.environment import Environment

environment = Environment(map="oval", laps=1)
seen = environment.reset(seed=0)
while not seen.outcome:
    # Head for where the view ahead is longest, on the whole.
    scan = seen.scan
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    room = np.nan_to_num(scan.ranges).clip(0.0, 4.0) * (np.abs(angles) < 1.4)
    seen = environment.step(steer=np.average(angles, weights=room**2), speed=2.0)
print(f"{seen.outcome} after {seen.progress:.1f} m and {seen.time:.1f} s")
