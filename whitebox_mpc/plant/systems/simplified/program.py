"""A mixed-integer linear program, written a time series at a time and solved by HiGHS."""

import numpy as np
from numpy.typing import ArrayLike

from whitebox_mpc.scenario.control import Milp
from whitebox_mpc.units import Floats, Ints

#: Coefficients, and the variables that they multiply: one of each for every row.
Term = tuple[Floats | float, Ints]


class Program:
    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._entries: list[Floats] = []
        self._row_bounds: list[Floats] = []
        self._size = self._rows = 0

    def variables(
        self,
        count: int,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0,
        integer: ArrayLike = False,
    ) -> Ints:
        self._columns.append(_filled(count, lower, upper, cost, integer))
        self._size += count
        return np.arange(self._size - count, self._size)

    def levels(
        self, start: float, steps: int, lower: ArrayLike, upper: ArrayLike, end_value: float = 0
    ) -> Ints:
        """Add a store's content: fixed at `start`, then at the end of each step."""
        cost = np.append(np.zeros(steps - 1), -end_value)
        return np.append(self.variables(1, start, start), self.variables(steps, lower, upper, cost))

    def require(self, *terms: Term, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> None:
        count = len(terms[0][1])
        rows = self._rows + np.arange(count)
        self._entries += [_filled(count, factor, rows, columns) for factor, columns in terms]
        self._row_bounds.append(_filled(count, least, most))
        self._rows += count

    def equate(self, *terms: Term, to: ArrayLike = 0) -> None:
        self.require(*terms, least=to, most=to)

    def softly(
        self, *terms: Term, price: float, least: ArrayLike = -np.inf, most: ArrayLike = np.inf
    ) -> None:
        """Require bounds that may be broken at a price, so that any state has a plan."""
        under, over = (self.variables(len(terms[0][1]), cost=price) for _ in range(2))
        self.require(*terms, (1, under), (-1, over), least=least, most=most)

    def solve(self, limits: Milp) -> Floats | None:
        """Return the best values found within the limits. If there are none, warn and return None.

        A failure of the solver raises, so that it cannot pass for a controller that saves nothing.
        """
        from whitebox_mpc.plant import highs  # slow, and few runs need it

        return highs.solve(
            np.hstack(self._columns), np.hstack(self._entries), np.hstack(self._row_bounds), limits
        )


def _filled(count: int, *series: ArrayLike) -> Floats:
    table = np.empty((len(series), count))
    for row, values in zip(table, series, strict=True):
        row[:] = values
    return table
