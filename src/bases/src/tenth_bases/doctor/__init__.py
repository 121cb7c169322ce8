"""The checks of `tenth doctor`. A probe listens to the graph, and `examine` judges it."""

from __future__ import annotations

from tenth_bases.doctor.dead_man import check_dead_man
from tenth_bases.doctor.evidence import FAULT, OK, SKIPPED, Evidence, Finding
from tenth_bases.doctor.graph import check_drive, check_graph
from tenth_bases.doctor.motion import check_motion
from tenth_bases.doctor.sensors import check_imu, mended_odometry, mended_scans
from tenth_core.car import Car

__all__ = ["Evidence", "Finding", "examine"]

# With these faults, the sensors' accounts of a drive cannot be lined up.
_NO_TIMELINE = ("clock_skew", "stamps_stuck", "lidar_blind", "odometry_contradicts")


def examine(car: Car, evidence: Evidence) -> list[Finding]:
    findings = list(check_graph(car, evidence))
    if evidence.clock_stopped:
        return findings
    scans, (odometry, found) = mended_scans(evidence), mended_odometry(car, evidence)
    findings += found
    faults = {each.name for each in findings if each.level == FAULT}
    if scans and odometry and faults.isdisjoint(_NO_TIMELINE):
        motion = list(check_motion(car, scans, odometry, evidence.commands))
    else:
        seen = "directions are not checked until scans and odometry are valid"
        motion = [Finding(SKIPPED, "motion", seen)]
    passed = {each.name for each in motion if each.level == OK}
    return [
        *findings,
        *check_drive(evidence, obeyed="travel" in passed and _was_told_to_move(evidence)),
        *check_dead_man(car, evidence, odometry),
        *motion,
        *check_imu(evidence, odometry if "turn" in passed else []),
    ]


def _was_told_to_move(evidence: Evidence) -> bool:
    return any(command.speed for command in evidence.commands)
