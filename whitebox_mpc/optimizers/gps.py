"""Generalised pattern search (Audet and Dennis, 2003), with each search and poll as batches."""

import numpy as np

from whitebox_mpc.optimizers.search import Search
from whitebox_mpc.units import Floats

_COARSEST_MESH, _FINEST_MESH = 1.0, 1 / 256


def improve(search: Search, rng: np.random.Generator) -> None:
    """Poll all coordinate directions; the mesh doubles after a gain and halves after none."""
    space = search.space
    mesh = _COARSEST_MESH
    by_time = np.argsort(space.times, kind="stable")
    while search.next_iteration():
        base, base_cost = search.best_x, search.best_cost
        steps = np.where(space.levels > 0, np.maximum(mesh, 1 / np.maximum(space.levels, 1)), mesh)
        search.evaluate(_search_points(search, base, steps, rng))

        base, poll_cost = search.best_x, search.best_cost
        variables = np.repeat(by_time, 2)
        values = np.clip(base[variables] + np.tile([1, -1], space.size) * steps[variables], 0, 1)
        moved = values != base[variables]
        variables, values = variables[moved], values[moved]
        poll = np.tile(base, (len(variables), 1))
        poll[np.arange(len(variables)), variables] = values
        costs = search.evaluate(poll)

        # The poll's gains taken together are mesh points too: try the best 2, 4, 8, ... and all.
        helped = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < poll_cost)]
        together = np.tile(base, (max(len(helped) - 1, 0).bit_length(), 1))
        for doubling, point in enumerate(together):
            best_last = helped[: 2 << doubling][::-1]
            point[variables[best_last]] = values[best_last]
        search.evaluate(together)

        mesh = min(2 * mesh, _COARSEST_MESH) if search.best_cost < base_cost else mesh / 2
        if mesh < _FINEST_MESH:
            mesh = _COARSEST_MESH  # converged on this scale; the random search step may still gain


def _search_points(search: Search, base: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Return mesh points that move one whole series, and ones that move a few random variables."""
    space = search.space
    whole = np.repeat(np.eye(len(space.series)), space.lengths, axis=1)
    sparse = rng.choice([-1, 0, 1], size=(space.size // 8 + 1, space.size), p=[0.03, 0.94, 0.03])
    return np.clip(base + np.vstack((whole, -whole, sparse)) * steps, 0, 1)
