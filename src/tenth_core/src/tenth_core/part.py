"""A part of the car: what it takes and gives, its settings and its health. It knows no host."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Callable, ClassVar, Iterable, Mapping, MutableMapping, Tuple, TypeVar

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.parameters import updated
from tenth_core.signals import Health
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones

__all__ = ["Outputs", "Part", "Setup", "Signal", "takes"]


class Signal(str):
    """A signal's name, which is also its topic, and how it is carried.

    A slow part skips all but the latest value, unless it must have `every` one. A part that starts
    late, or again, is given the last value of a `latched` signal. A `plan` comes from a planner,
    for which nobody waits: a benchmark may deliver it late.
    """

    every: bool
    latched: bool
    plan: bool

    def __new__(
        cls, name: str, every: bool = False, latched: bool = False, plan: bool = False
    ) -> Signal:
        signal = super().__new__(cls, name)
        signal.every, signal.latched, signal.plan = every, latched, plan
        return signal


Outputs = Iterable[Tuple[Signal, Any]]  # a value of None is not sent
_Method = TypeVar("_Method", bound=Callable[..., Any])


@dataclass
class Setup:
    """What the parts are built from: all that was read and checked before the start."""

    car: Car
    settings: dict[str, Any] = field(default_factory=dict)  # by section; kept up to date
    grid: Grid | None = None  # what planners use
    start: Pose = Pose()
    seed: int = 0
    line: Trajectory | None = None  # with no speed anywhere, the car waits for a goal
    may_turn: bool = False  # whether the line should run whichever way the car faces
    goals: tuple[tuple[float, ...], ...] = ()
    legs: tuple[Trajectory, ...] = ()  # a route from a file
    localization: str = "particle_filter"
    mapping: bool = False
    required: tuple[str, ...] = ()  # the parts without which safety lets nothing move
    # Plain values that a part wants back if its process is started again.
    memory: MutableMapping[str, Any] = field(default_factory=dict)
    written_map: Grid | None = None  # for localization, where zones make `grid` differ from it
    replaying: bool = False  # whether the car moves as a recording did, whatever it commands
    files: dict[str, str] = field(default_factory=dict)  # the user's, by argument: zones, tracker
    zones: Zones = Zones()  # at the start. `line` and `grid` do not keep to their rules yet
    joystick: bool = False  # whether the base is real, so that the car file's dead-man counts


def takes(*signals: Signal) -> Callable[[_Method], _Method]:
    """Marks `method(self, value, now)` as a part's way in for a signal. It yields what it gives."""

    def mark(method: _Method) -> _Method:
        method.signals = signals  # type: ignore[attr-defined]
        return method

    return mark


class Part:
    """A part never calls or holds another: a host carries signals between them.

    Signals that wait for a part at the same time reach it in the order of its `takes` methods, so
    put last the one that it acts on.
    """

    name: ClassVar[str] = ""
    takes: tuple[Signal, ...] = ()  # gathered from the methods
    gives: tuple[Signal, ...] = ()
    settings: ClassVar[Mapping[str, Any]] = {}  # the defaults of each section that it reads
    period: ClassVar[float | None] = None  # s between ticks; 0 for as often as the host can
    slow: ClassVar[bool] = False  # whether it may think for seconds, and still be counted alive
    _methods: ClassVar[dict[Signal, str]] = {}

    def __init_subclass__(cls) -> None:
        cls._methods = dict(cls._methods)
        for name, method in vars(cls).items():
            cls._methods.update(dict.fromkeys(getattr(method, "signals", ()), name))
        cls.takes = tuple(cls._methods)

    def __init__(self, setup: Setup) -> None:
        self.setup, self.car = setup, setup.car
        for section, defaults in self.defaults().items():
            given = setup.settings.get(section, defaults)
            is_text = isinstance(given, Mapping)  # as it comes from another process
            setup.settings[section] = updated(defaults, given) if is_text else given
        self.reset()

    @property
    def gains(self) -> Any:
        """The first section of `settings`, as it is now."""
        return self.setup.settings[next(iter(self.settings))]

    def defaults(self) -> Mapping[str, Any]:
        """`settings`, for a part whose settings depend on the user's files."""
        return self.settings

    def reset(self) -> None:
        """Build the part's state afresh: at the start, and when the clock has gone back."""

    def warm_up(self) -> None:
        """Make the first call of every kernel, so that nothing compiles while the car moves."""

    def start(self, now: float) -> Outputs:
        """What the part gives before it has heard anything. Also called after each reset."""
        return ()

    def receive(self, signal: Signal, value: Any, now: float) -> Outputs:
        return getattr(self, self._methods[signal])(value, now) or ()

    def receiver(self, signal: Signal) -> Callable[[Any, float], Outputs | None]:
        """`receive` for one signal, looked up once."""
        if type(self).receive is Part.receive:
            return getattr(self, self._methods[signal])
        return partial(self.receive, signal)

    def tick(self, now: float) -> Outputs:
        return ()

    def configure(self, section: str, gains: Any) -> Outputs | None:
        """Hear that one of its `settings` has changed. `setup.settings` already has the change."""
        return None

    def views(self) -> Mapping[str, tuple[type, Callable[[], Any]]]:
        """By topic, a kind from `marks` and a function that a host calls while somebody watches.

        The function gives a `Poses`, a `PlacedGrid`, or any number of `Mark`s.
        """
        return {}

    def close(self) -> None:
        """The host is about to end."""

    def health(self, now: float) -> Health:
        return Health()
