"""The tables and summary entries that describe the days, the months and the objective."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from whitebox_mpc.objectives import Objective
from whitebox_mpc.plant.equipment.bus.key_figures import NOTHING_KWH, fractions
from whitebox_mpc.units import DAY_H, Floats
from whitebox_mpc.workflows.run.representative import Day
from whitebox_mpc.workflows.run.trace import Trace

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


def describe_objective(
    objective: Objective, results: Mapping[str, Mapping[str, float | None]]
) -> dict[str, Any]:
    """Return its weights, and for each run its value and its terms over the period's totals."""

    def finite(values: Floats) -> float | None:
        value = float(np.ravel(values)[0])
        return value if np.isfinite(value) else None

    totals = {
        run: {name: np.array([value], float) for name, value in figures.items()}
        for run, figures in results.items()
    }
    return {
        "weights": {name: weight for name, (weight, _) in objective.terms.items()},
        "value": {run: finite(objective(totals[run])) for run in totals},
        "terms": {
            run: {name: finite(term(totals[run])) for name, (_, term) in objective.terms.items()}
            for run in totals
        },
    }


def with_given_rules(
    steps: pd.DataFrame, hourly: Trace, given: list[Trace], days: list[Day]
) -> pd.DataFrame:
    """Name the steps of an extrapolation from tuned rules so, and add those of the given rules."""
    weighted = sum(day.weight * trace.total() for day, trace in zip(days, given, strict=True))
    steps = steps.assign(
        tuned_year=steps["reference_year"], tuned_weighted=steps["reference_weighted"]
    )
    return steps.assign(reference_year=hourly.total(), reference_weighted=weighted)


def day_tables(days: list[Day], given: list[Trace] | None) -> dict[str, pd.DataFrame]:
    """`given` are the same days under the given rules, if the strategy started from tuned ones."""
    parts = [_tables_of(day, given[place] if given else None) for place, day in enumerate(days)]
    dates = [day.date for day in days]
    return {name: _stacked("date", dates, [part[name] for part in parts]) for name in parts[0]}


def _tables_of(day: Day, given: Trace | None) -> dict[str, pd.DataFrame]:
    runs = {"reference": given, "tuned": day.reference} if given else {"reference": day.reference}
    runs["strategy"] = day.controlled
    totals = {name: run.total() for name, run in runs.items()} | {"settled": day.settled}
    terms = {
        "reference": pd.DataFrame([decision.reference_terms for decision in day.decisions]).mean(),
        "strategy": pd.DataFrame([decision.terms for decision in day.decisions]).mean(),
    }
    series = [run.series(_PROFILE_POINTS) for run in runs.values()]
    history = day.decisions[0].history
    # The first and the last evaluation, and each one that lowered the cost.
    shown = np.diff(history, prepend=np.inf) < 0
    shown[-1:] = True
    return {
        "day_totals": pd.DataFrame(totals).T.rename_axis("control").reset_index(),
        "day_terms": pd.DataFrame(terms).T.rename_axis("control").reset_index(),
        "day_series": _stacked("control", list(runs), series),
        "day_plans": day.controlled.plan(day.commands),
        "day_convergence": pd.DataFrame(
            {"evaluations": np.flatnonzero(shown) + 1, "cost": history[shown]}
        ),
    }


def _stacked(label: str, keys: list[str], tables: list[pd.DataFrame]) -> pd.DataFrame:
    """A period of several years can repeat a date, so keys need not differ."""
    stacked = pd.concat(tables, ignore_index=True)
    stacked.insert(0, label, np.repeat(keys, [len(table) for table in tables]).tolist())
    return stacked


def monthly_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return a table for each run that has hourly totals of a heat pump."""
    return {
        f"{run}_monthly": _by_month(hourly, tables[f"{run}_daily"].columns)
        for run in ("reference", "tuned", "closed_loop")
        if (hourly := tables.get(f"{run}_hourly")) is not None and "heat_pump_drive_kwh" in hourly
    }


def _by_month(hourly: pd.DataFrame, daily_columns: pd.Index) -> pd.DataFrame:
    totals = hourly.columns.intersection(daily_columns)  # the others are readings
    months = hourly[totals].groupby(hourly["time"].dt.tz_localize(None).dt.to_period("M"))
    days = months.size() // DAY_H
    return pd.DataFrame(
        {"month": str(month), "days": days[month], **_ratios(sums), **sums}
        for month, sums in months.sum().to_dict("index").items()
    )


def _ratios(totals: Mapping[str, float]) -> dict[str, float]:
    """A ratio to nothing is NaN: as zero, a month without import would look like the worst."""
    return {
        name: part / whole if whole > NOTHING_KWH else math.nan
        for name, (part, whole) in fractions(totals).items()
    }
