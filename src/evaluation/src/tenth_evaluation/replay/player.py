"""Feeds a recording to a car, and writes the replay's folder as it goes."""

from __future__ import annotations

import contextlib
import json
import math
import tempfile
from pathlib import Path
from typing import Any, Iterable, Iterator, Mapping, NamedTuple, Protocol, Sequence

from tenth.host import Host
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import arc
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Odometry
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bags.recording import Message, Recording
from tenth_evaluation.progress import Progress
from tenth_evaluation.replay.picture import ReplayPicture
from tenth_evaluation.replay.report import ReplayReport
from tenth_evaluation.replay.tables import COLUMNS, TableWriter

FORMAT = 1
PICTURE = "replay.png"


class Answer(NamedTuple):
    """What the car makes of one message."""

    seen: Surroundings | None = None
    state: CarState | None = None  # its newest pose on the map, if it has a map
    commands: Sequence[Command] = ()


class Listening(Protocol):
    """A car that hears a recording: it decides, but cannot change where it goes."""

    host: Host
    grid: Grid | None
    line: Trajectory | None

    def hear(self, message: Message, now: float) -> Answer: ...


def replay(
    recording: Recording, car: Listening, out: Path, inputs: Mapping[str, Any]
) -> dict[str, Any]:
    """Write the folder `out`, and give its summary. A failure leaves what was there before."""
    grid = car.grid
    picture, report = ReplayPicture(grid), ReplayReport(car.host, grid, car.line)
    with _drafting(out) as draft, contextlib.ExitStack() as stack:
        objects, poses, commands = (TableWriter(draft / name, stack) for name in COLUMNS)
        scans = used = unsure = movers = 0
        speed, steer = 0.0, math.nan
        for message, now in _with_progress(recording):
            seen, state, sent = car.hear(message, now)
            if isinstance(message, Scan):
                scans += message.lidar == recording.car.lidar
            elif isinstance(message, Odometry) and message.finite:
                speed = message.speed
            elif isinstance(message, Command):
                steer = message.steer
            for command in sent:
                commands.write(*command)
            if seen is None or (grid and state is None):
                continue
            used += 1
            pose = seen.pose
            if state:
                back = seen.stamp - state.stamp
                step = arc(back * state.speed, back * state.yaw_rate, back * state.lateral_speed)
                pose, unsure = state.pose.compose(step), unsure + (not state.sure)
            here = (state or CarState(0.0, pose, speed))._replace(stamp=seen.stamp, pose=pose)
            poses.write(seen.stamp, *pose, here.speed)
            for each in seen.movers:
                objects.write(seen.stamp, each.id, each.x, each.y, each.vx, each.vy, each.radius)
            movers += len(seen.movers) > 0
            picture.add(seen.stamp - recording.start, seen, pose)
            report.add(seen.stamp - recording.start, seen, here, steer)
        if not used:
            raise JobError(
                f"{inputs['bag']}: none of its {scans} scans could be used: each is malformed, or "
                "has no pose within half a second of its stamp"
            )
        stack.close()
        picture.write(draft / PICTURE, Path(inputs["bag"]).name)
        summary = {
            "format": FORMAT,
            "duration": round(recording.duration, 3),
            "scans": scans,
            "scans_used": used,
            "scans_with_movers": movers,
            "scans_lost": unsure,
            "commands": commands.rows,
            "objects_frame": recording.car.frames.odom,
            "poses_frame": recording.car.frames.map if grid else recording.car.frames.odom,
            "fixed_lidar": recording.fixed,
            "notes": recording.notes,
            "inputs": inputs,
        }
        summary.update(report.write(draft, picture.grid, summary))
        (draft / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return summary


def _with_progress(recording: Recording) -> Iterable[tuple[Message, float]]:
    with Progress("Replaying", max(recording.duration, 1e-3)) as progress:
        for count, (message, now) in enumerate(recording):
            if count % 100 == 0:
                progress.show(now - recording.start)
            yield message, now


@contextlib.contextmanager
def _drafting(out: Path) -> Iterator[Path]:
    """A folder whose files move into `out` if all goes well, the summary last."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft", dir=out) as name:
            yield Path(name)
            for file in sorted(Path(name).iterdir(), key=lambda each: each.name == "summary.json"):
                file.replace(out / file.name)
    except OSError as error:
        raise InputError(f"{out}: {(error.strerror or str(error)).lower()}") from None
