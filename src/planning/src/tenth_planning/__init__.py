"""Lines to drive: a map's racing line, routes to goals, and lines that people record or draw."""
