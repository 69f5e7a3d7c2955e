"""The tables and summary entries that describe the representative days."""

from typing import Any

import numpy as np
import pandas as pd

from whitebox_mpc.plant.system import System
from whitebox_mpc.runs.representative import Day, settled_totals

_PROFILE_POINTS = 50


def describe_day(day: Day) -> dict[str, Any]:
    """Return a day's entry in the summary. With several plans in a day, costs are their mean."""
    return {
        "date": day.date,
        "weight": day.weight,
        "reference_cost": float(np.mean([decision.reference_cost for decision in day.decisions])),
        "cost": float(np.mean([decision.cost for decision in day.decisions])),
        "fallbacks": sum(decision.fell_back for decision in day.decisions),
    }


def day_tables(system: System, days: list[Day]) -> dict[str, pd.DataFrame]:
    parts = [_tables_of(system, day) for day in days]
    return {
        name: _stacked("date", {i: part[name] for i, part in enumerate(parts)}).assign(
            date=lambda table: [days[i].date for i in table["date"]]
        )
        for name in parts[0]
    }


def _tables_of(system: System, day: Day) -> dict[str, pd.DataFrame]:
    totals = {
        "reference": day.reference.total(),
        "strategy": day.controlled.total(),
        "settled": settled_totals(system, day),
    }
    terms = {
        "reference": pd.DataFrame([decision.reference_terms for decision in day.decisions]).mean(),
        "strategy": pd.DataFrame([decision.terms for decision in day.decisions]).mean(),
    }
    series = {
        "reference": day.reference.series(_PROFILE_POINTS),
        "strategy": day.controlled.series(_PROFILE_POINTS),
    }
    history = day.decisions[0].history
    # The first and the last evaluation, and each one that lowered the cost.
    shown = np.diff(history, prepend=np.inf) < 0
    shown[-1:] = True
    return {
        "day_totals": pd.DataFrame(totals).T.rename_axis("control").reset_index(),
        "day_terms": pd.DataFrame(terms).T.rename_axis("control").reset_index(),
        "day_series": _stacked("control", series),
        "day_plans": day.controlled.plan(day.commands),
        "day_convergence": pd.DataFrame(
            {"evaluations": np.flatnonzero(shown) + 1, "cost": history[shown]}
        ),
    }


def _stacked(label: str, tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[label]).reset_index(level=label).reset_index(drop=True)
