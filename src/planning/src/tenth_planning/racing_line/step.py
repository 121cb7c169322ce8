"""One step of the optimiser: how far to shift a line sideways, as a quadratic program.

The shift a(s), positive to the left, is a cubic B-spline with a knot at every few points. It
turns the heading by a', changes the curvature k by a'' + k^2 a, and stretches each metre by
a'^2 / 2 - k a. A step is used once: it is told what to keep off, and then solved
for one aim.
"""

from __future__ import annotations

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.contacts import Contacts
from tenth_planning.racing_line.program import Program, Rows

_BASIS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6.0
TENSION = 0.02  # 1/m^2; the price of a metre beside curvature squared, or loops would swell
_WINDING = 0.1  # m^2; the price of the change of curvature, likewise
_WALL, _DEEP = 100.0, 1000.0  # the prices of a metre inside the margin, and of its square
_EXCESS, _LOCK = 15.0, 3000.0  # of curvature beyond the limit, squared: below a wall's, and above
_PIN = 1e5  # the price of a square metre by which an open end moves
_CALM = 0.04  # s m; the price of curvature squared, so that grip is not spent for nothing
_DAMPING = 0.05  # s m; the same for its change in one step: speed times curvature is not linear
_JERKY = 5.0  # m/s; above this, steering upsets the car more by sideways jerk than by its rate
_TANGENTS = (0.0, 0.4, -0.4, 0.5 * np.pi)  # rad round the grip ellipse; each holds on both sides


