"""The one list of the car's parts. Every host runs it, and delivers signals in its order."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, Callable, NamedTuple

from tenth.course import Course
from tenth.learning import LineLearningPart
from tenth.settings import Settings
from tenth_avoidance.parts import GapPart, LocalPlannerPart, SwitcherPart, VelocityObstaclePart
from tenth_core.part import Part, Setup
from tenth_environment_builder.parts import DecomposerPart, ScanFilterPart, StaticMapPart
from tenth_localization.given_pose_part import GivenPosePart
from tenth_localization.mapping.part import MapperPart
from tenth_localization.motion_part import MotionPart
from tenth_localization.part import LocalizationPart
from tenth_overtaking.part import OvertakerPart
from tenth_planning.line_part import LinePart
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.part import NavigatorPart
from tenth_safety.part import SafetyPart
from tenth_tracking.part import TrackerPart

__all__ = ["PARTS", "Listed", "build_parts", "listed_for", "setup_for", "setup_of"]


def _always(setup: Setup) -> bool:
    return True


def _follows_gaps(setup: Setup) -> bool:
    """Whether follow-the-gap has the car to itself, with no map, line or localization."""
    avoidance = setup.settings["avoidance"]
    return avoidance.method == "gap" and avoidance.gap.alone


def _follows_line(setup: Setup) -> bool:
    return setup.line is not None and not _follows_gaps(setup)


def _learns(setup: Setup) -> bool:
    return setup.settings["learning"].enabled and _follows_line(setup)


def _drives(setup: Setup) -> bool:
    return setup.line is not None or _follows_gaps(setup)


def _localizes(setup: Setup) -> bool:
    on_a_map = setup.grid is not None and not _follows_gaps(setup)
    return on_a_map and setup.localization == "particle_filter"


def _is_told_its_pose(setup: Setup) -> bool:
    return setup.localization == "tf"


def _maps(setup: Setup) -> bool:
    return setup.mapping


def _tracks_objects(setup: Setup) -> bool:
    """Mapping a recording needs none, and is twice as quick without."""
    return not (setup.mapping and setup.replaying)


class Listed(NamedTuple):
    part: type[Part]
    node: str  # the process that it shares under ROS, unless the graph is split
    when: Callable[[Setup], bool] = _always


PARTS = [
    Listed(ScanFilterPart, "sensors"),
    Listed(MotionPart, "sensors"),
    Listed(DecomposerPart, "decomposer", _tracks_objects),
    Listed(MapperPart, "mapper", _maps),
    Listed(LocalizationPart, "localization", _localizes),
    Listed(GivenPosePart, "localization", _is_told_its_pose),
    Listed(StaticMapPart, "switcher", _follows_line),
    Listed(LinePart, "course", _follows_line),
    Listed(LineLearningPart, "course", _learns),
    Listed(NavigatorPart, "navigator", _follows_line),
    Listed(SwitcherPart, "switcher", _follows_line),
    Listed(LocalPlannerPart, "switcher", _follows_line),
    Listed(VelocityObstaclePart, "switcher", _follows_line),
    Listed(OvertakerPart, "switcher", _follows_line),
    Listed(GapPart, "gap", _follows_gaps),
    Listed(TrackerPart, "tracker", _follows_line),
    Listed(SafetyPart, "safety", _drives),
]


def listed_for(setup: Setup) -> list[Listed]:
    """The parts that this car has."""
    return [each for each in PARTS if each.when(setup)]


def required_for(setup: Setup) -> tuple[str, ...]:
    """The names of the parts that safety waits for."""
    return tuple(each.part.name for each in listed_for(setup) if each.node != "safety")


def build_parts(setup: Setup) -> list[Part]:
    setup.required = required_for(setup)
    return [each.part(setup) for each in listed_for(setup)]


def setup_of(settings: Settings, **more: Any) -> Setup:
    """With no line, the car only looks: it tracks objects, and localizes if it has a `grid`."""
    sections = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return Setup(settings.car, sections, **{"written_map": more.get("grid"), **more})


def setup_for(course: Course, seed: int = 0, localization: str = "particle_filter") -> Setup:
    scenario = course.scenario
    files: dict[str, object] = {"map": scenario.map, "line": scenario.line, "zones": scenario.zones}
    files["tracker"] = course.settings.tracking.own.path
    return setup_of(
        course.settings,
        grid=course.grid,
        start=course.start,
        seed=seed,
        line=standing(course.start) if course.navigates else course.plain_line,
        may_turn=not (scenario.start or scenario.line or course.navigates),
        goals=course.goals,
        legs=course.legs if scenario.line else (),
        localization=localization,
        files={name: str(path) for name, path in files.items() if path},
        zones=course.zones,
    )
