"""A user's own optimiser, held to the same limits as ours."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from whitebox_mpc.optimizers.search import Search
from whitebox_mpc.units import Floats


class _Spent(BaseException):
    """Ends the user's loop. It is no `Exception`, so that no handler of theirs swallows it."""


def improve(
    search: Search,
    rng: np.random.Generator,
    optimizer: Callable[..., Any],
    checked: Callable[[ArrayLike], Floats],
) -> None:
    """The best plan that it evaluates counts, or the one that it returns if that is better."""

    def fitness(plans: ArrayLike) -> Floats | float:
        rows = checked(plans)
        if not search.next_iteration():
            raise _Spent
        costs = search.evaluate(rows)
        return costs if np.ndim(plans) > 1 else float(costs[0])

    with suppress(_Spent):
        found = optimizer(fitness, search.seeds.copy(), search.evaluations_left, rng)
        if isinstance(found, np.ndarray | list | tuple):
            search.judge(checked(found))
