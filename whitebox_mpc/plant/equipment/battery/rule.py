"""The levels to which a battery buys and sells under the reference.

Both answer one question. At this quarter hour's price, how much charge has a better use within a
day, and cannot be had for less before that?
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from whitebox_mpc.units import BLOCKS_PER_DAY, Floats

#: Prices closer than this are equal.
_TIE_EUR_KWH = 1e-5
#: The load is a guess. It is scaled by this power of the odds: what a kWh too few would cost, over
#: what one too many would. The factor stays within these bounds (all assumed).
_CAUTION, _CAUTION_BOUNDS = 0.15, (0.5, 3.0)
#: So many quarter hours are worked on at once, which keeps the tables in the processor's cache.
_CHUNK = 1024


class Values(NamedTuple):
    """EUR for a kWh in the cells: what it saves at the loads or earns, and what it costs."""

    used: Floats
    sold: Floats
    bought: Floats
    from_pv: Floats


class Amounts(NamedTuple):
    """Shares of the usable capacity in a quarter hour. Load and PV count as if it gave them."""

    load: Floats
    pv: Floats
    buyable: Floats
    sellable: Floats


@dataclass(frozen=True)
class Rule:
    """Its series are by quarter hours, and repeat after their end."""

    values: Values
    amounts: Amounts
    #: The most that the charge rises and falls in a quarter hour.
    most_in: float
    most_out: float
    round_trip: float
    #: So many later prices are known. The others are taken to be those of the day before.
    known_blocks: int

    def buy_to(self) -> Floats:
        """Of equal prices it takes the first, and so holds its charge while they last."""
        if not self.amounts.buyable.any():
            return np.zeros_like(self.values.bought)
        return self._levels(self.values.bought, is_sale=False)

    def sell_to(self) -> Floats:
        """Of equal prices it takes the last, when most of the load is known."""
        if not (may_sell := self.amounts.sellable > 0).any():
            return np.ones_like(self.values.sold)
        return np.where(may_sell, self._levels(self.values.sold, is_sale=True), 1.0)

    def _levels(self, eur_kwh: Floats, is_sale: bool) -> Floats:
        found = [
            self._worth_having(eur_kwh[now].astype(np.float32), values, amounts, is_sale)
            for now, values, amounts in self._days_ahead()
        ]
        return np.concatenate(found)

    def _days_ahead(self) -> Iterator[tuple[slice, Values, Amounts]]:
        """Yield some quarter hours, and tables with a column for the day after each."""
        blocks, day, known = self.amounts.load.size, BLOCKS_PER_DAY, self.known_blocks
        values, amounts = (
            np.array(series, np.float32).take(np.arange(blocks + day), axis=1, mode="wrap")
            for series in (self.values, self.amounts)
        )
        # The first day has none before it. A forecast has its own guess there.
        day_before = np.hstack((values[:, :day], values[:, :-day]))
        for first in range(0, blocks, _CHUNK):
            size = min(_CHUNK, blocks - first)
            true, guessed, amounts_ahead = (
                sliding_window_view(series[:, first + 1 : first + size + day], size, axis=1)
                for series in (values, day_before, amounts)
            )
            expected = np.hstack((true[:, :known], guessed[:, known:])) if known < day else true
            yield slice(first, first + size), Values(*expected), Amounts(*amounts_ahead)

    def _worth_having(
        self, eur_kwh: Floats, values: Values, amounts: Amounts, is_sale: bool
    ) -> Floats:
        """Go back from the day's end: better uses raise the level, cheaper supplies lower it."""
        better = eur_kwh + (-_TIE_EUR_KWH if is_sale else _TIE_EUR_KWH)
        cheaper = eur_kwh - _TIE_EUR_KWH
        from_pv = np.where(amounts.pv.any(axis=0), values.from_pv.min(axis=0), np.inf)
        regret = eur_kwh - np.minimum(values.bought.min(axis=0), from_pv)
        odds = np.maximum(values.used.max(axis=0) - better, 0) / np.maximum(regret, _TIE_EUR_KWH)
        lacking = amounts.load * (odds**_CAUTION).clip(*_CAUTION_BOUNDS) - amounts.pv

        uses = np.maximum(lacking, 0) * (values.used > better)
        uses += amounts.sellable * (values.sold > better)
        supplies = np.minimum(lacking, 0) * (values.from_pv < cheaper) * -self.round_trip
        supplies += amounts.buyable * (values.bought < cheaper)
        np.minimum(supplies, self.most_in, out=supplies)
        changes = np.minimum(uses, self.most_out) * (supplies == 0) - supplies

        # For the days after, it sells nothing that has a better use, and buys only at good odds.
        level = odds > 0 if is_sale else (odds > 1) * np.maximum(1 - supplies.sum(axis=0), 0)
        level = level.astype(np.float32)
        for change in changes[::-1]:
            level += change
            np.minimum(np.maximum(level, 0, out=level), 1, out=level)
        return level.astype(float)
