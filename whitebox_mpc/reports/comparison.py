"""Key figures side by side, as text that the report and the terminal share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from whitebox_mpc.reports import labels

Figures = Mapping[str, float]
_ALWAYS_SHOWN = ("co2_kg", "cost_eur", *labels.COMFORT, labels.STORED, *labels.GRID)
#: Anything smaller prints as zero.
_NEGLIGIBLE = 0.005
#: A larger change says only that its base is near zero.
_MOST_PERCENT = 1000


def number(value: float, decimals: int, sign: str = "") -> str:
    if not math.isfinite(value):
        return "n/a"
    if not round(value, decimals):
        return f"{0:.{decimals}f}"
    return f"{value:{sign},.{decimals}f}"


def decimals_for(values: Iterable[float]) -> int:
    """Return the decimals that give the largest value three digits, and two at most."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return 0 if largest >= 100 or largest < _NEGLIGIBLE else 1 if largest >= 10 else 2


@dataclass(frozen=True)
class Change:
    amount: str
    #: Empty where the base gives no meaningful share.
    percent: str
    #: -1, 0 or 1, as printed: what rounds to zero is no change.
    direction: int


@dataclass(frozen=True)
class Row:
    """One figure in several runs. Fractions are in percent."""

    name: str
    values: Mapping[str, float]

    @property
    def label(self) -> str:
        return labels.column(self.name).label

    @property
    def unit(self) -> str:
        return labels.column(self.name).unit

    @property
    def decimals(self) -> int:
        return 1 if self.unit == "%" else decimals_for(self.values.values())

    def text(self, run: str) -> str:
        return number(self.values[run], self.decimals)

    def change(self, run: str, base: str = "reference") -> Change:
        before = self.values[base]
        amount = self.values[run] - before
        shown = round(amount, self.decimals)
        direction = (shown > 0) - (shown < 0)
        has_share = (
            direction
            and self.unit != "%"
            and not self.name.endswith("_change_kwh")
            and round(before, self.decimals) > 0
            and 100 * abs(amount) < _MOST_PERCENT * before
        )
        percent = f"{100 * amount / before:+.1f} %" if has_share else ""
        return Change(number(amount, self.decimals, "+"), percent, direction)

    def verdict(self, run: str) -> str:
        """Return `better`, `worse`, or nothing for a figure that is neither good nor bad."""
        if self.name not in labels.LOWER_IS_BETTER:
            return ""
        return {-1: "better", 0: "", 1: "worse"}[self.change(run).direction]


def rows(runs: Mapping[str, Figures], names: Iterable[str]) -> list[Row]:
    """Return the named figures, without those of parts that the house does not have."""
    found = []
    for name in names:
        if any(name in figures for figures in runs.values()):
            scale = 100 if labels.column(name).unit == "%" else 1
            values = {run: scale * figures.get(name, math.nan) for run, figures in runs.items()}
            if name in _ALWAYS_SHOWN or any(abs(v) >= _NEGLIGIBLE for v in values.values()):
                found.append(Row(name, values))
    return found


def headline(runs: Mapping[str, Figures]) -> list[list[Row]]:
    """Return groups of rows: outcomes, then comfort and stored energy, then the main flows."""
    groups = (labels.OUTCOMES, (*labels.COMFORT, labels.STORED), labels.GRID + labels.FLOWS)
    return [rows(runs, names) for names in groups]


def leading_run(runs: Mapping[str, Figures]) -> str | None:
    """Return the best account of the strategy that was run."""
    return next((run for run in ("closed_loop", "extrapolated") if run in runs), None)
