"""The checks of `tenth doctor`. `ros_probe` listens to the graph, and `examine` judges it."""

from __future__ import annotations

from tenth_bases.doctor.evidence import SKIPPED, Evidence, Finding
from tenth_bases.doctor.graph import check_graph
from tenth_bases.doctor.motion import check_motion
from tenth_core.car import Car

# With these, the witnesses of a drive cannot be lined up.
_NO_TIMELINE = ("clock_stopped", "clock_skew", "stamps_stuck", "lidar_blind")


def examine(car: Car, evidence: Evidence) -> list[Finding]:
    findings = list(check_graph(car, evidence))
    scans = evidence.scans.get(evidence.scan_topics[0].name)
    if not scans or not evidence.odometry or any(each.name in _NO_TIMELINE for each in findings):
        seen = "directions are not checked until scans and odometry are sound"
        return [*findings, Finding(SKIPPED, "motion", seen)]
    return [*findings, *check_motion(car, scans, evidence.odometry, evidence.commands)]
