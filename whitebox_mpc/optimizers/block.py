"""Block search: change whole stretches of a series at once, then combine the moves that helped.

A plan is a few time series. Most single variables do nothing on their own, while a stretch of
them does, so this needs far fewer evaluations than a search that treats them all alike.
"""

from functools import reduce
from itertools import accumulate
from random import Random

import numpy as np

from whitebox_mpc.optimizers.moves import Proposer
from whitebox_mpc.optimizers.search import Search
from whitebox_mpc.units import Floats

_MOVES_PER_POLL = 28
#: Blocks start at a quarter of their series or more, and are free from this share of the budget.
_LONG_BLOCKS_UNTIL = 0.1
_MOST_COMBINED, _MOST_NEUTRAL = 6, 4
#: After so many polls without a real gain, a worse point may be accepted: at first worse by this
#: share of the gain so far, and not at all in the last part of the budget.
_PATIENCE, _SLACK, _SLACK_UNTIL = 2, 0.15, 0.85
_REAL_GAIN = 1e-3


def improve(search: Search, rng: np.random.Generator) -> None:
    random = Random(int(rng.integers(2**63)))  # quicker than NumPy for single numbers
    proposer = Proposer(search.space, random)
    base, base_cost = proposer.snap(search.best_x), search.best_cost
    first_cost, stalled = base_cost, 0
    while search.next_iteration():
        least_share = 0.25 * max(1 - search.progress / _LONG_BLOCKS_UNTIL, 0)
        poll, kinds = proposer.propose(base, _MOVES_PER_POLL, least_share)
        costs = search.evaluate(poll)
        if base_cost == np.inf:  # nothing to compare with yet
            base, base_cost, first_cost = search.best_x, search.best_cost, search.best_cost
            continue
        gains = np.maximum(base_cost - costs, 0)
        proposer.learn(kinds, gains)
        gained = first_cost - search.best_cost
        stalled = 0 if gains.max(initial=0) > _REAL_GAIN * gained else stalled + 1
        slack = _SLACK * (_SLACK_UNTIL - search.progress) * gained
        tolerable = np.flatnonzero((costs > base_cost) & (costs < search.best_cost + slack))
        neutral = np.flatnonzero(costs == base_cost)

        if gains.any():
            helped = costs.argsort(kind="stable")[: min(np.count_nonzero(gains), _MOST_COMBINED)]
            points = proposer.snap(_follow_up(base, poll[helped], poll[neutral[:_MOST_NEUTRAL]]))
            costs = np.append(search.evaluate(points), costs[helped[0]])
            best = costs.argmin()
            base, base_cost = points[best] if best < len(points) else poll[helped[0]], costs[best]
        elif slack < 0 and base_cost > search.best_cost:
            base, base_cost = search.best_x, search.best_cost
        elif stalled > _PATIENCE and tolerable.size:
            chosen = random.choice(tolerable.tolist())
            base, base_cost, stalled = poll[chosen], costs[chosen], 0
        elif neutral.size:
            # Caps that do not bind make wide plateaus. Drifting on them opens new moves.
            base = poll[random.choice(neutral.tolist())]


def _follow_up(base: Floats, helped: Floats, neutral: Floats) -> Floats:
    """Return the best two moves together, the best three, and so on; then those taken further."""

    def joined(better: Floats, worse: Floats) -> Floats:
        return np.where(better != base, better, worse)

    together = list(accumulate(helped, joined))
    further = [2 * point - base for point in together[:: max(len(together) - 1, 1)]]
    drifted = [reduce(joined, neutral, together[-1])] if len(neutral) else []
    return np.array([*drifted, *together[1:], *further])
