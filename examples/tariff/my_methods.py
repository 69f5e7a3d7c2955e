"""A controller and an optimiser of one's own. docs/own-methods.md says how to run them."""

from collections.abc import Callable
from typing import Any

import numpy as np


def plan(moment: Any) -> dict[str, Any]:
    """Fill battery and car in the cheapest fifth of the time, and leave the heat to its rules."""
    prices = moment.forecast["import_eur_kwh"]
    is_cheap = prices <= prices.quantile(0.2)
    return {"planned": 0, "battery_aim_percent": 100 * is_cheap, "ev_charge_w": 3700 * is_cheap}


def optimize(
    fitness: Callable[[np.ndarray], np.ndarray],
    seeds: np.ndarray,
    evaluations: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """A (1 + 20) evolution strategy."""
    plans = seeds
    for _ in range(evaluations // 21):
        best = plans[fitness(plans).argmin()]
        steps = rng.normal(0, 0.3, (20, best.size)) * (rng.random((20, best.size)) < 0.1)
        plans = np.vstack((best, (best + steps).clip(0, 1)))
    return plans[0]
