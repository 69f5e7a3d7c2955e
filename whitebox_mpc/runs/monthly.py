"""The key figures of a heat-pump system, month by month."""

import math
from collections.abc import Mapping

import pandas as pd

from whitebox_mpc.plant.systems.heat_pump_base.books import NOTHING_KWH, performance

_DAY_H = 24
#: The totals that each ratio is taken of.
_BASES = {
    "heat_over_import": ("grid_import_kwh",),
    "supply_cover_fraction": (
        "pv_to_load_kwh",
        "battery_in_kwh",
        "grid_export_kwh",
        "curtailed_kwh",
    ),
    "load_cover_fraction": ("household_kwh", "heat_pump_electricity_kwh"),
    "heat_pump_spf": ("heat_pump_drive_kwh",),
    "system_spf": ("heat_pump_electricity_kwh",),
}


def monthly_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return a table for each run that has hourly totals of a heat pump."""
    return {
        f"{run}_monthly": _by_month(hourly, tables[f"{run}_daily"].columns)
        for run in ("reference", "closed_loop")
        if (hourly := tables.get(f"{run}_hourly")) is not None and "heat_pump_drive_kwh" in hourly
    }


def _by_month(hourly: pd.DataFrame, daily_columns: pd.Index) -> pd.DataFrame:
    totals = hourly.columns.intersection(daily_columns)  # the others are readings
    months = hourly[totals].groupby(hourly["time"].dt.tz_localize(None).dt.to_period("M"))
    days = months.size() // _DAY_H
    return pd.DataFrame(
        {"month": str(month), "days": days[month], **_ratios(sums), **sums}
        for month, sums in months.sum().to_dict("index").items()
    )


def _ratios(totals: Mapping[str, float]) -> dict[str, float]:
    """A ratio to nothing is NaN: as zero, a month without import would look like the worst."""
    ratios = performance(totals)
    return {
        name: ratios[name] if sum(totals[part] for part in base) > NOTHING_KWH else math.nan
        for name, base in _BASES.items()
    }
