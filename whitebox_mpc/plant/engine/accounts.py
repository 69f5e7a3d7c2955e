"""What a plant's ledger means: its columns, its balances and the sums that follow from them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from whitebox_mpc.units import Floats


@dataclass(frozen=True)
class Balance:
    """Inflows less outflows fill a store. All three are counted independently."""

    store: str
    inflows: tuple[str, ...]
    outflows: tuple[str, ...]

    @property
    def identity(self) -> dict[str, float]:
        """The weights of the columns that sum to zero."""
        leaving = (*self.outflows, f"{self.store}_change_kwh")
        return dict.fromkeys(self.inflows, 1.0) | dict.fromkeys(leaving, -1.0)


class StoredValue(NamedTuple):
    """Of the energy in a store."""

    #: The share of what is taken from it that must be bought again.
    share: float
    #: What the ledger gains when a kWh is put back.
    refill: Mapping[str, float]

    def charges(self, ledger: tuple[str, ...]) -> Floats:
        """Return what each of these columns gains for a kWh that the store lacks."""
        return self.share * np.array([self.refill.get(name, 0.0) for name in ledger])


@dataclass(frozen=True)
class Accounts:
    ledger: tuple[str, ...]
    balances: tuple[Balance, ...]
    #: Further columns, each a weighted sum of ledger columns and of earlier sums.
    sums: Mapping[str, Mapping[str, float]]
    #: The stores that the first source refills.
    heat_stores: tuple[str, ...]
    #: Ledger columns that are the weighted sum of several parts' own.
    shares: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.ledger)}


class Totals(Mapping[str, Floats]):
    """Named columns over a batch's ledgers. Sums are worked out when first asked for."""

    def __init__(self, accounts: Accounts, ledgers: Floats) -> None:
        self._accounts = accounts
        self._ledgers = ledgers
        self._columns: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._columns:
            self._columns[name] = self._work_out(name)
        return self._columns[name]

    def _work_out(self, name: str) -> Floats:
        if name in self._accounts.position:
            return self._ledgers[..., self._accounts.position[name]]
        parts = (weight * self[part] for part, weight in self._accounts.sums[name].items())
        return sum(parts, start=0 * self._ledgers[..., 0])

    def __iter__(self) -> Iterator[str]:
        return iter((*self._accounts.ledger, *self._accounts.sums))

    def __len__(self) -> int:
        return len(self._accounts.ledger) + len(self._accounts.sums)


def audit(
    accounts: Accounts, ledgers: Floats, before: Mapping[str, Floats], after: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Return all totals, with each store's change and the error of the balances.

    Without any balance, the stored change and the error are unknown: NaN.
    """
    columns = dict(Totals(accounts, ledgers))
    stored_change = error = (0 if accounts.balances else math.nan) * ledgers[..., 0]
    for balance in accounts.balances:
        change = after[balance.store] - before[balance.store]
        columns[f"{balance.store}_change_kwh"] = change
        stored_change = stored_change + change
        error = error - change + sum(columns[name] for name in balance.inflows)
        error = error - sum(columns[name] for name in balance.outflows)
    return columns | {"stored_change_kwh": stored_change, "balance_error_kwh": error}


def share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
