"""The switcher's end of its exchange with one planner. Nothing here waits."""

from __future__ import annotations

import math
from typing import Generic, TypeVar

from tenth_core.plans import PLAN_LIFE, Plan, Request

_Message = TypeVar("_Message")


class Channel(Generic[_Message]):
    def __init__(self) -> None:
        self.asked_at = -math.inf
        self._outgoing: _Message | None = None
        self._plan: Plan | None = None
        self._wanted: dict[int, float] = {}  # the requests that are out, and when each was sent

    def waiting(self, now: float) -> bool:
        """Whether a request is out whose answer could still be of use."""
        return bool(self._wanted) and now - self.asked_at < PLAN_LIFE

    def ask(self, request: Request, message: _Message) -> None:
        sent, self._outgoing = request.sent, message
        self._wanted = {id: at for id, at in self._wanted.items() if sent - at < PLAN_LIFE}
        self._wanted[request.id] = self.asked_at = sent

    def outgoing(self) -> _Message | None:
        """The request that is to be sent, once."""
        message, self._outgoing = self._outgoing, None
        return message

    def receive(self, plan: Plan, now: float) -> bool:
        """Keep a plan, unless it is unasked for, overtaken by a later one, expired or invalid."""
        if plan.id not in self._wanted:
            return False
        self._wanted = {id: at for id, at in self._wanted.items() if id > plan.id}
        if not now < plan.expires or (plan.trajectory and not plan.trajectory.valid):
            return False
        self._plan = plan
        return True

    def latest(self, now: float) -> Plan | None:
        return self._plan if self._plan and now < self._plan.expires else None

    def take(self, now: float) -> Plan | None:
        """The latest plan, once."""
        plan, self._plan = self.latest(now), None
        return plan

    def forget(self) -> None:
        """Whatever has been asked or answered so far is out of date."""
        self._wanted, self._plan, self._outgoing = {}, None, None
