"""Stands between the line and the tracker, and decides what is driven (after Nagy 2021, 5.2).

Each cycle finds out what holds, has `states.transition` name the next state, and acts on that. It
asks the planners as it goes, and waits for none: with no plan, it brakes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_avoidance import states
from tenth_avoidance.backing import Backing, nose_is_shut_in
from tenth_avoidance.evasion import Evasion
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.giving_way import Traffic, traffic_on
from tenth_avoidance.observer import Observer
from tenth_avoidance.reacting import Reacting, can_hand_over
from tenth_avoidance.route import Route, present_arc, stopping_distance
from tenth_avoidance.route_keeper import RETRY, Outlook, RouteKeeper
from tenth_avoidance.states import Conditions, Status, transition
from tenth_core.geometry import Array, Pose
from tenth_core.local_planning import Situation, stopping
from tenth_core.plans import Context, Plan
from tenth_core.signals import CarState, Command, Health
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory

_BLIND = 0.5  # s without the surroundings, after which the switcher is not ready
_REACT_AT = 2.5  # m before the place where the car would have to stop
_REACT_ABOVE = 0.3  # m/s over `reactive_speed`, up to which a reactive method may take over
_MOVING = 0.15  # m/s
_STALLED = 0.8  # s at rest


class Decision(NamedTuple):
    """At most one of a new trajectory for the tracker and a command that bypasses it."""

    trajectory: Trajectory | None = None
    command: Command | None = None


class _Findings(NamedTuple):
    conditions: Conditions
    reason: str = ""  # for a state other than the route's
    way: Trajectory | None = None  # what is driven in place of the route, or braked along
    free: float = 0.0  # m along that, to where a stop should end


class Switcher:
    """Answers each state, and each plan, with a decision. Its requests wait in its `channels`."""

    def __init__(self, context: Context, gains: AvoidanceGains) -> None:
        self.gains, self.observer = gains, Observer(context)
        self.status = Status(states.IDLE, "waiting for a line", -math.inf)
        self._keeper, self._reacting = RouteKeeper(self.observer), Reacting(self.observer)
        self.channels = (self._keeper.detours, self._reacting, self._keeper.overtaking)
        self._backing, self._state = Backing(self.observer.trail), states.IDLE
        self._given: Trajectory | None = None
        self._situation: Situation | None = None
        self._trajectory: Trajectory | None = None  # None while commands bypass the tracker
        self._commanded: Plan | None = None
        self._stop: Pose | None = None  # where the trajectory has been cut short
        self._external = Command(-math.inf)
        self._stands = self._has_handed_on = False
        self._now = self._moved_at = self._needed_at = -math.inf

    @property
    def obstacles(self) -> Array:
        """The unmapped still points (n, 2) that it knows of, in the map."""
        return self.observer.obstacles

    def shut_for(self, now: float) -> float:
        """How long the car has stood before a way that is shut, s; zero when it is not."""
        return now - self.status.since if self._state == states.SHUT else 0.0

    def health(self) -> Health:
        if self.gains.method != "none" and not abs(self._now - self.observer.seen_at) < _BLIND:
            return Health(False, "waiting", "for the car's state and its surroundings")
        state, reason, _ = self.status
        return Health(True, state if state == states.SHUT else "", f"{state}: {reason}")

    def on_reference(self, reference: Trajectory) -> None:
        """A new line, closed or open, forwards or in reverse. One that is invalid is ignored.

        A line whose speeds are all zero means stand, wherever the car is.
        """
        if reference.valid:
            self._given, self._stands = reference, not reference.speed.any()
            self.observer.on_reference(reference)

    def on_surroundings(self, seen: Surroundings) -> None:
        self.observer.on_surroundings(seen, self.gains)

    def on_external(self, command: Command, now: float) -> None:
        """A command that outranks the line for as long as such commands keep arriving."""
        if math.isfinite(command.steer + command.speed):
            self._external = Command(now, float(command.steer), float(command.speed))

    def on_state(self, state: CarState, now: float) -> Decision:
        if not state.finite:
            return Decision()
        self._now, last = now, self._situation
        self.observer.on_state(state)
        if self.gains.method == "none" or (self._stands and not self._commanded_from_outside):
            self._situation, self._moved_at = None, now
            self._forget()
            reason = "told to stand" if self._stands else "avoidance is off"
            self._enter(transition(self._state, Conditions(active=False)), reason)
            return self._hand_on(self._given)
        self._situation = situation = self.observer.situation(now, self.gains)
        if situation is None:
            return Decision()
        if not self._has_handed_on:  # no tracker is ready without a trajectory, whoever drives
            self._situation = None
            return self._hand_on(situation.reference)
        if abs(self.observer.motion.speed) > _MOVING or not self.observer.sure:
            self._moved_at = now
        if last is None or last.reference is not situation.reference:
            self._on_new_line(situation, last)
        return self._decide(situation)

    def on_plan(self, plan: Plan, now: float) -> Decision:
        wanted = any(channel.receive(plan, now) for channel in self.channels)
        if not (wanted and self._situation):
            return Decision()
        if self._state in (*states.REACTIVE, states.EXTERNAL) and plan.state == self._state:
            return self._command(self._situation, now)
        return self._decide(self._situation)

    @property
    def _commanded_from_outside(self) -> bool:
        timeout = self.gains.velocity_obstacles.external_timeout
        return self._has_handed_on and self._now - self._external.stamp <= timeout

    @property
    def _stalled(self) -> bool:
        return self._now - self._moved_at > _STALLED

    def _forget(self) -> None:
        self._keeper.forget()
        self._backing.cancel()
        self._stop = None

    def _on_new_line(self, situation: Situation, last: Situation | None) -> None:
        """New speeds on the same path do not end a detour or a pass."""
        route, new = self._keeper.route, situation.reference
        same = last and last.reference.table.shape == new.table.shape
        if not (last and same and (last.reference.points == new.points).all()):
            self._forget()
            self._moved_at = self._now
            self._enter(states.ON_LINE, "a new line")
        elif route and route.is_reference:
            self._keeper.route = Route(new, situation)

    def _decide(self, situation: Situation) -> Decision:
        if self._commanded_from_outside:
            self._reacting.ask_for(
                states.EXTERNAL, situation, self.gains, self._now, self._external
            )
            found = _Findings(Conditions(external=True), "commands are arriving from outside")
        elif self._state == states.BACKING and self._now - self._moved_at < 0.5 * _STALLED:
            found = _Findings(Conditions(backing=True), way=self._trajectory)
        elif self._state in states.REACTIVE:
            found = self._while_reacting(situation)
        else:
            found = self._along_the_route(situation)
        return self._act(transition(self._state, found.conditions), found, situation)

    def _act(self, state: str, found: _Findings, situation: Situation) -> Decision:
        route, entering = self._keeper.route, state != self._state
        if state in (*states.REACTIVE, states.EXTERNAL, states.BACKING):
            if entering:
                self._forget()
                self._moved_at = self._needed_at = self._now
            self._enter(state, found.reason)
            backs = state == states.BACKING
            return self._hand_on(found.way) if backs else self._command(situation, self._now)
        if state in states.STOPPING or route is None:
            self._enter(state, found.reason)
            if found.conditions.settled or entering:
                return self._stop_along(found.way, found.free, situation)
            return Decision()
        if self._stop:
            self._stop, self._moved_at = None, self._now
        race = self._keeper.race
        self._enter(state, route.reason, race.state if race else "")
        return self._hand_on(found.way or route.trajectory)

    def _along_the_route(self, situation: Situation) -> _Findings:
        gains, now, keeper, people = self.gains, self._now, self._keeper, self.observer.people
        method = gains.method
        if method in states.REACTIVE and self._backing.has_failed(situation):
            method = "auto"  # one arc ahead is too short a view for this place
        if backing := self._backing.planned(keeper, situation, method, now):
            return self._back(backing, self.status.reason)
        must = bool(self._stalled or situation.movers or people or self._stop)
        outlook = keeper.look(situation, gains, now, method, must)
        assert keeper.route is not None
        if outlook.renewed:
            self._needed_at = -math.inf
        settled = now - self._needed_at >= 0.5 * gains.dwell
        clear = Conditions(route=keeper.route.state, stalled=self._stalled, settled=settled)
        if (ahead := outlook.ahead) is None:
            return _Findings(clear)

        way = stopping(ahead, situation, outlook.free) if outlook.free < ahead.length else ahead
        traffic = traffic_on(way, situation, people, keeper.race, gains, 0.1 * bool(self._stop))
        if evasion := traffic.evasion:
            return self._evade(evasion, traffic, situation)
        if traffic.dodge or traffic.free < outlook.free:
            return self._give_way(traffic, way, situation, clear, outlook)
        if outlook.free < math.inf:
            return self._face_obstacle(traffic.slowed or ahead, outlook, method, situation, clear)
        stuck = self._stalled and not self._stop and ahead.length > 0.5
        if stuck and nose_is_shut_in(situation) and (back := self._backing.next_way(situation)):
            return self._back(back, "wedged")
        return _Findings(clear, way=traffic.slowed)

    def _evade(self, evasion: Evasion, traffic: Traffic, situation: Situation) -> _Findings:
        if evasion.swerves:
            self._keeper.swerve(evasion.path, situation, traffic.reason)
            self._stop = None
        # What has only just appeared is mostly a cone, and no cause for another state.
        yields = evasion.brakes and bool(situation.movers)
        way = stopping(evasion.path, situation, 0.0) if evasion.brakes else traffic.slowed
        assert self._keeper.route is not None
        urgent = Conditions(route=self._keeper.route.state, mover=yields)
        return _Findings(urgent, traffic.reason, evasion.path if yields else way)

    def _give_way(
        self,
        traffic: Traffic,
        way: Trajectory,
        situation: Situation,
        clear: Conditions,
        outlook: Outlook,
    ) -> _Findings:
        """Stop if that is enough; otherwise get out of the way, once slow enough for that."""
        dodges = traffic.dodge and self._can_react(states.VELOCITY_OBSTACLES, situation)
        free = min(traffic.free, outlook.free)
        if free < math.inf:
            self._needed_at, clear = self._now, clear._replace(mover=True, settled=True)
        conditions = clear._replace(reaction=states.VELOCITY_OBSTACLES * dodges)
        return _Findings(conditions, traffic.reason, traffic.slowed or way, free)

    def _face_obstacle(
        self,
        way: Trajectory,
        outlook: Outlook,
        method: str,
        situation: Situation,
        clear: Conditions,
    ) -> _Findings:
        """No route leads on: hand over to a reactive method, or stop short and look for one."""
        gains, speed, free = self.gains, situation.start.speed, outlook.free
        reactive = method in states.REACTIVE and not situation.reference.reverse
        if reactive and free < _REACT_AT and self._can_react(method, situation):
            return _Findings(clear._replace(reaction=method), outlook.reason.partition(";")[0])
        if reactive and speed > gains.reactive_speed:  # brake so as to be slow enough in time
            free -= _REACT_AT - 0.6
        if self._stop is None and free > 0.5 + speed**2 / situation.car.limits.braking:
            return _Findings(clear, way=None if way is outlook.ahead else way)
        if self._stalled and not reactive:
            self._backing.search(situation, self._now)
        if stopping_distance(way, situation) > free + 0.5 * gains.standoff:
            free = 0.0  # which has the tracker brake as hard as it can
        self._needed_at = self._now
        return _Findings(clear._replace(blocked=True, settled=True), outlook.reason, way, free)

    def _can_react(self, method: str, situation: Situation) -> bool:
        if situation.start.speed >= self.gains.reactive_speed + _REACT_ABOVE:
            return False
        self._reacting.ask_for(method, situation, self.gains, self._now)
        return self._reacting.offers(method, self._now)

    def _while_reacting(self, situation: Situation) -> _Findings:
        gains, now, keeper, method = self.gains, self._now, self._keeper, self._state
        plan, dwelt = keeper.detours.take(now), now - self._needed_at >= gains.dwell
        path = plan.trajectory if plan else None
        if path and can_hand_over(path, situation, gains, _REACT_AT + gains.standoff):
            keeper.route = Route(path, situation, states.RETURNING, "the way back is free")
            self._needed_at = -math.inf
            return _Findings(Conditions(route=states.RETURNING))
        if dwelt and now - keeper.detours.asked_at >= RETRY:
            keeper.ask(situation, gains.method, now)
        self._reacting.ask_for(method, situation, gains, now)
        # With `auto` only movers call for reacting. Once they have gone, the planners take over.
        called_for = gains.method == method or (gains.method == "auto" and situation.movers)
        if not (self._reacting.offers(method, now) and (called_for or not dwelt)):
            self._needed_at = now
            return _Findings(Conditions(), "no way leads on")
        # A car that stands with a free way and the wish to go is being held by safety, not wedged.
        stands = self._commanded is not None and self._commanded.speed < _MOVING
        if not (self._stalled and not situation.movers and (stands or nose_is_shut_in(situation))):
            return _Findings(Conditions(reaction=method))
        if back := self._backing.next_way(situation):
            return self._back(back, "wedged")
        self._backing.give_up(situation)
        return _Findings(Conditions(stalled=True), "wedged")

    def _back(self, way: Trajectory, reason: str) -> _Findings:
        self._moved_at = self._now
        return _Findings(Conditions(backing=True), f"{reason}; backing {way.length:.1f} m", way)

    def _command(self, situation: Situation, now: float) -> Decision:
        """Each of the reactive planner's commands is passed on once."""
        plan = self._reacting.latest(now)
        if not (plan and self._reacting.offers(self._state, now)):
            waits = self._trajectory is not None and self._now - self.status.since < RETRY
            return Decision() if waits else self._stop_along(None, 0.0, situation)
        if plan is self._commanded:
            return Decision()
        self._commanded, self._trajectory, self._stop = plan, None, None
        return Decision(command=self._reacting.command(plan, situation, self.gains, now))

    def _stop_along(self, way: Trajectory | None, free: float, situation: Situation) -> Decision:
        speed = situation.start.speed
        way = way or present_arc(situation, 0.5 + speed**2)
        # A car at rest stays so for a little more room, or it would creep with every scan.
        free = 0.0 if free < 0.3 and speed < _MOVING else free
        rolls = self._trajectory is not None and self._trajectory.speed.any()
        end = way.at(free).pose
        moved = self._stop is None or (self._stop.distance(end) > 0.1 and (free > 0.0 or rolls))
        if not (moved or (rolls and self.observer.people)):  # their reach changes with each scan
            return Decision()
        self._stop = end
        return self._hand_on(stopping(way, situation, free))

    def _enter(self, state: str, reason: str, name: str = "") -> None:
        self._state = state
        if (name or state) != self.status.state:
            self.status = Status(name or state, reason, self._now)

    def _hand_on(self, trajectory: Trajectory | None) -> Decision:
        self._has_handed_on |= trajectory is not None
        changed, self._trajectory = trajectory is not self._trajectory, trajectory
        return Decision(trajectory if changed else None)
