"""The switcher's state machine (after Nagy 2021, sections 5.2 and 5.3).

In order of rank: an external command, backing out, a reactive method that has not yet found its
way back, the traffic planner, and the route. The route is mended or replaced when still obstacles
trouble it, and is cut short for what cannot be got round.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_avoidance import states
from tenth_avoidance.backing import Backing, nose_is_shut_in
from tenth_avoidance.detours import DetourPlanner
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.gambles import is_a_gamble
from tenth_avoidance.movers import Meeting, first_meeting
from tenth_avoidance.observer import Observer
from tenth_avoidance.reactive import Reactor, can_hand_over
from tenth_avoidance.route import (
    WATCHED,
    Route,
    Trouble,
    present_arc,
    stopping_distance,
    trouble_on,
)
from tenth_avoidance.states import Status
from tenth_core.geometry import Pose
from tenth_core.local_planning import Situation, TrafficPlanner, stopping
from tenth_core.signals import Command
from tenth_core.trajectory import Trajectory

_REACTIVE = (states.GAP, states.VELOCITY_OBSTACLES)
_RETRY = 0.09  # s between two plans, unless the way has only just been blocked
_SEARCH_AGAIN = 2.0  # s between two searches for a place to back to
_REACT_AT = 2.5  # m before the place where the car would have to stop
_YIELD_GAP = 0.5  # m short of a meeting
_MOVING = 0.15  # m/s
_STALLED = 0.8  # s at rest


class Navigator:
    def __init__(
        self,
        observer: Observer,
        gains: AvoidanceGains,
        rng: np.random.Generator,
        traffic: TrafficPlanner | None,
    ) -> None:
        self.planner, self.reactor = DetourPlanner(gains, rng), Reactor(observer)
        self.status = Status(states.IDLE, "waiting for a line", -math.inf)
        self.trajectory: Trajectory | None = None  # None while commands bypass the tracker
        self._observer, self._traffic = observer, traffic
        self._reference: Trajectory | None = None
        self._route: Route | None = None
        self._was_blocked = self._rolls = False
        self._manoeuvre: Route | None = None
        self._stop: Pose | None = None  # where the trajectory has been cut short
        self._now = self._planned_at = self._viewed_at = -math.inf
        self._moved_at = self._needed_at = self._searched_at = -math.inf
        self._backing = Backing(observer.trail)

    @property
    def gains(self) -> AvoidanceGains:
        return self.planner.gains

    def step(self, situation: Situation, now: float, external: Command | None) -> Command | None:
        """Decide. The answer is a command, or else it is in `trajectory`."""
        self._now = now
        if abs(self._observer.motion.speed) > _MOVING or not self._observer.sure:
            self._moved_at = now
        if external:
            self._enter(states.EXTERNAL, "commands are arriving from outside")
            return self._bypass(self.reactor.assist(situation, external, self.gains, now))
        if situation.reference is not self._reference:
            self._reference, self._moved_at = situation.reference, now
            self._route = self._manoeuvre = self._stop = None
            self._enter(states.ON_LINE, "a new line")
        if self.status.state == states.BACKING and now - self._moved_at < 0.5 * _STALLED:
            return None
        if self.status.state in _REACTIVE:
            return self._react(situation, self.status.state)
        return None if self._deal_with_traffic(situation) else self._follow_route(situation)

    def stand_by(self, now: float, reason: str) -> None:
        self._now, self._route, self._stop, self.trajectory = now, None, None, None
        self._moved_at, self._manoeuvre = now, None
        self._enter(states.IDLE, reason)

    def _enter(self, state: str, reason: str) -> None:
        if state != self.status.state:
            self.status = Status(state, reason, self._now)

    def _drive(self, trajectory: Trajectory, state: str, reason: str) -> None:
        self.trajectory, self._stop = trajectory, None
        self._enter(state, reason)

    def _bypass(self, command: Command) -> Command:
        self.trajectory = self._route = self._stop = None
        return command

    def _obstacles_near(self, situation: Situation, distance: float = WATCHED + 1.0) -> bool:
        return self._observer.memory.any_within(situation.start.pose, distance)

    def _deal_with_traffic(self, situation: Situation) -> bool:
        route, self._manoeuvre = self._manoeuvre, None
        if self._traffic is None or not (situation.movers or route):
            return False
        manoeuvre = self._traffic.plan(situation)
        if manoeuvre is None or not manoeuvre.trajectory.sound:
            return False
        if route is None or route.trajectory is not manoeuvre.trajectory:
            route = Route(manoeuvre.trajectory, situation)
        route.follow(situation)
        if self._obstacles_near(situation):
            trouble = trouble_on(route.ahead(situation), 0.0, situation)
            if trouble.blocked < route.trajectory.length - route.s:  # it may stop short of it
                return False
        self._route, self._manoeuvre = None, route
        self._drive(*manoeuvre)
        return True

    def _follow_route(self, situation: Situation) -> Command | None:
        gains, route, now = self.gains, self._route, self._now
        if route:
            route.follow(situation)
        fresh = route is None
        if route is None or route.done:
            route = self._route = Route(situation.reference, situation)
        near = self._obstacles_near(situation)
        astray = abs(route.cross_track) > (0.15 if fresh else gains.off_line)
        stalled = self._now - self._moved_at > _STALLED
        if not (near or astray or stalled or situation.movers or self._stop):
            self._carry_on(route)
            return None

        ahead, trouble = route.ahead(situation), Trouble()
        if near:
            check_view = now - self._viewed_at >= _RETRY
            self._viewed_at = now if check_view else self._viewed_at
            trouble = trouble_on(ahead, route.cross_track, situation, check_view)
        trouble = trouble.strictly if self._was_blocked else trouble
        urgent = fresh or (trouble.blocked < math.inf and not self._was_blocked)
        due = now - self._planned_at >= _RETRY or self.planner.has_more_to_try
        if (trouble or astray) and (urgent or due):
            self._planned_at = now
            mended = self.planner.mend(situation, route, ahead, trouble)
            if mended and self._gambles(mended, ahead, trouble, situation):
                trouble = Trouble(trouble.distance)
                self.planner.answer = "the car is too fast for the way round"
            elif mended:
                route = self._route = mended
                ahead, trouble, astray = route.ahead(situation), Trouble(), False
                self._needed_at = -math.inf
            trouble = trouble.strictly
        self._was_blocked = trouble.blocked < math.inf

        # Off its route among obstacles, a car that is slow enough does not trust to luck.
        adrift = astray and situation.start.speed < 1.0 and self._obstacles_near(situation, 3.0)
        if adrift:
            ahead = present_arc(situation, 0.5)
        room = 0.0 if adrift else trouble.blocked - gains.standoff
        if situation.movers:
            way = stopping(ahead, situation, room) if room < ahead.length else ahead
            if meeting := first_meeting(way, situation, gains, 0.1 * (self._stop is not None)):
                return self._face_mover(situation, route, way, meeting)
        if room < math.inf:
            return self._face_obstacle(situation, route, ahead, room, adrift)
        if self._stop and now - self._needed_at < 0.5 * gains.dwell:
            return None
        wedged = stalled and not self._stop and ahead.length > 0.5 and nose_is_shut_in(situation)
        if not (wedged and self._back_out(situation, "wedged")):
            self._carry_on(route)
        return None

    def _gambles(
        self, new: Route, ahead: Trajectory, trouble: Trouble, situation: Situation
    ) -> bool:
        return trouble.distance < math.inf and is_a_gamble(
            new.trajectory, ahead, trouble.blocked, situation, self._observer.view
        )

    def _carry_on(self, route: Route) -> None:
        reopened = self._stop is not None and route.s > 0.1 and not route.is_reference
        if self._stop:
            self._moved_at = self._now
        self._drive(route.trajectory, route.state, "the way is free" if reopened else route.reason)

    def _face_obstacle(
        self, situation: Situation, route: Route, ahead: Trajectory, room: float, adrift: bool
    ) -> Command | None:
        """No route leads on: hand over to a reactive method, or stop short and look for room."""
        gains, speed = self.gains, situation.start.speed
        reason = "off the line" if adrift else f"an obstacle {room + gains.standoff:.1f} m ahead"
        reactive = gains.method in _REACTIVE and not situation.reference.reverse
        if not reactive:
            reason += f"; {self.planner.answer}"
        elif self._backing.has_given_up(situation) or self.reactor.guide(situation, gains).shut:
            reason += "; no gap is wide enough"
        elif room < _REACT_AT and speed < gains.reactive_speed + 0.3:
            return self._begin_reacting(situation, gains.method, reason)
        elif self._stop or speed > gains.reactive_speed:  # brake so as to be slow enough in time
            room -= _REACT_AT - 0.6
        if self._stop is None and room > 0.5 + speed**2 / situation.car.limits.braking:
            self._carry_on(route)
            return None
        at_rest = self._now - self._moved_at > _STALLED
        if at_rest and not reactive and self._now - self._searched_at > _SEARCH_AGAIN:
            self._searched_at = self._now
            if self._back_out(situation, reason, for_a_plan=True):
                return None
        if stopping_distance(ahead, situation) > room + 0.5 * gains.standoff:
            room = 0.0  # which has the tracker brake as hard as it can
        self._stop_after(situation, ahead, room, states.SHUT if at_rest else states.BRAKING, reason)
        return None

    def _face_mover(
        self, situation: Situation, route: Route, way: Trajectory, meeting: Meeting
    ) -> Command | None:
        """Give way if that is enough; otherwise get out of the way, once slow enough for that."""
        gains, reason = self.gains, f"object {meeting.id} would be met in {meeting.time:.1f} s"
        room = meeting.distance - _YIELD_GAP
        struck = first_meeting(stopping(way, situation, room), situation, gains)
        head_on = struck or meeting.heads_for_us
        dodges = gains.method == states.VELOCITY_OBSTACLES or (gains.method == "auto" and head_on)
        if dodges and not situation.reference.reverse:
            if situation.start.speed < gains.reactive_speed + 0.3:
                return self._begin_reacting(situation, states.VELOCITY_OBSTACLES, reason)
            room = 0.0 if head_on else room
        if meeting.from_behind and not self._was_blocked:
            self._carry_on(route)
        else:
            self._stop_after(situation, way, room, states.YIELDING, reason)
        return None

    def _begin_reacting(self, situation: Situation, method: str, reason: str) -> Command | None:
        self._enter(method, reason)
        self._moved_at = self._needed_at = self._now
        return self._react(situation, method)

    def _stop_after(
        self, situation: Situation, ahead: Trajectory, room: float, state: str, reason: str
    ) -> None:
        # A car at rest stays so for a little more room, or it would creep with every scan.
        room = 0.0 if room < 0.3 and situation.start.speed < _MOVING else room
        end = ahead.at(room).pose
        if self._stop is None or (self._stop.distance(end) > 0.1 and (room > 0.0 or self._rolls)):
            self.trajectory, self._stop = stopping(ahead, situation, room), end
            self._rolls = room > 0.0
        self._needed_at = self._now
        self._enter(state, reason)

    def _react(self, situation: Situation, method: str) -> Command | None:
        gains, now = self.gains, self._now
        if now - self._needed_at >= gains.dwell and now - self._planned_at >= _RETRY:
            self._planned_at = now
            path = self.planner.plan(situation)
            if path and can_hand_over(path, situation, gains, _REACT_AT + gains.standoff):
                self._route = Route(path, situation, states.RETURNING, "the way back is free")
                self._carry_on(self._route)
                return None
        guide = self.reactor.guide(situation, gains)
        # With `auto` only movers call for reacting. Once they have gone, the planners take over.
        called_for = gains.method == method or (gains.method == "auto" and situation.movers)
        if guide.shut or not (called_for or now - self._needed_at < gains.dwell):
            way = present_arc(situation, 0.5 + situation.start.speed**2)
            self._stop_after(situation, way, 0.0, states.BRAKING, "no way leads on")
            return None
        step = self.reactor.follow_gap if method == states.GAP else self.reactor.choose_velocity
        command = step(situation, guide, gains, now)
        # A car that stands with room ahead and the wish to go is being held by safety, not wedged.
        stalled = now - self._moved_at > _STALLED and not situation.movers
        if not (stalled and (command.speed < _MOVING or nose_is_shut_in(situation))):
            return self._bypass(command)
        if not self._back_out(situation, "wedged"):
            self._backing.give_up(situation)
            self._stop_after(situation, present_arc(situation, 0.5), 0.0, states.SHUT, "wedged")
        return None

    def _back_out(self, situation: Situation, reason: str, for_a_plan: bool = False) -> bool:
        """Back a little way, or with `for_a_plan` to the nearest place from which there is one."""
        for way, there in self._backing.ways(situation):
            if not for_a_plan or self.planner.plan(there):
                self._route, self._moved_at = None, self._now
                self._backing.note_attempt()
                self._drive(way, states.BACKING, f"{reason}; backing {way.length:.1f} m")
                return True
        return False
