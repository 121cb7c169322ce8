"""Our own mapper: scan matching, loop closure, a pose graph, and the grid drawn from them."""
