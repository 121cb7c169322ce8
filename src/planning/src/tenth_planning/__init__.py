"""Lines to drive: the racing line of a map."""
