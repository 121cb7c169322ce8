"""What the switcher and its planners have in common as parts of the car."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.part import Part, takes
from tenth_core.plans import Context, PlanningLine
from tenth_core.zones import Zones


class ContextPart(Part):
    """Keeps a `Context` up to date."""

    def reset(self) -> None:
        assert self.setup.grid is not None, f"the {self.name} needs a map"
        self.context = Context(self.car, self.setup.grid, self.setup.written_map)

    def warm_up(self) -> None:
        self.context.warm_up()

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.context.on_handling(handling)

    @takes(wiring.LEARNT)
    def _on_learnt(self, learnt: Learnt, now: float) -> None:
        self.context.on_learnt(learnt)

    @takes(wiring.ZONES)
    def _on_zones(self, zones: Zones, now: float) -> None:
        self.context.on_zones(zones)


class PlannerPart(ContextPart):
    """Answers the switcher's requests."""

    @takes(wiring.PLANNING_LINE)
    def _on_line(self, line: PlanningLine, now: float) -> None:
        self.context.on_line(line)
