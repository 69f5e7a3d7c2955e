"""The evolution strategy CMA-ES (Hansen, 2016), by `cmaes`. It suits a few coupled variables."""

import numpy as np
from cmaes import CMA

from whitebox_mpc.optimizers.search import Search

#: Of the first generation, and how far its mean stays from the edges (calibrated).
_SPREAD, _INSIDE = 0.3, 0.2


def improve(search: Search, rng: np.random.Generator) -> None:
    """Points outside the box are judged on its edge."""
    strategy = CMA(search.best_x.clip(_INSIDE, 1 - _INSIDE), _SPREAD, seed=int(rng.integers(2**31)))
    while search.next_iteration() and not strategy.should_stop():
        points = np.array([strategy.ask() for _ in range(strategy.population_size)])
        inside = points.clip(0, 1)
        costs = search.evaluate(inside)
        # Else the mean would drift away along a variable that is best at its end.
        ranks = costs.argsort(kind="stable").argsort() + 10 * ((points - inside) ** 2).sum(axis=1)
        strategy.tell(list(zip(points, ranks, strict=True)))
