"""Monte Carlo localization on a likelihood field (Thrun, Burgard and Fox 2005, chapter 8.3).

A cloud of a few hundred particles cannot carry a large error, so a few other poses are tried
beside it, and the cloud moves to one that fits clearly better.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Sequence

import numpy as np

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import Field, Grid, cell_of
from tenth_core.jit import kernel
from tenth_core.lean import Slopes, over_walls
from tenth_core.parameters import parameter, switch
from tenth_localization.fit import Tally, settled, tally

_X, _Y, _YAW = range(3)
_SEARCH_PARTICLES = 4000
_SEARCH_TOLERANCES = (4.0, 3.0, 2.0, 1.5, 1.0, 1.0)  # as multiples of the usual tolerance
_LEAST_SHARE = 0.05  # of the particles that one scan must leave with weight
_CHANCE_SIGMAS = 2.5
_CLEARLY = 2.5  # points' worth of misfit by which one place beats another
_LEARNT = 5.0  # m among landmarks that halve the error of the odometry's scale
_IN_TROUBLE, _MENDED = 0.75, 0.95  # matches
_TURNS = (-0.15, 0.15, -0.3, 0.3, -0.45, 0.45)  # rad; each is within reach of the next
_HIDDEN_BEND, _SHORT_STEP = 0.6, 0.2  # rad for each m between two scans, beyond so many m
_OFF_THE_MAP = 2.5  # tolerances from a wall, beyond which a point no longer pulls towards it
_LONGEST_CLOUD = 0.3  # m of spread along a way with no landmarks
_JITTER = 0.001  # m and rad a step, so that a standing car's estimate can still settle


@dataclass(frozen=True)
class FilterGains:
    particles: int = parameter(250, 50, 5000, "Number of particles")
    points: int = parameter(70, 20, 500, "Most points of a scan that are used")
    tolerance: float = parameter(
        0.1, 0.02, 0.5, "Distance from a wall at which a point half fits, m"
    )
    forward_noise: float = parameter(0.02, 0.002, 0.3, "Error along the way after 1 m, m")
    sideways_noise: float = parameter(0.015, 0.002, 0.3, "Error across the way after 1 m, m")
    heading_noise: float = parameter(0.008, 0.001, 0.3, "Heading error after 1 m, rad")
    turn_noise: float = parameter(0.08, 0.0, 1.0, "Heading error as a share of the turn")
    slide_noise: float = parameter(0.4, 0.0, 2.0, "Error as a share of the modelled slide")
    scale_doubt: float = parameter(0.04, 0.0, 0.2, "Error of the odometry's scale at the start")
    scale_drift: float = parameter(0.0003, 0.0, 0.02, "Change of that scale after 1 m")
    sure_match: float = parameter(0.65, 0.0, 1.0, "Match of scan and map at which it becomes sure")
    lost_match: float = parameter(0.4, 0.0, 1.0, "Match below which it is lost")
    lost_spread: float = parameter(
        0.6, 0.05, 5.0, "Spread of the particles above which it is lost, m"
    )
    search_map: bool = switch(True, "Whether to search the whole map when lost or in doubt")


class ParticleFilter:
    def __init__(self, grid: Grid, gains: FilterGains, rng: np.random.Generator) -> None:
        self.gains = gains
        self.pose, self.spread = Pose(), 0.0
        self.particles = np.zeros((1, 3))
        self._walls, self._rng = grid.wall_distance, rng
        self._weights = np.ones(1)
        self._landmark = Pose()  # where a scan last told how far along its way the car is
        self._drift = 0.0  # variance along the way that the motion has gathered since
        self._turns: list[float] = []  # that the last step may have hidden
        self._taught = 0.0  # m driven with such scans

    def search(self, guess: Pose, deviation: tuple[float, float], points: Array) -> None:
        """Start again within about `deviation` (m, rad) of a guess, from a scan's points (n, 2).

        Many particles are weighed against a blurred map that sharpens round by round.
        """
        points = spaced(points, self.gains.points)
        size = np.array([deviation[0], deviation[0], deviation[1]])
        self.particles = np.array(guess) + size * self._rng.standard_normal((_SEARCH_PARTICLES, 3))
        self._weights = np.full(_SEARCH_PARTICLES, 1.0 / _SEARCH_PARTICLES)
        for round_number, blur in enumerate(_SEARCH_TOLERANCES):
            if round_number:
                self._resample(_SEARCH_PARTICLES // 2)
                noise = self._rng.standard_normal(self.particles.shape)
                self.particles += 0.03 * blur * size * noise
            _weigh(self.particles, self._weights, points, self._walls, blur * self.gains.tolerance)
        self._summarise()
        self._resample(self.gains.particles)
        self._landmark, self._drift = self.pose, 0.0

    def move(self, step: Pose, drift: Sequence[float]) -> None:
        """`drift` holds the step's own variances: along the way, across it, and of the heading."""
        gains, distance = self.gains, math.hypot(step.x, step.y)
        slide = step.y - step.x * math.tan(0.5 * min(max(step.yaw, -2.0), 2.0))
        variances = (
            gains.forward_noise**2 * distance,
            gains.sideways_noise**2 * distance + (gains.slide_noise * slide) ** 2,
            gains.heading_noise**2 * distance + (gains.turn_noise * step.yaw) ** 2,
        )
        sigmas = tuple(math.sqrt(_JITTER**2 + a + b) for a, b in zip(variances, drift))
        noise = self._rng.standard_normal(self.particles.shape)
        _move(self.particles, self._weights, step, noise, sigmas)
        self._drift += drift[0]
        # Only a long step can hide a turn. Else a carried car would take a bend that looks alike.
        hidden = _HIDDEN_BEND * max(distance - _SHORT_STEP, 0.0) + abs(step.yaw)
        self._turns = [each for each in _TURNS if abs(each) < hidden]

    def correct(self, points: Array, lidar: Pose, slopes: Slopes = Slopes()) -> Tally:
        """Weigh by a scan's points (n, 2) in `base_link`, but for those seen over a wall."""
        walls, tolerance = self._walls, self.gains.tolerance
        self._summarise()
        points = spaced(points, 2 * self.gains.points)
        self._try_along_the_way(points[::2].copy())  # to a pose that is ahead, the far wall is over
        kept = (~over_walls(walls, self.pose, points, lidar, slopes)).nonzero()[0]
        count = min(len(kept), self.gains.points)
        points = points.take(kept[np.arange(count) * len(kept) // max(count, 1)], 0)
        before = self._weights.copy()
        _weigh(self.particles, self._weights, points, self._walls, tolerance)
        _undo_chance(self.particles, before, self._weights)
        self._summarise()
        count = self.gains.particles
        if count != len(self._weights) or count * (self._weights @ self._weights) > 2.0:
            self._resample(count)
        fit = tally(walls, self.pose, points, lidar, tolerance)
        in_trouble = (fit.share if self._turns else fit.match) <= _IN_TROUBLE
        return self._try_nearby(points, lidar, fit) if in_trouble else fit

    def _try_nearby(self, points: Array, lidar: Pose, fit: Tally) -> Tally:
        """After a skid or a bump, go to a pose close by if that ends the contradiction."""
        walls, tolerance = self._walls, self.gains.tolerance
        starts = (self.pose.compose(Pose(0.0, 0.5 * turn, turn)) for turn in (0.0, *self._turns))
        poses = (settled(walls, start, points, tolerance) for start in starts)
        tried = ((each, tally(walls, each, points, lidar, tolerance)) for each in poses)
        nearby, other = min(tried, key=lambda pair: pair[1].misfit)
        if other.match < _MENDED or other.on_walls < fit.on_walls + 0.2 * fit.points:
            return fit
        self.particles += np.subtract(nearby, self.pose)
        self._summarise()
        return other

    def _try_along_the_way(self, points: Array) -> None:
        """Try other lengths of the way since the last landmark, and take one that fits best.

        A car that starts on a long plain straight is a metre out at its end. The cloud cannot carry
        that error: resampling thins it by chance, or else it grows until the car counts as lost,
        where only driving on would help.
        """
        gains, tolerance = self.gains, self.gains.tolerance
        if (length := self._landmark.distance(self.pose)) < 2.0 * tolerance:
            return
        way = (self.pose.x - self._landmark.x, self.pose.y - self._landmark.y, 0.0)
        here, ahead = np.array(self.pose), np.array(way) / length
        scale_variance = (gains.scale_doubt / (1.0 + self._taught / _LEARNT)) ** 2
        scale_variance += gains.scale_drift**2 * length
        reach = 3.0 * math.sqrt(scale_variance * length**2 + self._drift)
        middle = min(max(math.ceil(reach / tolerance), 3), 40)
        shifts = tolerance * np.arange(-middle, middle + 1.0)
        costs = _misfits(np.add(here, shifts[:, None] * ahead), points, self._walls, tolerance)
        fitting = abs(shifts[costs < min(costs.tolist()) + _CLEARLY]).tolist()
        if max(fitting) < 2.5 * tolerance:
            self._landmark, self._drift = self.pose, 0.0
            self._taught += min(length, 1.0)
        elif min(fitting) > 0.0:
            best = shifts[costs < costs.min() + 0.2 * _CLEARLY]
            if abs(shift := best[np.argmin(np.abs(best))]) < reach:
                self.particles += shift * ahead
        else:
            along = (self.particles - here) @ ahead
            excess = 1.0 - _LONGEST_CLOUD / max(math.sqrt(self._weights @ along**2), _LONGEST_CLOUD)
            self.particles -= np.outer(excess * along, ahead)

    def _summarise(self) -> None:
        x, y, yaw, self.spread = _moments(self.particles, self._weights)
        self.pose = Pose(x, y, wrap(yaw))

    def _resample(self, count: int) -> None:
        drawn = _resampled(self.particles, self._weights, count, self._rng.random())
        self.particles, self._weights = drawn, np.full(count, 1.0 / count)


@kernel
def _moments(particles: Array, weights: Array) -> tuple[float, float, float, float]:
    """The mean particle, and the spread of positions. Headings are never wrapped in the cloud."""
    x = y = yaw = variance = 0.0
    for i in range(len(weights)):
        x, y = x + weights[i] * particles[i, _X], y + weights[i] * particles[i, _Y]
        yaw += weights[i] * particles[i, _YAW]
    for i in range(len(weights)):
        variance += weights[i] * ((particles[i, _X] - x) ** 2 + (particles[i, _Y] - y) ** 2)
    return x, y, yaw, math.sqrt(variance)


@kernel
def _undo_chance(particles: Array, before: Array, after: Array) -> None:
    """Take back as much of a scan's pull along the cloud's long axis as chance alone explains.

    In a plain corridor the scan says nothing about that axis, yet the few particles
    that happen to fit sideways drag the mean along, and the drags add up to decimetres.
    """
    x, y, _, _ = _moments(particles, before)
    xx = xy = yy = noise = 0.0
    for i in range(len(before)):
        dx, dy = particles[i, _X] - x, particles[i, _Y] - y
        xx, xy, yy = xx + before[i] * dx * dx, xy + before[i] * dx * dy, yy + before[i] * dy * dy
        noise += (after[i] - before[i]) ** 2
    axis = 0.5 * math.atan2(2.0 * xy, xx - yy)
    cos, sin = math.cos(axis), math.sin(axis)
    variance = cos * cos * xx + 2.0 * cos * sin * xy + sin * sin * yy
    new_x, new_y, _, _ = _moments(particles, after)
    pull = cos * (new_x - x) + sin * (new_y - y)
    chance = min(_CHANCE_SIGMAS**2 * variance * noise / (pull * pull + 1e-18), 1.0)
    for i in range(len(before)):
        particles[i, _X] -= chance * pull * cos
        particles[i, _Y] -= chance * pull * sin


@kernel
def _resampled(particles: Array, weights: Array, count: int, draw: float) -> Array:
    """Systematic resampling: one random draw, then even steps through the weights."""
    drawn, i, reached = np.empty((count, 3)), 0, weights[0]
    for k in range(count):
        while reached < (k + draw) / count and i < len(weights) - 1:
            i += 1
            reached += weights[i]
        for column in range(3):
            drawn[k, column] = particles[i, column]
    return drawn


@kernel
def spaced(points: Array, most: int) -> Array:
    """At most `most` points, evenly spread over the surfaces rather than over the beams.

    In a corridor nearly all beams hit the side walls, which say nothing about how far along it
    the car is.
    """
    kept = np.empty(len(points), np.int64)
    count = 0
    for i in range(len(points)):
        last = kept[count - 1] if count else i
        apart = (points[i, 0] - points[last, 0]) ** 2 + (points[i, 1] - points[last, 1]) ** 2
        if count == 0 or apart > 0.15**2:
            kept[count] = i
            count += 1
    chosen = np.empty((min(count, most), 2))
    for k in range(len(chosen)):
        # The next beam stands in, since the one that passed the test is biased by its own noise.
        i = min(kept[k * count // len(chosen)] + 1, len(points) - 1)
        chosen[k, 0], chosen[k, 1] = points[i, 0], points[i, 1]
    return chosen


@kernel
def _move(
    particles: Array,
    weights: Array,
    step: Pose,
    noise: Array,
    sigmas: tuple[float, ...],
) -> None:
    for axis in range(3):  # chance alone must not move the estimate
        mean = 0.0
        for i in range(len(particles)):
            mean += weights[i] * noise[i, axis]
        for i in range(len(particles)):
            noise[i, axis] = sigmas[axis] * (noise[i, axis] - mean)
    for i in range(len(particles)):
        forward = step[0] + noise[i, 0]
        sideways = step[1] + noise[i, 1]
        cos, sin = math.cos(particles[i, _YAW]), math.sin(particles[i, _YAW])
        particles[i, _X] += cos * forward - sin * sideways
        particles[i, _Y] += sin * forward + cos * sideways
        particles[i, _YAW] += step[2] + noise[i, 2]


@kernel
def _misfits(particles: Array, points: Array, walls: Field, tolerance: float) -> Array:
    """Each point costs d^2 / (d^2 + tolerance^2), so one that is not on the map costs at most 1.

    This is `sample_field` cut into three loops over single precision, two of which vectorise.
    """
    count, (rows, columns) = len(particles), walls.values.shape
    values, single = walls.values.reshape(-1), np.float32
    frames = np.empty((4, count), single)
    for i in range(count):
        column, row = cell_of(walls, particles[i, _X], particles[i, _Y])
        yaw = particles[i, _YAW] - math.atan2(walls.sin, walls.cos)
        frames[0, i], frames[1, i] = column - 0.5, row - 0.5
        frames[2, i], frames[3, i] = math.cos(yaw), math.sin(yaw)
    right, top, zero = single(columns - 1.01), single(rows - 1.01), single(0.0)
    one, up, squared = np.uint32(1), np.uint32(columns), single(tolerance**2)
    cells, du, dv = np.empty(count, np.uint32), np.empty(count, single), np.empty(count, single)
    furthest = single((_OFF_THE_MAP * tolerance) ** 2)
    misses, costs = np.empty(count, single), np.zeros(count)
    for k in range(len(points)):
        x, y = single(points[k, 0] / walls.resolution), single(points[k, 1] / walls.resolution)
        for i in range(count):
            u = frames[0, i] + frames[2, i] * x - frames[3, i] * y
            v = frames[1, i] + frames[3, i] * x + frames[2, i] * y
            u, v = (u if u > zero else zero), (v if v > zero else zero)
            u, v = (u if u < right else right), (v if v < top else top)
            du[i], dv[i] = u - np.floor(u), v - np.floor(v)
            cells[i] = np.int32(v) * columns + np.int32(u)
        for i in range(count):
            cell = cells[i]
            low = values[cell] + du[i] * (values[cell + one] - values[cell])
            high = values[cell + up] + du[i] * (values[cell + up + one] - values[cell + up])
            misses[i] = low + dv[i] * (high - low)
        for i in range(count):
            miss = min(misses[i] * misses[i], furthest)
            costs[i] += miss / (miss + squared)
    return costs


@kernel
def _weigh(particles: Array, weights: Array, points: Array, walls: Field, tolerance: float) -> None:
    costs = _misfits(particles, points, walls, tolerance)
    # A scan that would leave only a few particles is trusted less, until it leaves enough.
    least, trust = costs.min(), 1.0
    new = np.empty(len(particles))
    for _ in range(12):
        total = squares = 0.0
        for i in range(len(particles)):
            new[i] = weights[i] * math.exp(trust * (least - costs[i])) + 1e-100
            total += new[i]
            squares += new[i] ** 2
        if total * total >= _LEAST_SHARE * len(particles) * squares:
            break
        trust *= 0.7
    for i in range(len(particles)):
        weights[i] = new[i] / total
