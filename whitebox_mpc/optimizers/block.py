"""Block search: change whole stretches of a series at once, then combine the moves that helped.

A plan is a few time series. Most single variables do nothing on their own, while a stretch of
them does, so this needs far fewer evaluations than a search that treats them all alike.

`propose` fills a poll and `learn` takes its costs. Both are kernels, so that a compiled cost can
run the whole search without Python. The shares below are calibrated, on eight plants.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from whitebox_mpc.optimizers import moves
from whitebox_mpc.optimizers.moves import DISCRETE_MOVES, MOVES, SET, below, draw
from whitebox_mpc.optimizers.search import Search, Space, Start
from whitebox_mpc.plant.engine.compiler import entry_point, routine
from whitebox_mpc.plant.engine.loop import copy
from whitebox_mpc.units import Floats, Ints

POLL_SIZE = 24
#: Stretches start at a quarter of their series or more, and are free from this share of the budget.
_LONG_STRETCHES_UNTIL = 0.1
#: How much short stretches are favoured by the end.
_SHORTENING = 1.5
#: Share of the moves that also change a second series over the same time.
_PAIRED = 0.3
#: At first, so many moves change all series alike for each that changes one.
_JOINT = 0.5
#: How often each move comes at first. A continuous series gets more of them than one of choices.
_WEIGHTS, _CONTINUOUS = np.where(np.arange(MOVES) == SET, 5.0, 1.0), 1.5
#: Share of the moves that are chosen whatever their record, and how much of it a poll keeps.
_EXPLORATION, _MEMORY = 0.4, 0.9
_MOST_FOLLOW_UPS, _MOST_DRAWS = 6, 10
_FOLLOW_UP = -1
#: This share of a budget goes to restarts. Their number is the root of the budget over the scale.
_FOR_RESTARTS, _RESTARTS_SCALE, _FEWEST_RESTARTS = 0.6, 200, 3

Walker = Callable[[Search, np.random.Generator, Start, int], Start]


class Walk(NamedTuple):
    """All that a search remembers. A kind of move is one of `moves`, for one series or for all."""

    firsts: Ints
    lengths: Ints
    levels: Ints
    stream: Ints
    #: The best point so far, which moves start from, and its cost.
    base: Floats
    cost: Floats
    #: Other good points, from which a move may borrow a stretch.
    donors: Floats
    poll: Floats
    kinds: Ints
    #: For each kind: its share of the moves at first, what it has lately gained, and how often
    #: it was tried.
    prior: Floats
    rewards: Floats
    tries: Floats
    chances: Floats
    #: The points that follow up a poll, and how many they are.
    queue: Floats
    queued: Ints


def begin(space: Space, start: Start, rng: np.random.Generator) -> Walk:
    levels = space.levels[space.firsts]
    discrete = _WEIGHTS * (np.arange(MOVES) < DISCRETE_MOVES) / _WEIGHTS[:DISCRETE_MOVES].sum()
    prior = np.where(levels[:, None], discrete, _CONTINUOUS * _WEIGHTS / _WEIGHTS.sum())
    prior = np.append(prior, _JOINT * prior.sum() * discrete)
    return Walk(
        firsts=space.firsts,
        lengths=space.lengths,
        levels=levels,
        stream=rng.integers(1, moves.MODULUS, 1),
        base=start.point.copy(),
        cost=np.array([start.cost]),
        donors=np.array(start.donors),
        poll=np.empty((POLL_SIZE, space.size)),
        kinds=np.empty(POLL_SIZE, np.int64),
        prior=prior / prior.sum(),
        rewards=np.ones(prior.size),
        tries=np.ones(prior.size),
        chances=np.empty(prior.size),
        queue=np.empty((_MOST_FOLLOW_UPS, space.size)),
        queued=np.zeros(1, np.int64),
    )


@routine
def _snap(walk: Walk, point: Floats, series: int) -> None:
    """Bring a series into the box, and its changed choices to their middles."""
    first, levels = walk.firsts[series], walk.levels[series]
    values, base = point[first : first + walk.lengths[series]], walk.base[first:]
    for i in range(len(values)):
        values[i] = min(max(values[i], 0.0), 1.0)
    for i in range(len(values) if levels else 0):
        if values[i] != base[i]:
            choice = min(int(values[i] * levels), levels - 1)
            is_same = choice == min(int(base[i] * levels), levels - 1)
            values[i] = base[i] if is_same else (choice + 0.5) / levels


@routine
def _differs(point: Floats, other: Floats) -> bool:
    count = 0
    for i in range(len(point)):
        count += point[i] != other[i]
    return count > 0


@routine
def _draw_kind(walk: Walk) -> int:
    left = draw(walk.stream)
    for kind in range(len(walk.chances)):
        left -= walk.chances[kind]
        if left < 0:
            return kind
    return 0


@routine
def _move(walk: Walk, point: Floats, kind: int, progress: float) -> None:
    """The stretch's length is about log-uniform."""
    series, move = divmod(kind, MOVES)
    stream, is_joint = walk.stream, series == len(walk.firsts)
    series = below(len(walk.firsts), stream) if is_joint else series
    room, place = walk.lengths[series], draw(stream)
    donor = walk.donors[below(len(walk.donors), stream)]
    shortest = max(room / 4 * (1 - progress / _LONG_STRETCHES_UNTIL), 1.0)
    size = draw(stream) ** (1 + _SHORTENING * progress)
    length = int(shortest * ((room + 1) / shortest) ** size)
    start = below(room + length - 1, stream) - length + 1
    start, stop = max(start, 0), min(start + length, room)
    for turn in range(len(walk.firsts) if is_joint else 2 if draw(stream) < _PAIRED else 1):
        if is_joint:
            series = turn
        elif turn:
            series, place = below(len(walk.firsts), stream), draw(stream)
            move = below(DISCRETE_MOVES if walk.levels[series] else MOVES, stream)
        first, count = walk.firsts[series], walk.lengths[series]
        begins, ends = start * count // room, -(-stop * count // room)
        moves.apply(move, point[first : first + count], donor[first:], begins, ends, place, stream)
        _snap(walk, point, series)


