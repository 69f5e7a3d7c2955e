"""The search: widely on quick trials, and then in small steps on the true plant and period."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from whitebox_mpc.control.tuning.dials import Changes, Dial, decode, encode
from whitebox_mpc.control.tuning.trials import Trials
from whitebox_mpc.optimizers import cma, minimize
from whitebox_mpc.optimizers.search import Limits, Series, Space
from whitebox_mpc.units import Floats

#: The true trials are this share of the quick ones in number, and more in less than a year.
_TRUE_SHARE, _MOST_TRUE_SHARE, _YEAR_DAYS = 0.15, 0.5, 365
#: A change that gains less than this share of the objective is not worth an installer's time.
_WORTH_IT = 2e-4


def best_changes(
    dials: Sequence[Dial],
    quick: Trials,
    true: Trials,
    evaluations: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> Changes:
    """Return none if no allowed settings are better than the given ones."""
    done = 0

    def fitness(points: Floats) -> Floats:
        nonlocal done
        progress(0.5 * (done := done + len(points)) / evaluations)
        return np.array([one.fitness for one in quick([decode(dials, x) for x in points])])

    space, start = Space((Series(np.zeros(1)),) * len(dials)), encode(dials, {})[None]
    found = minimize(fitness, space, start, cma.improve, Limits(evaluations), rng)
    best = _pruned(decode(dials, found.x), quick)
    most = round(evaluations * min(_TRUE_SHARE * _YEAR_DAYS / true.days, _MOST_TRUE_SHARE))
    most = max(most, round(_TRUE_SHARE * evaluations))
    for _ in _descent(dials, best, true, most * 2 // 3):
        progress(min(0.5 + 0.5 * true.count / most, 0.99))
    # If those settings could not be mended, this starts from the given ones.
    for _ in _descent(dials, true.best, true, most):
        progress(min(0.5 + 0.5 * true.count / most, 0.99))
    return true.best


def _without(changes: Changes, key: str) -> dict[str, float | str]:
    return {other: value for other, value in changes.items() if other != key}


def _pruned(changes: Changes, trials: Trials) -> Changes:
    """Take back each change that gains next to nothing, such as the hours of an idle timer."""
    for key in (*changes, *changes):
        if key in changes:
            kept, undone = trials([changes, _without(changes, key)])
            if undone.fitness <= kept.fitness + _WORTH_IT:
                changes = _without(changes, key)
    return changes


def _moved(changes: Changes, dial: Dial, clicks: int) -> Changes:
    place = dial.values.index(changes.get(dial.key, dial.given)) + clicks
    value = dial.values[min(max(place, 0), len(dial.values) - 1)]
    return _without(changes, dial.key) | ({dial.key: value} if value != dial.given else {})


def _descent(dials: Sequence[Dial], best: Changes, trials: Trials, most: int) -> Iterator[None]:
    """Turn one dial after the other for as long as that helps, and yield after each try."""
    for dial, clicks in _turns(dials):
        while trials.count < most:
            tried = [_moved(best, dial, clicks), _moved(best, dial, -clicks)]
            here, *there = (one.fitness for one in trials([best, *tried]))
            yield
            if not min(there) < here - _WORTH_IT:
                break
            best = tried[int(np.argmin(there))]


def _turns(dials: Sequence[Dial]) -> Iterator[tuple[Dial, int]]:
    """Large turns come first. They mend what the quick trials have misjudged."""
    for share in (12, 30, 30):
        yield from ((dial, max(round(len(dial.values) / share), 1)) for dial in dials)
