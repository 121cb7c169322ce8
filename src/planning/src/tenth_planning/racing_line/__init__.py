"""The racing line of a map: find the loop, then bend it for the least lap time."""

from tenth_planning.racing_line.gains import RacingLineGains
from tenth_planning.racing_line.planner import racing_line

__all__ = ["RacingLineGains", "racing_line"]
