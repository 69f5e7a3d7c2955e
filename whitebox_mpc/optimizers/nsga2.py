"""NSGA-II, by pymoo, for several objectives at once."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from whitebox_mpc.optimizers.ga import start
from whitebox_mpc.optimizers.search import BatchFunction
from whitebox_mpc.units import Floats


def evolve_front(
    function: BatchFunction, genes: Floats, evaluations: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Evolve whole generations within the budget. Return the distinct points that none beats."""
    costs = function(genes)
    algorithm = start(NSGA2, genes, costs.shape[1], rng)
    population = algorithm.ask()
    for generation in range(max(evaluations // len(genes), 1)):
        if generation:
            population = algorithm.ask()
            costs = function(population.get("X"))
        population.set("F", costs)
        algorithm.tell(infills=population)
    costs, distinct = np.unique(algorithm.pop.get("F"), axis=0, return_index=True)
    front = np.sort(NonDominatedSorting().do(costs, only_non_dominated_front=True))
    return algorithm.pop.get("X")[distinct[front]], costs[front]
