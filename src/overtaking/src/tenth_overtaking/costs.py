"""What a candidate costs, term by term (after Lindauer 2021, section 4.2.2), from its verdict."""

from __future__ import annotations

import numpy as np

from tenth_core.geometry import Array
from tenth_overtaking import rollout
from tenth_overtaking.gains import CostWeights
from tenth_overtaking.scene import AMPLE


def cost_terms(verdicts: Array) -> dict[str, Array]:
    """The unweighted terms, under the names of their weights."""
    still = np.minimum(verdicts[..., rollout.TO_WALLS], verdicts[..., rollout.TO_OBSTACLES])
    return {
        "delay": verdicts[..., rollout.DELAY],
        "bending": verdicts[..., rollout.BENDING],
        "walls": (1.0 - still / AMPLE) ** 2,
        "opponents": (1.0 - verdicts[..., rollout.TO_CARS] / AMPLE) ** 2,
        "exposure": verdicts[..., rollout.EXPOSURE],
    }


def cost(verdicts: Array, weights: CostWeights) -> Array:
    terms = cost_terms(verdicts)
    return np.sum([getattr(weights, name) * term for name, term in terms.items()], axis=0)


def spare(verdicts: Array) -> Array:
    """The least that is left of any margin, m; negative for a path that is not safe."""
    return verdicts[..., rollout.TO_CARS : rollout.TO_GRIP + 1].min(axis=-1)
