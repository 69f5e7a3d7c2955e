"""Block search: set or shift whole stretches of one series, then combine the moves that helped."""

import numpy as np

from whitebox_mpc.optimizers.search import Search, Space
from whitebox_mpc.units import Floats

_MOVES_PER_POLL = 24


def improve(search: Search, rng: np.random.Generator) -> None:
    while search.next_iteration():
        base, base_cost = search.best_x, search.best_cost
        poll = _propose(search.space, base, search.progress, rng)
        costs = search.evaluate(poll)
        helped = [move for move in np.argsort(costs, kind="stable") if costs[move] < base_cost]
        if len(helped) > 1:
            search.evaluate(_combine(base, poll[helped]))


def _propose(space: Space, base: Floats, progress: float, rng: np.random.Generator) -> Floats:
    series = rng.integers(len(space.series), size=_MOVES_PER_POLL)
    room = space.lengths[series]
    shortest = np.maximum(room * 0.25 * max(1 - 5 * progress, 0), 1)
    length = (shortest * ((room + 1) / shortest) ** rng.random(_MOVES_PER_POLL)).astype(int)
    start = rng.integers(1 - length, room)
    first = space.firsts[series] + np.maximum(start, 0)
    after = space.firsts[series] + np.minimum(start + length, room)
    order = np.argsort(space.times[first], kind="stable")
    position = np.arange(space.size)
    inside = (position >= first[order, None]) & (position < after[order, None])
    value = rng.uniform(-0.3, 1.3, (_MOVES_PER_POLL, 1))
    shift = rng.normal(0, 0.15, (_MOVES_PER_POLL, 1))
    shifts = (rng.random((_MOVES_PER_POLL, 1)) < 0.4) & (space.levels[first[order], None] == 0)
    return np.where(inside, np.clip(np.where(shifts, base + shift, value), 0, 1), base)


def _combine(base: Floats, moves: Floats) -> Floats:
    """Return the best two moves together, the best three, and so on. Better moves prevail."""
    combined = [moves[0]]
    for move in moves[1:]:
        combined.append(np.where(combined[-1] != base, combined[-1], move))
    return np.array(combined[1:])