class Step:
    """Shifts `line` by up to `reach`. Each aim takes a `limit` for the curvature."""

    def __init__(self, line: Trajectory, stride: int, reach: float) -> None:
        self._line, self._stride, self._reach = line, stride, reach
        self._count = (len(line.s) - 1) // stride
        self._spacing = line.length / self._count
        self._next = np.roll(np.arange(self._count), -1)
        self._bend = bend = line.curvature[:-1:stride]
        self._program = Program()
        # A shift of less than half the radius towards the centre of a turn cannot fold the line.
        inward = np.minimum(reach, 0.5 / np.maximum(np.abs(bend), 1e-9))
        low, high = -np.where(bend < 0.0, inward, reach), np.where(bend > 0.0, inward, reach)
        self._program.unknowns(self._count, low, high)

        knots = self._spacing * np.arange(self._count)
        self._shift, self._turn, second = (self._spline(knots, order) for order in range(3))
        self._bending = second._replace(slopes=second.slopes + bend**2 * self._shift.slopes)
        self._curvature = self._bending.offset(bend)

    def keep_off(self, contacts: Contacts) -> None:
        shift, turn = (self._spline(contacts.s, order) for order in range(2))
        slopes = contacts.per_shift * shift.slopes + contacts.per_turn * turn.slopes
        closing, slack = shift._replace(slopes=slopes), contacts.slack
        clear = np.flatnonzero((slack >= 0.002) & (slack < self._reach))
        self._program.require(closing.take(clear), -np.inf, slack[clear])
        # What is too close may stay so, at a price. Then not moving at all is always allowed.
        close = np.flatnonzero(slack < 0.002)
        short = self._program.unknowns(len(close), 0.0, np.inf)
        self._program.minimise(short.times(_WALL))
        self._program.minimise_squares(short, _DEEP)
        self._program.require(closing.take(close).plus(short.times(-1.0)), -np.inf, slack[close])

    def least_curvature(self, limit: float) -> Array | None:
        """The knots (n, 2), moved to lessen the integral of curvature squared."""
        self._program.minimise_squares(self._curvature, self._spacing)
        self._price_length(self._bend**2 + TENSION)
        self._price_winding(_WINDING)
        self._keep_steering(limit, _EXCESS)
        return self._solve()

    def keep_ends(self) -> None:
        """For an open line, whose two ends are then one knot that neither moves nor turns."""
        self._program.minimise_squares(self._shift.take(np.array([-1, 0, 1])), _PIN)

    def least_change(self, limit: float) -> Array | None:
        """The knots, moved only as much as the walls and the steering demand."""
        return self.most_like(0.0, self._bend, 1.0, limit, firm=True)

    def most_like(
        self,
        offset: Array | float,
        curvature: Array,
        span: Array | float,
        limit: Array | float,
        firm: bool,
    ) -> Array | None:
        """The knots, moved to be like a line with that `curvature`, which lies `offset` m right.

        A departure fades out over a few times `span` m. A limit that is not `firm` yields to walls.
        """
        unlike = self._curvature.offset(-curvature)
        self._program.minimise_squares(unlike, self._spacing)
        self._program.minimise_squares(self._shift.offset(offset), self._spacing / span**4)
        self._program.minimise_squares(self._along(unlike), _WINDING * self._spacing)
        self._keep_steering(limit, _LOCK if firm else _EXCESS)
        return self._solve()

    def least_time(self, limit: float, car: Car, cap: Array, smoothness: float) -> Array | None:
        """The knots, moved to shorten the lap. The speeds, up to `cap`, are unknowns too."""
        program, speed = self._program, self._line.speed[: -1 : self._stride]
        highest = np.minimum(cap[: -1 : self._stride], car.limits.top_speed)
        gain = program.unknowns(self._count, -0.9, np.minimum((highest / speed) ** 2 - 1.0, 1.0))
        seconds = self._spacing / speed  # which a gain g in speed squared scales by (1 + g)^-0.5
        program.minimise(gain.times(-0.5 * seconds))
        program.minimise_squares(gain, 0.375 * seconds)
        self._price_length(1.0 / speed)
        harshness = speed * (1.0 + (speed / _JERKY) ** 4)
        self._price_winding(smoothness * car.chassis.wheelbase**2 * harshness)
        program.minimise_squares(self._curvature, _CALM * self._spacing)
        program.minimise_squares(self._bending, _DAMPING * self._spacing)
        self._keep_grip(car, speed, gain)
        self._keep_steering(limit, _EXCESS)
        return self._solve()

    def _keep_grip(self, car: Car, speed: Array, gain: Rows) -> None:
        """The speed profile's ellipse, as tangents that lie closest round the present demand."""
        limits, motor = car.limits, car.motor
        sideways = self._curvature.plus(gain.times(self._bend)).times(speed**2 / limits.grip)
        self._program.require(sideways, -1.0, 1.0)
        sideways = sideways.plus(sideways.take(self._next)).times(0.5)
        forward = self._along(gain.offset(1.0).times(0.5 * speed**2))
        forward = forward.plus(self._shift.times(forward.value * self._bend))
        power = motor.acceleration * np.minimum(motor.power_speed / speed, 1.0)
        up, down = np.minimum(limits.acceleration, power), min(limits.braking, motor.acceleration)
        scale = np.where(forward.value > 0.0, up, down)
        demand = np.arctan2(sideways.value, forward.value / scale)
        for angle in _TANGENTS:
            cos, sin = np.cos(demand + angle) / scale, np.sin(demand + angle)
            low = -np.hypot(cos * np.where(cos > 0.0, down, up), sin)
            high = np.hypot(cos * np.where(cos > 0.0, up, down), sin)
            self._program.require(forward.times(cos).plus(sideways.times(sin)), low, high)

    def _keep_steering(self, limit: Array | float, price: float) -> None:
        tight = np.flatnonzero(np.abs(self._bend) > 0.4 * limit)
        limit = np.broadcast_to(limit, self._count)[tight]
        excess = self._program.unknowns(len(tight), -np.inf, np.inf)
        self._program.minimise_squares(excess, price)
        self._program.require(self._curvature.take(tight).plus(excess), -limit, limit)

    def _price_length(self, price: Array) -> None:
        self._program.minimise(self._shift.times(-price * self._bend * self._spacing))
        self._program.minimise_squares(self._turn, 0.5 * price * self._spacing)

    def _price_winding(self, price: Array | float) -> None:
        self._program.minimise_squares(self._along(self._curvature), price * self._spacing)

    def _along(self, rows: Rows) -> Rows:
        """The change per metre from each knot to the next."""
        return rows.take(self._next).plus(rows.times(-1.0)).times(1.0 / self._spacing)

    def _spline(self, s: Array, order: int) -> Rows:
        """The shift at each of `s`, or its first or second derivative."""
        knot, share = np.divmod(s / self._spacing + 1e-9, 1.0)
        basis = np.polynomial.polynomial.polyder(_BASIS.T, order, 1.0 / self._spacing)
        slopes = np.polynomial.polynomial.polyval(share, basis)
        if not (share > 1e-6).any():  # on a knot, only three count
            slopes = slopes[:3]
        columns = (knot.astype(int) + np.arange(-1, len(slopes) - 1)[:, None]) % self._count
        return Rows(np.zeros(len(s)), slopes, columns)

    def _solve(self) -> Array | None:
        solution = self._program.solve()
        if solution is None:
            return None
        shift = (self._shift.slopes * solution[self._shift.columns]).sum(axis=0)
        x, y, yaw = self._line.poses[: -1 : self._stride].T
        return np.column_stack([x - shift * np.sin(yaw), y + shift * np.cos(yaw)])
