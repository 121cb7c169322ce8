"""`Environment` for Gymnasium, which is an extra. Importing this registers `Tenth-v0`."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
import numpy.typing as npt
from gymnasium import spaces

from tenth_experiments.environment import Environment, Observation

__all__ = ["TenthEnv"]

Floats = npt.NDArray[np.float32]
_MOST_MOTION = (30.0, 30.0)  # m/s and rad/s


class TenthEnv(gymnasium.Env):  # type: ignore[type-arg]
    """Takes the arguments of `Environment`, and `beams`: how many of a scan's ranges are seen.

    An action is the steering and the speed, each from -1 to 1: full lock to the right and left,
    and standing to the top speed. The reward is the metres gained along the line, less
    `contact_penalty` for a contact.
    """

    def __init__(self, beams: int = 108, contact_penalty: float = 10.0, **arguments: Any) -> None:
        self.environment = Environment(**arguments)
        self._beams, self._penalty, self._progress = beams, contact_penalty, 0.0
        most = np.array(_MOST_MOTION, np.float32)
        self.action_space = spaces.Box(-1.0, 1.0, (2,), np.float32)
        self.observation_space = spaces.Dict(
            scan=spaces.Box(0.0, 30.0, (beams,), np.float32), motion=spaces.Box(-most, most)
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], dict[str, Any]]:
        """`options` may hold a `start`: x, y and yaw."""
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**31)) if seed is None else seed
        seen = self.environment.reset(drawn, (options or {}).get("start"))
        self._progress = seen.progress
        return self._sensed(seen), _truth(seen)

    def step(self, action: Any) -> tuple[dict[str, Floats], float, bool, bool, dict[str, Any]]:
        car, (steer, speed) = self.environment.course.settings.car, np.clip(action, -1.0, 1.0)
        seen = self.environment.step(
            steer * car.steering.limit, 0.5 * (speed + 1.0) * car.limits.top_speed
        )
        reward = seen.progress - self._progress - self._penalty * seen.contact
        self._progress, ended = seen.progress, seen.contact or seen.finished
        return self._sensed(seen), reward, ended, bool(seen.outcome) and not ended, _truth(seen)

    def _sensed(self, seen: Observation) -> dict[str, Floats]:
        """A beam with no return reads as the lidar's range."""
        scan, odometry = seen.scan, seen.odometry
        ranges = scan.ranges[np.linspace(0, len(scan.ranges) - 1, self._beams).round().astype(int)]
        hits = (ranges >= scan.range_min) & (ranges <= scan.range_max)
        sensed = {
            "scan": np.where(hits, ranges, scan.range_max),
            "motion": np.nan_to_num([odometry.speed, odometry.yaw_rate]),
        }
        boxes: Any = self.observation_space
        return {
            name: values.clip(boxes[name].low, boxes[name].high).astype(np.float32)
            for name, values in sensed.items()
        }


def _truth(seen: Observation) -> dict[str, Any]:
    names = ("time", "progress", "cross_track", "lap_times", "contact", "outcome")
    return {"pose": np.array(seen.truth.pose), **{name: getattr(seen, name) for name in names}}


gymnasium.register("Tenth-v0", entry_point=f"{__name__}:TenthEnv")
