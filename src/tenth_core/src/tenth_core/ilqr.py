"""The backward pass of iterative LQR, for one input between bounds.

With n states, a deviation is d = (states, input, 1). For each step k:

- `dynamics[k]` (n, n + 1) takes (states, input) to the next step's states;
- the cost is a quadratic in d; there is one more cost than there are steps, for the final state;
- `bounds[k]` are the least and the most by which the input may change;
- `policy[k]` (n + 1) times (states, 1) is the answer. An input at its bound gets no feedback.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel


@kernel
def backward_pass(dynamics: Array, residuals: Array, bounds: Array, policy: Array) -> bool:
    """`riccati_pass` for a sum of squares: `residuals[k]` (any, n + 2) times d."""
    n = dynamics.shape[1]
    costs = np.zeros((len(dynamics) + 1, n + 1, n + 2))
    for k in range(len(costs)):
        for i in range(n + 1):
            for j in range(i, n + 2):
                total = 0.0
                for row in range(residuals.shape[1]):
                    total += residuals[k, row, i] * residuals[k, row, j]
                costs[k, i, j] = total
    return riccati_pass(dynamics, costs, bounds, policy)


@kernel
def riccati_pass(dynamics: Array, costs: Array, bounds: Array, policy: Array) -> bool:
    """Fill `policy` with the changes of input that make the cost least.

    `costs[k]` (n + 1, n + 2) is the Hessian's upper triangle and then the gradient, and is
    overwritten. Returns False where the problem is singular or not all numbers.
    """
    steps, n = dynamics.shape[:2]
    value = np.zeros((n, n + 1))  # the cost to go: its Hessian, then its gradient
    through = np.zeros((n, n + 2))
    for k in range(steps, -1, -1):
        cost, change = costs[k], 0.0
        if k < steps:
            _add_cost_to_go(cost, value, dynamics[k], through)
            wanted = -cost[n, n + 1] / cost[n, n]
            if not math.isfinite(wanted):
                return False
            change = policy[k, n] = min(max(wanted, bounds[k, 0]), bounds[k, 1])
            for i in range(n):
                policy[k, i] = -cost[i, n] / cost[n, n] if change == wanted else 0.0
        for i in range(n):
            for j in range(i, n):
                feedback = policy[k, j] if k < steps else 0.0
                value[i, j] = value[j, i] = cost[i, j] + cost[i, n] * feedback
            value[i, n] = cost[i, n + 1] + cost[i, n] * change
    return True


@leaf_kernel
def _add_cost_to_go(cost: Array, value: Array, dynamics: Array, through: Array) -> None:
    """Add `value`, seen through one step of `dynamics`, to the upper triangle of `cost`."""
    n = len(value)
    for i in range(n):
        for j in range(n + 1):
            total = 0.0
            for m in range(n):
                total += value[i, m] * dynamics[m, j]
            through[i, j] = total
        through[i, n + 1] = value[i, n]
    for i in range(n + 1):
        for j in range(i, n + 2):
            total = 0.0
            for m in range(n):
                total += dynamics[m, i] * through[m, j]
            cost[i, j] += total
