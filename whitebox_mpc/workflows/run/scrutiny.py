"""What the totals alone would hide: whose doing the warmth is, and how much of a saving is owed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from whitebox_mpc.plant.engine.accounts import Totals
from whitebox_mpc.reports import labels, reservations
from whitebox_mpc.reports.comparison import leading_run, opponent
from whitebox_mpc.results.run import RunData
from whitebox_mpc.units import BLOCKS_PER_DAY, DAY_H
from whitebox_mpc.workflows.run.trace import Trace

#: Rooms that have had less heat than this in the last 24 hours run free (assumed).
_NO_HEAT_KWH = 0.1


def scrutinised(run: RunData, reference: Trace) -> dict[str, Any]:
    """Return the summary with those figures, and with notes on what makes its saving doubtful."""
    results = {
        name: own | warmth_by_control(run, name) for name, own in run.summary["results"].items()
    }
    summary = {**run.summary, "results": results}
    if borrowed := _borrowed(run, reference):
        summary["borrowed"] = borrowed
    doubts = reservations.doubts(replace(run, summary=summary))
    return summary | {"notes": [*summary["notes"], *doubts]}


def _runs_free(hourly: pd.DataFrame) -> pd.Series:
    return hourly["space_heating_kwh"].rolling(DAY_H, min_periods=1).sum() < _NO_HEAT_KWH


def warmth_by_control(run: RunData, name: str) -> dict[str, float]:
    """Return a run's warmth, less what the reference's rooms have while they run free.

    So all that a run adds counts, even in summer. Where the plant cools, nothing runs free.
    """
    usual, hourly = run.tables["reference_hourly"], run.tables.get(f"{name}_hourly")
    if "space_heating_kwh" not in usual:
        return {}
    cools = bool(run.summary["results"]["reference"].get("cooling_kwh"))
    figures, found = run.summary["results"][name], {}
    for total, by_control in labels.BY_CONTROL.items():
        if figures.get(total) is not None:
            free = 0.0 if cools else usual[total][_runs_free(usual)].sum()
            # A cooler summer must not hide rooms that were overheated in winter.
            heated = 0.0 if hourly is None else hourly[total][~_runs_free(hourly)].sum()
            found[by_control] = float(max(heated, round(figures[total] - free, 6)))
    return found


def _borrowed(run: RunData, reference: Trace) -> dict[str, float]:
    """Return what it takes to bring the strategy's stores to where its opponent left them."""
    runs, system = run.summary["results"], reference.system
    if not (lead := leading_run(runs)):
        return {}
    ours, theirs, accounts = runs[lead], runs[opponent(runs)], system.plant.accounts
    first_block, blocks = reference.first_block, reference.blocks
    if lead == "extrapolated" and "survey_year" in (steps := run.tables["extrapolation"]):
        ours = steps.set_index("total")["survey_year"]  # the estimate is made to end alike
    if lead == "closed_loop" or run.scenario.control.protocol == "fair":  # they drain only once
        first_block, blocks = first_block + blocks - BLOCKS_PER_DAY, BLOCKS_PER_DAY
    values = system.stored_values(system.boundary.window(first_block, blocks))
    ledger, all_kwh = np.zeros(len(accounts.ledger)), 0.0
    for store, (share, refill) in values.items():
        lacking_kwh = theirs[f"{store}_change_kwh"] - ours[f"{store}_change_kwh"]
        ledger += share * lacking_kwh * np.array([refill.get(n, 0.0) for n in accounts.ledger])
        all_kwh += lacking_kwh
    totals = Totals(accounts, ledger)
    owed = {name: float(totals[name]) for name in ("cost_eur", "co2_kg") if name in totals}
    return {"stored_kwh": float(all_kwh), **owed} if values else {}
