"""Play each match of a contest in closed loop, and make the table."""

import warnings
from dataclasses import dataclass
from pathlib import Path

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


def play(match: Match, side: str | Setup, python: Path) -> Settings:
    if isinstance(side, Setup):
        with solver(python) as solve:
            return _controlled(match.scenario, Emhass(solve, match.fitted, side))
    if side == OURS:
        return _controlled(match.scenario, None)
    reference = Reference(match.scenario, build_true_system(match.scenario))
    return _row(reference, reference.trace(reference.first_day, reference.days, BLOCKS_PER_HOUR))


def _controlled(scenario: Scenario, controller: OwnController | None) -> Settings:
    own, reference = OwnMethods(controller), Reference(scenario, build_true_system(scenario))
    mpc = Mpc(own.named_in(scenario), build_system(scenario), own=own)
    loop = run_closed_loop(mpc, reference, None, silent)
    by_rules = {"left to the rules, %": 100 * loop.decisions["fell_back"].mean()}
    return _row(reference, loop.hourly) | by_rules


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
    labels, share = list(table.columns[:4]), "left to the rules, %"
    table = table.fillna({share: 100})
    if table["period"].nunique() > 1:
        how = dict.fromkeys(table.columns[4:], "sum") | {share: "mean"}
        whole = table.groupby(labels[1:], sort=False).agg(how).reset_index()
        table = pd.concat([table, whole.assign(period="all")], ignore_index=True)
    cells = table[labels].astype(str)
    cells.loc[cells["controller"] == RULES, labels[1:3]] = ""
    if table["controller"].nunique() == 3:  # with one setup, its name is enough
        cells["controller"] = cells["controller"].str.partition(",")[0]
    for name in table.columns[4:]:
        digits = 2 if name.endswith("EUR") else 0 if name in ("starts", share) else 1
        cells[name] = (table[name].round(digits) + 0.0).map(f"{{:.{digits}f}}".format)
    return cells.drop(columns=[name for name in labels if table[name].nunique() == 1])
