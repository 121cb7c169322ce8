"""The overtaking planner as a part of the car. It also answers for `--avoid lattice`."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.part import Outputs, takes
from tenth_core.planner_part import PlannerPart
from tenth_core.plans import DetourRequest, Request
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.lattice import Lattice
from tenth_overtaking.overtaker import Overtaker
from tenth_overtaking.warm_up import warm_up


class OvertakerPart(PlannerPart):
    name = "overtaker"
    gives = (wiring.OVERTAKING_PLAN, wiring.LATTICE_PLAN)
    settings = {"overtaking": OvertakingGains()}

    def reset(self) -> None:
        super().reset()
        self.overtaker, self.lattice = Overtaker(self.gains), Lattice(self.gains)

    def warm_up(self) -> None:
        super().warm_up()
        warm_up()

    def configure(self, section: str, gains: OvertakingGains) -> None:
        self.overtaker.gains = self.lattice.gains = gains

    @takes(wiring.OVERTAKING_REQUEST)
    def _on_request(self, request: Request, now: float) -> Outputs:
        if situation := self.context.situation(request):
            yield wiring.OVERTAKING_PLAN, self.overtaker.plan(request, situation)

    @takes(wiring.DETOUR_REQUEST)
    def _on_detour_request(self, asked: DetourRequest, now: float) -> Outputs:
        if asked.method == "lattice" and (situation := self.context.situation(asked.request)):
            yield wiring.LATTICE_PLAN, self.lattice.plan(asked, situation)