@routine
def propose(walk: Walk, progress: float) -> None:
    """Fill the poll: first what follows up the last one, then moves that have lately paid."""
    paying = 0.0
    for kind in range(len(walk.prior)):
        walk.chances[kind] = walk.prior[kind] * walk.rewards[kind] / walk.tries[kind]
        paying += walk.chances[kind]
    for kind in range(len(walk.prior)):
        by_record = (1 - _EXPLORATION) * walk.chances[kind] / paying
        walk.chances[kind] = _EXPLORATION * walk.prior[kind] + by_record
    for row in range(len(walk.poll)):
        point, is_queued = walk.poll[row], row < walk.queued[0]
        copy(walk.queue[row] if is_queued else walk.base, point)
        walk.kinds[row] = _FOLLOW_UP
        for _ in range(0 if is_queued else _MOST_DRAWS):
            walk.kinds[row] = _draw_kind(walk)
            _move(walk, point, walk.kinds[row], progress)
            if _differs(point, walk.base):
                break


@routine
def _next_lowest(costs: Floats, after: int) -> int:
    """Return the row that ranks behind `after`, or the first if that is negative; else -1."""
    found = -1
    for row in range(len(costs)):
        cost, last = costs[row], costs[after]
        is_behind = after < 0 or cost > last or (cost == last and row > after)
        if is_behind and (found < 0 or cost < costs[found]):
            found = row
    return found


@routine
def _follow_up(walk: Walk, costs: Floats, best: int) -> int:
    """Queue the best move taken further; then the best two together, the best three, and so on."""
    base, queue, together = walk.base, walk.queue, walk.poll[best]
    for i in range(len(base)):
        queue[0, i] = 2 * together[i] - base[i]
    for series in range(len(walk.firsts)):
        _snap(walk, queue[0], series)
    queued, row = int(_differs(queue[0], together)), _next_lowest(costs, best)
    while row >= 0 and costs[row] < walk.cost[0] and queued < len(queue):
        for i in range(len(base)):
            queue[queued, i] = walk.poll[row, i] if together[i] == base[i] else together[i]
        if _differs(queue[queued], together):
            together, queued = queue[queued], queued + 1
        row = _next_lowest(costs, row)
    return queued


@routine
def learn(walk: Walk, costs: Floats) -> None:
    """Go on from the best of the poll, if that is better. No cost may be NaN."""
    best, cost = _next_lowest(costs, -1), walk.cost[0]
    for kind in range(len(walk.prior)):
        # The trace of a try keeps a kind that was never drawn from dividing zero by zero.
        walk.rewards[kind] = _MEMORY * walk.rewards[kind] + 1e-9
        walk.tries[kind] = _MEMORY * walk.tries[kind] + 1e-9
    for row in range(len(costs)):
        kind = walk.kinds[row]
        if kind != _FOLLOW_UP:
            walk.tries[kind] += 1
            if costs[row] < cost and cost < np.inf:
                walk.rewards[kind] += ((cost - costs[row]) / (cost - costs[best])) ** 0.5
    walk.queued[0] = 0
    if costs[best] < cost:
        walk.queued[0] = _follow_up(walk, costs, best)
        walk.cost[0] = costs[best]
        copy(walk.poll[best], walk.base)


@entry_point
def _propose(walk: Walk, progress: float) -> None:
    propose(walk, progress)


@entry_point
def _learn(walk: Walk, costs: Floats) -> None:
    learn(walk, costs)


def walk(search: Search, rng: np.random.Generator, start: Start, evaluations: int) -> Start:
    """Go downhill for about so many evaluations, and return where that ends."""
    state, done = begin(search.space, start, rng), 0
    while done < evaluations and search.next_iteration() and not search.has_given_up:
        _propose(state, done / evaluations)
        _learn(state, search.evaluate(state.poll))
        done += POLL_SIZE
    return Start(state.base, float(state.cost[0]), start.donors)


def improve(search: Search, rng: np.random.Generator, walk: Walker = walk) -> Start:
    """One walk sticks in a local optimum. So several short ones come first, and the last goes on
    from the best of them and borrows from the others.
    """
    start, budget = search.start, search.evaluations_left
    restarts = int((budget / _RESTARTS_SCALE) ** 0.5)
    if restarts >= _FEWEST_RESTARTS and not search.may_end_early:
        each = int(_FOR_RESTARTS * budget / restarts)
        ends = [walk(search, rng, start, each).point for _ in range(restarts)]
        start = Start(search.best_x, search.best_cost, np.array(ends))
    return walk(search, rng, start, search.evaluations_left)
