"""The search: widely on quick trials, and then in small steps on the true plant and period."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from whitebox_mpc.control.tuning.dials import Changes, Dial, decode, encode
from whitebox_mpc.control.tuning.trials import Trials
from whitebox_mpc.optimizers import cma, minimize
from whitebox_mpc.optimizers.search import Limits, Series, Space
from whitebox_mpc.units import Floats

#: The true trials are this share of the quick ones in number, and more in less than a year.
_TRUE_SHARE, _MOST_TRUE_SHARE, _YEAR_DAYS = 0.1, 0.4, 365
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
    best = decode(dials, found.x)
    best = _pruned(best, quick, [*best, *best], _WORTH_IT)
    share = min(max(_TRUE_SHARE * _YEAR_DAYS / true.days, _TRUE_SHARE), _MOST_TRUE_SHARE)
    most = round(share * evaluations)
    for _ in _descent(dials, _made_safe(dials, best, true), true, most):
        progress(min(0.5 + 0.5 * true.count / most, 0.99))
    # What was only turned up for safety may have had no effect at all.
    return _pruned(true.best, true, [key for key in true.best if key not in best], 0.0)


def _without(changes: Changes, key: str) -> dict[str, float | str]:
    return {other: value for other, value in changes.items() if other != key}


def _pruned(changes: Changes, trials: Trials, keys: Sequence[str], least: float) -> Changes:
    """Take back each change that gains no more than `least`, such as an idle timer's hours."""
    for key in keys:
        if key in changes:
            kept, undone = trials([changes, _without(changes, key)])
            if undone.fitness <= kept.fitness + least and (undone.is_allowed or least):
                changes = _without(changes, key)
    return changes


def _moved(changes: Changes, dial: Dial, clicks: int) -> Changes:
    place = dial.values.index(changes.get(dial.key, dial.given)) + clicks
    value = dial.values[min(max(place, 0), len(dial.values) - 1)]
    return _without(changes, dial.key) | ({dial.key: value} if value != dial.given else {})


def _made_safe(dials: Sequence[Dial], best: Changes, trials: Trials) -> Changes:
    """Where quick trials have misjudged comfort, turn up what mends it. Or else give up."""
    for clicks in (1, 1, 1, 1, 2, 2, 4, 0):
        if not (exceeded := trials([best])[0].exceeded):
            return best
        for dial in (dial for dial in dials if dial.mends in exceeded):
            best = _moved(best, dial, clicks)
    return {}


def _descent(dials: Sequence[Dial], best: Changes, trials: Trials, most: int) -> Iterator[None]:
    """Turn one dial after the other for as long as that helps, and yield after each try."""
    lowered = [(dial, (-1, -2)) for dial in dials if dial.mends]
    turned = [(dial, (clicks, -clicks)) for clicks in (1, 3, 1) for dial in dials]
    for dial, turns in lowered + turned:
        while trials.count < most:
            tried = [best, *(_moved(best, dial, clicks) for clicks in turns)]
            here, *there = (one.fitness if one.is_allowed else np.inf for one in trials(tried))
            yield
            if not min(there) < here - _WORTH_IT:
                break
            best = tried[1 + int(np.argmin(there))]
