"""The switcher's side of driving by commands: asking for them, and finding the way back."""

from __future__ import annotations

import math
from dataclasses import replace

from tenth_avoidance import gap, states
from tenth_avoidance.channel import Channel
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.movers import first_meeting
from tenth_avoidance.observer import Observer
from tenth_avoidance.route import present_arc
from tenth_core.geometry import Pose
from tenth_core.local_planning import Situation
from tenth_core.plans import CommandRequest, Plan
from tenth_core.signals import Command
from tenth_core.trajectory import Trajectory


class Reacting(Channel[CommandRequest]):
    def __init__(self, observer: Observer) -> None:
        super().__init__()
        self._observer = observer

    def ask_for(
        self,
        method: str,
        situation: Situation,
        gains: AvoidanceGains,
        now: float,
        wanted: Command = Command(0.0),
    ) -> None:
        """At most once at any one time. People are made wider, so as to be given a berth."""
        if now == self.asked_at:
            return
        observer, berth = self._observer, gains.people.berth
        objects = tuple(
            each._replace(radius=each.radius + berth * observer.people.is_person(each.id))
            for each in situation.objects
        )
        request = observer.request(replace(situation, objects=objects), now)
        seen = (observer.motion, observer.hits, observer.trail.length)
        self.ask(request, CommandRequest(request, method, *seen, wanted.steer, wanted.speed))

    def offers(self, method: str, now: float) -> bool:
        """Whether there is a command by that method which has not expired."""
        plan = self.latest(now)
        return bool(plan and plan.state == method and math.isfinite(plan.steer + plan.speed))

    def command(
        self, plan: Plan, situation: Situation, gains: AvoidanceGains, now: float
    ) -> Command:
        """A plan as the base takes it, no faster than leaves a way out from people."""
        observer, car, speed = self._observer, situation.car, plan.speed
        if observer.people and speed > 0.0 and plan.state != states.EXTERNAL:
            bend = math.tan(plan.steer) / car.chassis.wheelbase
            turned = replace(situation, start=situation.start._replace(curvature=bend))
            arc = present_arc(turned, 1.0 + speed**2 / car.limits.braking).with_speeds(speed)
            speed = min(speed, float(observer.people.speeds(arc, situation, gains.people)[0]))
        if plan.state == states.GAP or speed < plan.speed:  # a dynamic window is a ramp already
            speed = gap.ramped(observer.predictor, now, speed, observer.motion, car)
        return Command(now, observer.predictor.steering_command(plan.steer), speed)


def can_hand_over(
    path: Trajectory, situation: Situation, gains: AvoidanceGains, run: float
) -> bool:
    """Whether `path` will not call a reactive method back at once, or within `run` m."""
    here, length, reference = situation.start.pose, situation.car.body.length, situation.reference
    if any(here.distance(Pose(o.x, o.y)) < o.radius + 1.5 * length for o in situation.movers):
        return False
    arrives = not reference.closed and math.dist(path.points[-1], reference.points[-1]) < 0.3
    if path.speed[-1] == 0.0 and not arrives and path.length < run + 1.0:
        return False
    return not first_meeting(path, situation, gains, spare=0.2)
