"""Play each match of a contest in closed loop, and make the table."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.contest.fits import Fitted
from benchmarks.contest.rival import Emhass, Setup, solver
from benchmarks.contest.terms import Settings, Terms
from benchmarks.measure import in_processes
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.own_methods import OwnController, OwnMethods
from whitebox_mpc.links.systems import build_system, build_true_system
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR
from whitebox_mpc.workflows.progress import silent
from whitebox_mpc.workflows.run.closed_loop import run_closed_loop
from whitebox_mpc.workflows.run.reference import Reference
from whitebox_mpc.workflows.run.trace import Trace

RULES, OURS = "rules", "ours"
_BY_RULES, _TIME = "left to the rules, %", "a plan, ms"
_SETTLING_BLOCKS = 2 * BLOCKS_PER_DAY
_TOTALS = {
    "cost, EUR": "cost_eur",
    "discomfort, K h": "discomfort_kh",
    "too warm, K h": "too_warm_kh",
    "hot water unmet, kWh": "unmet_hot_water_kwh",
    "missing in the car, kWh": "ev_shortfall_kwh",
    "starts": "heat_pump_starts",
    "stored, kWh": "stored_change_kwh",
}


@dataclass(frozen=True)
class Match:
    """All its sides play the one `scenario`."""

    period: str
    plant: Scenario
    terms: Terms
    fitted: Fitted
    sides: tuple[str | Setup, ...]

    @property
    def scenario(self) -> Scenario:
        return self.terms.on(self.plant)


class _Timed(Mpc):
    """It notes the seconds of each plan, with those of the filter and of the set points."""

    def __init__(self, *arguments: Any, own: OwnMethods) -> None:
        super().__init__(*arguments, own=own)
        self.seconds: list[float] = []

    def decide(self, *arguments: Any) -> Any:
        self.seconds.append(0.0)
        return self._timed(super().decide, arguments)

    def follow(self, *arguments: Any) -> Any:
        return self._timed(super().follow, arguments)

    def for_equipment(self, *arguments: Any) -> Any:
        return self._timed(super().for_equipment, arguments)

    def publish(self, *arguments: Any) -> Any:
        return self._timed(super().publish, arguments)

    def _timed(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        started_s, found = time.perf_counter(), work(*arguments)
        if self.seconds:
            self.seconds[-1] += time.perf_counter() - started_s
        return found


def play(match: Match, side: str | Setup, python: Path) -> Settings:
    """EMHASS is timed on building and solving its program alone, without our adapter and filter."""
    if isinstance(side, Setup):
        seconds = []
        with solver(python) as solve:

            def timed(request: Settings) -> Settings:
                answer = solve(request)
                seconds.append(answer["seconds"])
                return answer

            row = _controlled(match.scenario, Emhass(timed, match.fitted, side))
        return row | {_TIME: 1000 * np.median(seconds)}
    if side == OURS:
        return _controlled(match.scenario, None)
    reference = Reference(match.scenario, build_true_system(match.scenario))
    return _row(reference, reference.trace(reference.first_day, reference.days, BLOCKS_PER_HOUR))


def _controlled(scenario: Scenario, controller: OwnController | None) -> Settings:
    own, reference = OwnMethods(controller), Reference(scenario, build_true_system(scenario))
    mpc = _Timed(own.named_in(scenario), build_system(scenario), own=own)
    loop = run_closed_loop(mpc, reference, None, silent)
    planning = {
        _BY_RULES: 100 * loop.decisions["fell_back"].mean(),
        _TIME: 1000 * np.median(mpc.seconds),
    }
    return _row(reference, loop.hourly) | planning


def _row(reference: Reference, run: Trace) -> Settings:
    """The rules go on from its end. So our planner's own price for a store decides little."""
    totals, after = run.total(), reference.needed_after(run, _SETTLING_BLOCKS)
    system, end = reference.system, run.first_block + run.blocks + _SETTLING_BLOCKS
    values = system.stored_values(system.boundary.window(end, BLOCKS_PER_DAY))
    left_eur = sum(
        (totals + after)[f"{store}_change_kwh"] * share * refill["import_cost_eur"]
        for store, (share, refill) in values.items()
    )
    row = {label: totals[name] for label, name in _TOTALS.items() if name in totals}
    return row | {"owed, EUR": after["cost_eur"] - left_eur}


def _labelled(entry: tuple[Match, str | Setup, Path]) -> Settings:
    warnings.simplefilter("ignore")
    match, side, _ = entry
    row = {"period": match.period, "aim, K": match.terms.reserve_k or "by errors"}
    row |= {"fall-back": "yes" if match.terms.fall_back else "no", "controller": str(side)}
    print(row := row | play(*entry), flush=True)
    return row


def scores(matches: list[Match], python: Path) -> pd.DataFrame:
    """Each period needs the rules in one of its matches. No terms change what they do."""
    entries = [(match, side, python) for match in matches for side in match.sides]
    table = pd.DataFrame(in_processes(_labelled, entries)).dropna(axis=1, how="all")
    rules = table[table["controller"] == RULES].set_index("period")
    table["owed, EUR"] -= table["period"].map(rules["owed, EUR"])
    saving = table["period"].map(rules["cost, EUR"]) - table["cost, EUR"] - table["owed, EUR"]
    table.insert(5, "saving, EUR", saving)
    return table


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """Add the sum over the periods, and leave out what all rows share."""
    labels, table = list(table.columns[:4]), table.fillna({_BY_RULES: 100, _TIME: 0})
    if table["period"].nunique() > 1:
        how = dict.fromkeys(table.columns[4:], "sum") | {_BY_RULES: "mean", _TIME: "mean"}
        whole = table.groupby(labels[1:], sort=False).agg(how).reset_index()
        table = pd.concat([table, whole.assign(period="all")], ignore_index=True)
    cells = table[labels].astype(str)
    cells.loc[cells["controller"] == RULES, labels[1:3]] = ""
    if table["controller"].nunique() == 3:  # with one setup, its name is enough
        cells["controller"] = cells["controller"].str.partition(",")[0]
    for name in table.columns[4:]:
        digits = 2 if name.endswith("EUR") else 0 if name in ("starts", _BY_RULES) else 1
        cells[name] = (table[name].round(digits) + 0.0).map(f"{{:.{digits}f}}".format)
    return cells.drop(columns=[name for name in labels if table[name].nunique() == 1])
