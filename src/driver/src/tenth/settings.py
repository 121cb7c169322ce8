"""Every setting of the whole car, under the names that gains files and `--set` use."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Mapping, Sequence

from tenth.plant_settings import PlantSettings, under_benchmark_conditions
from tenth_avoidance.gains import AvoidanceGains
from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.files.settings import read_settings
from tenth_core.files.text import about
from tenth_core.motion import MotionGains
from tenth_core.parameters import updated
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.scan_filter import ScanFilterGains
from tenth_identification.learner import LearningGains
from tenth_localization.mapping.gains import MappingGains
from tenth_localization.particle_filter import FilterGains
from tenth_overtaking.gains import OvertakingGains
from tenth_planning.racing_line import RacingLineGains
from tenth_planning.routes.gains import RouteGains
from tenth_safety.gains import SafetyGains
from tenth_tracking.follower import TrackingGains
from tenth_tracking.own import OWN, OwnTracker, is_tracker_file, read_tracker


@dataclass(frozen=True)
class Settings:
    car: Car = Car()
    plant: PlantSettings = PlantSettings()
    localization: FilterGains = FilterGains()
    mapping: MappingGains = MappingGains()
    decomposer: DecomposerGains = DecomposerGains()
    racing_line: RacingLineGains = RacingLineGains()
    routes: RouteGains = RouteGains()
    avoidance: AvoidanceGains = AvoidanceGains()
    overtaking: OvertakingGains = OvertakingGains()
    tracking: TrackingGains = TrackingGains()
    safety: SafetyGains = SafetyGains()
    motion: MotionGains = MotionGains()
    scan_filter: ScanFilterGains = ScanFilterGains()
    learning: LearningGains = LearningGains()


def load_settings(
    car: Path | None = None,
    gains: Path | None = None,
    assignments: Sequence[str] = (),
    scenario: tuple[object, Mapping[str, Any]] = ("", {}),
) -> Settings:
    """The defaults, changed in turn by a car file, a scenario, a gains file and NAME=VALUE texts.

    `scenario` is its name and its `settings`. Only an assignment can name a tracker's Python file,
    so that no data file makes code run.
    """

    def changed(settings: Settings) -> Settings:
        with about(scenario[0]):
            settings = updated(settings, scenario[1])
        if gains:
            settings = read_settings(gains, settings)
        for assignment in assignments:
            name, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"a setting is given as NAME=VALUE, not as {assignment!r}")
            settings = updated(settings, {name.strip(): value.strip()})
        return settings

    own = OwnTracker()
    for number, (name, _, value) in enumerate(each.partition("=") for each in assignments):
        if name.strip() == "tracking.tracker" and is_tracker_file(value.strip()):
            own, assignments = read_tracker(Path(value.strip())), [*assignments]
            assignments[number] = f"{name}={OWN}"
    base = Settings(read_settings(car, Car()) if car else Car(), tracking=TrackingGains(own=own))
    # These two set other defaults, which the user's changes must still override.
    asked = changed(base)
    if asked.plant.kind == "benchmark":
        base = Settings(*under_benchmark_conditions(base.car, base.plant), tracking=base.tracking)
    pace = 1.0 if asked.learning.enabled else asked.car.first_pace  # learning starts slowly anyway
    return changed(replace(base, safety=SafetyGains(pace=pace)))
