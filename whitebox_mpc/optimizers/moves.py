"""The moves of the block search, and the choice among them."""

from collections.abc import Callable
from random import Random

import numpy as np

from whitebox_mpc.optimizers.search import Space
from whitebox_mpc.units import Floats, Ints

#: Changes one series in place, in or around a block.
Move = Callable[[Floats, slice, Random], None]

_SMALLEST_STEP, _LARGEST_STEP = 0.02, 0.5
#: New values are drawn this far beyond the box, so that its bounds come up often.
_OVERSHOOT = 0.2
#: Share of the moves that also change a second series over the same time.
_PAIRED = 0.3
#: Share of the moves that are chosen whatever their record, and how much of it a poll keeps.
_EXPLORATION, _MEMORY = 0.4, 0.9


def _step(random: Random) -> float:
    size = _LARGEST_STEP * (_SMALLEST_STEP / _LARGEST_STEP) ** random.random()
    return size if random.random() < 0.5 else -size


def _elsewhere(values: Floats, block: slice, random: Random) -> slice:
    length = block.stop - block.start
    start = int(random.random() * (len(values) - length + 1))
    return slice(start, start + length)


def _set(values: Floats, block: slice, random: Random) -> None:
    values[block] = random.uniform(-_OVERSHOOT, 1 + _OVERSHOOT)


def _shift(values: Floats, block: slice, random: Random) -> None:
    values[block] += _step(random)


def _scale(values: Floats, block: slice, random: Random) -> None:
    values[block] *= 1 + 2 * _step(random)


def _flatten(values: Floats, block: slice, random: Random) -> None:
    part = values[block]
    part[:] = part.sum() / len(part) + (_step(random) if random.random() < 0.5 else 0)


def _copy_neighbour(values: Floats, block: slice, random: Random) -> None:
    before, after = max(block.start - 1, 0), min(block.stop, len(values) - 1)
    values[block] = values[before if random.random() < 0.5 else after]


def _transfer(values: Floats, block: slice, random: Random) -> None:
    following = slice(block.stop, 2 * block.stop - block.start)
    step = _step(random)
    values[block] += step
    values[following if random.random() < 0.5 else _elsewhere(values, block, random)] -= step


def _swap(values: Floats, block: slice, random: Random) -> None:
    other = _elsewhere(values, block, random)
    values[other], values[block] = values[block].copy(), values[other].copy()


_DISCRETE: tuple[Move, ...] = (_set, _swap)
_CONTINUOUS: tuple[Move, ...] = (*_DISCRETE, _shift, _scale, _flatten, _copy_neighbour, _transfer)


class Proposer:
    """Draws moves, favouring the kinds, each a series and a move, that have lately paid."""

    def __init__(self, space: Space, random: Random) -> None:
        self._space, self._random = space, random
        self._parts = [
            slice(int(a), int(a + n)) for a, n in zip(space.firsts, space.lengths, strict=True)
        ]
        self._moves = [_DISCRETE if series.levels else _CONTINUOUS for series in space.series]
        self._kinds = [(s, move) for s, moves in enumerate(self._moves) for move in moves]
        # A continuous series has more to adjust, and gets twice the attention.
        prior = np.array(
            [(1 if space.series[s].levels else 2) / len(self._moves[s]) for s, _ in self._kinds]
        )
        self._prior = prior / prior.sum()
        self._rewards, self._tries = np.ones((2, len(self._kinds)))
        self._discrete = np.flatnonzero(space.levels)
        self._levels = space.levels[self._discrete]

    def snap(self, points: Floats) -> Floats:
        """Bring points into the box and discrete variables to the middle of their choice."""
        points = np.minimum(np.maximum(points, 0), 1)
        choice = np.minimum(np.floor(points[..., self._discrete] * self._levels), self._levels - 1)
        points[..., self._discrete] = (choice + 0.5) / self._levels
        return points

    def propose(self, base: Floats, count: int, least_share: float) -> tuple[Floats, Ints]:
        """Return up to `count` changed points and their kinds. Block lengths are log-uniform.

        The points come in order of their first change, since a plant can resume from there.
        """
        random = self._random
        paying = self._prior * self._rewards / self._tries
        chances = _EXPLORATION * self._prior + (1 - _EXPLORATION) * paying / paying.sum()
        kinds = random.choices(range(len(self._kinds)), chances.tolist(), k=count)
        points = np.empty((count, len(base)))
        points[:] = base
        for point, kind in zip(points, kinds, strict=True):
            series, move = self._kinds[kind]
            values = point[self._parts[series]]
            room = len(values)
            shortest = max(room * least_share, 1)
            length = int(shortest * ((room + 1) / shortest) ** random.random())
            start = int(random.random() * (room + length - 1)) - length + 1
            start, stop = max(start, 0), min(start + length, room)
            move(values, slice(start, stop), random)
            if random.random() < _PAIRED:
                series = int(random.random() * len(self._parts))
                values = point[self._parts[series]]
                same_time = slice(start * len(values) // room, -(-stop * len(values) // room))
                random.choice(self._moves[series])(values, same_time, random)
        points = self.snap(points)
        first_change = np.where(points != base, self._space.times, np.inf).min(axis=1)
        order = first_change.argsort(kind="stable")[: np.count_nonzero(first_change < np.inf)]
        return points[order], np.array(kinds)[order]

    def learn(self, kinds: Ints, gains: Floats) -> None:
        size = len(self._kinds)
        rewards = np.sqrt(gains / gains.max()) if gains.any() else gains
        # The trace of a try keeps a kind that was never drawn from dividing zero by zero.
        self._rewards = _MEMORY * self._rewards + np.bincount(kinds, rewards, size) + 1e-9
        self._tries = _MEMORY * self._tries + np.bincount(kinds, minlength=size) + 1e-9
