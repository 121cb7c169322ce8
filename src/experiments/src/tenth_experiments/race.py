"""A simulated run: the world with its referee, and the host that drives it in one process."""

from __future__ import annotations

import itertools
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Callable, Sequence

from tenth.course import Course
from tenth.host import Message
from tenth.stack import Stack
from tenth_avoidance.gains import GapGains
from tenth_avoidance.gap import GapDriver
from tenth_core import wiring
from tenth_core.collision import Shape, shape_gap, wall_gap
from tenth_core.files.text import about
from tenth_core.scan import Scan
from tenth_core.trajectory import Trajectory
from tenth_evaluation.referee import Referee, Run
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.spectator import Spectator
from tenth_experiments.fault_injection import FaultInjector
from tenth_experiments.goal_referee import GoalReferee
from tenth_experiments.operator_errors import Operator
from tenth_experiments.reporting import write_folder
from tenth_simulator.simulator import Simulator

Listener = Callable[[Message, float], None]  # a message, and when it arrives
_PATIENCE = 30.0  # simulated seconds for the car to become ready


class World:
    """The simulator under the referee's eye. Both hosts drive one."""

    def __init__(self, course: Course, seed: int = 0) -> None:
        car, scenario = course.settings.car, course.scenario
        self.course, self.seed, grid = course, seed, course.world or course.grid
        self.simulator = Simulator(
            *(car, course.settings.plant, grid, course.line, course.start, scenario, seed),
            driver=lambda opponent: GapDriver(opponent, GapGains()),
        )
        self.referee = Referee(course.line, course.start, car.body, scenario.laps, course.timeout)
        if course.navigates:
            self.referee = GoalReferee(course)

    @property
    def over(self) -> bool:
        return bool(self.referee.run.outcome)

    @property
    def status(self) -> str:
        referee, speed = self.referee, f"{self.simulator.truth.speed:.1f} m/s"
        if not isinstance(referee, GoalReferee):
            lap = min(len(referee.run.lap_times) + 1, referee.laps)
            return f"lap {lap} of {referee.laps}, {speed}"
        return (
            f"goal {referee.passed + 1} of {len(referee.goals)}, {speed}"
            if referee.goals
            else speed
        )

    def on_reference(self, reference: Trajectory) -> None:
        """Hear what the navigator has the car drive."""
        if reference.valid:
            self.referee.on_reference(reference)

    def step(self) -> list[Message]:
        simulator = self.simulator
        messages = simulator.step()
        self.referee.on_truth(simulator.truth)
        if simulator.released_at is not None:
            self._observe()
        return messages

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin with something in sight."""
        scenario = replace(self.course.scenario, obstacles=(Shape(*self.course.start),))
        twin = World(replace(self.course, scenario=scenario))
        twin.release()
        while not any(isinstance(message, Scan) for message in twin.step()):
            pass
        shape_gap(*scenario.obstacles * 2)
        wall_gap(self.course.grid.wall_distance, scenario.obstacles[0], 0.001)

    def release(self) -> None:
        if self.simulator.released_at is None:
            self.simulator.release()
            self._observe()

    def report(self, folder: Path) -> str:
        """Write the run's folder, and return the text for the person who ran it."""
        plant = self.course.settings.plant.kind
        return write_folder(folder, self.course, self.referee, plant=plant, seed=self.seed)

    def _observe(self) -> None:
        simulator = self.simulator
        time, contact = simulator.run_time, simulator.contact()
        if contact or self.referee.due(time):
            self.referee.observe(
                time, simulator.truth, simulator.plant.steer, simulator.actors, contact
            )


class Race:
    """The whole car against a world, on simulated time. The same seed gives the same run."""

    def __init__(
        self,
        course: Course,
        seed: int = 0,
        true_pose: bool = False,
        listeners: Sequence[Listener] = (),
        playback: Playback | None = None,
    ) -> None:
        self.world = World(course, seed)
        self.stack = Stack(course, seed, not true_pose)
        self._true_pose, self._listeners = true_pose, listeners
        host, referee, simulator = self.stack.host, self.world.referee, self.world.simulator
        self._operator = Operator(simulator.faults, host, course.settings)
        if playback:
            Spectator.of(referee, course, playback).watch(host)
        host.listen(wiring.HEALTH, self._on_health)
        self._injector = FaultInjector(simulator, self.stack, seed) if simulator.faults else None

    def run(self, watch: Callable[[World], None] | None = None) -> Run:
        """Drive to the end. `watch` is called about twice a simulated second."""
        for tick in itertools.count():
            if self.world.over:
                break
            self.step()
            if watch and tick % 100 == 0:
                watch(self.world)
        return self.world.referee.run

    def step(self) -> None:
        """One tick of the simulator, and all that the car does in answer."""
        world, stack, simulator = self.world, self.stack, self.world.simulator
        messages, now, known = world.step(), simulator.now, stack.state
        if self._injector:
            messages = self._injector.step(messages)
            for done in self._operator.step(simulator.fault_time, simulator.truth.pose, now):
                world.referee.add_event("operator", *done)
        for message in messages:
            for listener in self._listeners:
                listener(message, now)
            if not isinstance(message, Scan):
                stack.host.hear(message, now)
                continue
            stack.on_scan(message, now)
            if self._true_pose and message.lidar is simulator.lidars[0].mount:
                stack.on_state(simulator.truth, now)
        stack.on_timer(now)
        if stack.reference:
            world.on_reference(stack.reference)
        if stack.state is not None and stack.state is not known:
            world.referee.on_estimate(stack.state)
        if stack.supervisor.released:
            world.release()
        elif now > _PATIENCE:
            world.referee.run.outcome = f"never ready: waiting {stack.supervisor.health().detail}"
        for command in stack.commands:
            simulator.command(command)
            world.referee.on_health("safety", stack.supervisor.health())
        for part, health in () if world.referee.playback else stack.events:  # else heard already
            world.referee.on_health(part, health)
        stack.commands.clear()
        stack.events.clear()

    def _on_health(self, report: wiring.Report, now: float) -> None:
        if report.part == "tracker":  # a user's law may fail, which ends the run
            self.world.referee.on_health(*report)


def run_folder(given: str, base: Path) -> Path:
    """The folder that was asked for, or a new one under `runs`. Made now, so as to fail early."""
    if given:
        with about(base / given):
            (base / given).mkdir(parents=True, exist_ok=True)
        return base / given
    stem = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    folders = (base / "runs" / (f"{stem}_{n}" if n else stem) for n in itertools.count())
    return run_folder(str(next(folder for folder in folders if not folder.exists())), Path())
