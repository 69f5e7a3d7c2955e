"""Projected steepest descent with Armijo's rule. Gradient and line search are a batch each."""

import numpy as np

from whitebox_mpc.optimizers.search import Search, Space, random_points
from whitebox_mpc.units import Floats

#: Widths of the finite differences. A switching plant has flat parts and jumps, so where one
#: width finds no descent, the next is tried.
_WIDTHS = (0.02, 0.12, 0.004, 0.4)
#: The largest change of any variable, halved from one trial to the next.
_STEPS = 0.5 ** np.arange(10)
_SUFFICIENT_DECREASE = 1e-4
#: A difference across a jump is no slope. None counts for more than this quantile of them.
_STEEPEST = 0.9


def improve(search: Search, rng: np.random.Generator) -> None:
    point, cost, failures = search.best_x, search.best_cost, 0
    discrete = search.space.levels > 0
    while search.next_iteration():
        changes = _changes(search.space, point, _WIDTHS[failures % len(_WIDTHS)], rng)
        rises = _probe(search, point, changes) - cost if np.isfinite(cost) else 0 * point
        slopes = _usable(point, np.where(discrete, 0, rises / changes))
        # A choice has no slope. Those that helped are all taken.
        chosen = point + changes * (discrete & (rises < 0))
        trials = np.clip(chosen - _STEPS[:, None] * slopes / (np.abs(slopes).max() or 1), 0, 1)
        costs = search.evaluate(trials)
        failures += not (costs < cost + _SUFFICIENT_DECREASE * ((trials - point) @ slopes)).any()
        if not np.isfinite(cost):
            search.evaluate(random_points(search.space, len(_STEPS), rng))
        # Every trial and every probe is paid for, so go on from the best of them.
        point, cost = search.best_x, search.best_cost


def _changes(space: Space, point: Floats, width: float, rng: np.random.Generator) -> Floats:
    """Return a one-sided step for each continuous variable, and another choice for the others."""
    steps = np.full(space.size, width * rng.choice((-1, 1)))
    steps = np.where((point + steps < 0) | (point + steps > 1), -steps, steps)
    levels = np.maximum(space.levels, 2)
    choices = (np.minimum(point * levels // 1, levels - 1) + rng.integers(1, levels)) % levels
    return np.where(space.levels, (choices + 0.5) / levels - point, steps)


def _probe(search: Search, point: Floats, changes: Floats) -> Floats:
    by_time = np.argsort(search.space.times, kind="stable")  # a plant resumes at the first change
    costs = np.empty(point.size)
    costs[by_time] = search.evaluate(np.clip(point + np.diag(changes)[by_time], 0, 1))
    return costs


def _usable(point: Floats, slopes: Floats) -> Floats:
    """Drop the slopes that are not finite or lead out of the box, and cap those of jumps."""
    blocked = ((point <= 0) & (slopes > 0)) | ((point >= 1) & (slopes < 0))
    slopes = np.where(blocked | ~np.isfinite(slopes), 0, slopes)
    steepest = np.quantile(np.abs(slopes[slopes != 0]), _STEEPEST) if slopes.any() else 0
    return np.clip(slopes, -steepest, steepest)
