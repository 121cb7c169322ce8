"""One solve for each command, starting from the last plan or from pure pursuit.

The last plan is kept in the map's frame with its feedback, so it stays a good start when the
trajectory is replaced by a similar one. Whenever it is not, pure pursuit's plan is tried as well.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenth_core.car_model import Motion, model_from
from tenth_core.geometry import Array
from tenth_core.ilqr import backward_pass
from tenth_core.jit import kernel
from tenth_core.parameters import parameter
from tenth_tracking.mpc.cost import TERMS, score
from tenth_tracking.mpc.plan import (
    CHANGE,
    STEER,
    WIDTH,
    Path,
    carry_on,
    linearise,
    roll_out,
    servo_share,
)
from tenth_tracking.situation import SLOWEST, Situation

_STEP = (0.04, 0.1)  # s and m; a slow car takes longer steps, so that it still looks far enough
_USUAL_SHARE = 0.6  # of the way to its command that a quick servo gets in one step
_STALE = 0.2  # s after which the last plan is of no use
_SETTLED = 0.02  # m^2; a round that gains less than this is the last
_ROUNDING = 1e-4  # m^2; a plan that is worse by less than this is as good


@dataclass(frozen=True)
class MpcGains:
    """A weight is the cross-track error that costs as much as one unit of what it weighs."""

    course: float = parameter(0.152, 0.02, 1.5, "Weight of the error of direction, m/rad")
    course_time: float = parameter(0.0401, 0.0, 0.3, "More of that for each m/s of speed, s/rad")
    calm: float = parameter(0.307, 0.03, 3.0, "Weight of a step's change of steering, m/rad")
    calm_time: float = parameter(0.112, 0.0, 1.0, "More of that for each m/s of speed, s/rad")
    far: float = parameter(0.139, 0.02, 2.0, "Error beyond which its cost grows only linearly, m")
    slide: float = parameter(1.25, 0.9, 2.0, "Rear slip angle to keep within, times its stiffness")
    steps: int = parameter(16, 5, 60, "Steps of 40 ms or 0.1 m, whichever is longer")
    iterations: int = parameter(2, 1, 20, "Most rounds of improvement")


class Mpc:
    def __init__(self) -> None:
        self._last = (np.zeros((1, WIDTH)), np.zeros((0, WIDTH)), np.zeros((0, 2)))
        self._time, self._cost = -math.inf, 0.0

    def steer(self, now: Situation, gains: MpcGains) -> float:
        """The first steering command of the best plan; NaN if the solve failed."""
        motion, sign = now.motion, -1.0 if now.trajectory.reverse else 1.0
        if sign * motion.speed < SLOWEST:
            yaw_rate = sign * SLOWEST * math.tan(motion.steer) / now.model.wheelbase
            motion = Motion(*motion[:3], sign * SLOWEST, 0.0, yaw_rate, motion.steer)
        forecast = now.speed_forecast(gains.steps, _STEP)
        plan, policy = np.zeros((gains.steps + 1, WIDTH)), np.zeros((gains.steps, WIDTH))
        plan[0, :CHANGE] = motion
        age = float(now.time - self._time)
        known = carry_on(plan, policy, forecast, self._last, age) if 0.0 <= age < _STALE else 0
        # A slow servo needs a larger command for the same change, which would shake with the noise.
        calmer = max(_USUAL_SHARE / servo_share(now.model, _STEP[0]), 1.0) ** 0.6
        calm = (calmer * gains.calm, calmer * gains.calm_time)
        weights = (gains.course, gains.course_time, *calm, gains.far)
        steer, self._cost = _solve(
            np.array(now.model),
            (plan, policy, forecast),
            (known, self._cost),
            now.path,
            np.array((*weights, gains.slide), float),
            gains.iterations,
        )
        self._last = (plan, policy, forecast)
        self._time = now.time if math.isfinite(steer) else -math.inf
        return steer


@kernel
def _solve(
    numbers: Array,
    guess: tuple[Array, Array, Array],
    past: tuple[int, float],
    path: Path,
    weights: Array,
    iterations: int,
) -> tuple[float, float]:
    """The command and the cost. The plan and policy of `guess` become the solution's.

    `past` is how many of their steps come from the last solve, and what that cost.
    """
    (plan, policy, forecast), (known, last_cost) = guess, past
    model, steps = model_from(numbers), len(forecast)
    trial, residuals = plan.copy(), np.zeros((steps + 1, TERMS, WIDTH + 1))
    dynamics, bounds = np.zeros((steps, CHANGE, WIDTH)), np.zeros((steps, 2))

    roll_out(model, trial, (plan, policy, forecast), known, 0.0, path)
    cost = score(model, trial, path, weights, residuals)
    _copy(trial, plan)
    if known > 0 and not cost < 1.5 * last_cost + _SETTLED:
        roll_out(model, trial, (plan, policy, forecast), 0, 0.0, path)
        if not cost < score(model, trial, path, weights, residuals):
            _copy(trial, plan)
        cost = score(model, plan, path, weights, residuals)

    for iteration in range(iterations):
        linearise(model, plan, forecast, dynamics, bounds)
        if not backward_pass(dynamics, residuals, bounds, policy):
            return math.nan, 0.0
        stride, gain = 1.0, -math.inf
        while stride > 0.03 and not gain > -_ROUNDING:
            roll_out(model, trial, (plan, policy, forecast), steps, stride, path)
            gain = cost - score(model, trial, path, weights, residuals)
            stride *= 0.35
        if not gain > -_ROUNDING:
            # No step helps: either the plan is as good as it gets, or the solver is stuck.
            if iteration == 0 and not cost < 1.5 * last_cost + _SETTLED:
                return math.nan, 0.0
            break
        _copy(trial, plan)
        cost -= gain
        if gain < _SETTLED:
            break
    return plan[0, STEER] + plan[0, CHANGE] / servo_share(model, forecast[0, 0]), cost


@kernel
def _copy(source: Array, target: Array) -> None:
    """Assigning a whole array takes numba seconds to compile."""
    for k in range(len(source)):
        for i in range(WIDTH):
            target[k, i] = source[k, i]
