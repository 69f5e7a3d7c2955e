"""How a file of loads, prices or CO₂ is understood, in figures that its owner can check."""

from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from whitebox_mpc.inputs.files.emissions import read_emissions
from whitebox_mpc.inputs.files.meters import read_electricity, read_hot_water
from whitebox_mpc.inputs.files.prices import read_prices
from whitebox_mpc.inputs.files.series import Series
from whitebox_mpc.inputs.files.units import hot_water_units, unit_of
from whitebox_mpc.inputs.recording import moment
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import HOUR_S, KILO, KWH_PER_J

#: That of the default weather.
_DEFAULT_CLOCK = "Europe/Berlin"


def describe_electricity(scenario: Scenario) -> dict[str, Any]:
    found = read_electricity(scenario.household, _timeline(scenario), "")
    return _describe(found, _demand(found))


def describe_hot_water(scenario: Scenario) -> dict[str, Any]:
    found = read_hot_water(scenario.hot_water, _timeline(scenario), "")
    figures, rise_k = _demand(found), scenario.hot_water.temperature_rise_k
    units = hot_water_units(rise_k)
    if unit_of(found.unit, units).is_water:
        litres = found.recording.integral / units["l"].factor
        figures |= {"total_l": litres, "temperature_rise_k": rise_k}
    return _describe(found, figures)


def describe_prices(scenario: Scenario) -> dict[str, Any]:
    prices = scenario.prices
    found = read_prices(str(prices.file), prices.read, _timeline(scenario).clock, "")
    recording = found.recording
    return _describe(
        found,
        {
            "mean_eur_mwh": KILO * recording.integral / recording.known_s,
            "min_eur_mwh": KILO * float(np.nanmin(recording.means)),
            "max_eur_mwh": KILO * float(np.nanmax(recording.means)),
            "negative_intervals": int((recording.means < 0).sum()),
        },
    )


def describe_emissions(scenario: Scenario) -> dict[str, Any]:
    emissions = scenario.emissions
    found = read_emissions(str(emissions.file), emissions.read, _timeline(scenario).clock, "")
    recording = found.recording
    return _describe(
        found,
        {
            "mean_g_kwh": recording.integral / recording.known_s,
            "min_g_kwh": float(np.nanmin(recording.means)),
            "max_g_kwh": float(np.nanmax(recording.means)),
        },
    )


def _timeline(scenario: Scenario) -> Timeline:
    return Timeline(scenario.simulation.year, ZoneInfo(scenario.site.timezone or _DEFAULT_CLOCK))


def _demand(found: Series) -> dict[str, float]:
    recording = found.recording
    return {
        "total_kwh": recording.integral * KWH_PER_J,
        "mean_w": recording.integral / recording.known_s,
        "max_w": float(np.nanmax(recording.means)),
    }


def _describe(found: Series, figures: dict[str, float]) -> dict[str, Any]:
    recording = found.recording
    step_s = round(recording.step_s, 3)
    return {
        "rows": recording.rows,
        "step_s": int(step_s) if step_s.is_integer() else step_s,
        "start": _utc(recording.edges_s[0]),
        "end": _utc(recording.edges_s[-1]),
        "column": found.column,
        "unit": found.unit,
        "kind": found.kind,
        **{name: round(value, 6) for name, value in figures.items()},
        "gaps": [
            {"start": _utc(start_s), "hours": round((end_s - start_s) / HOUR_S, 4)}
            for start_s, end_s in recording.gaps_s.tolist()
        ],
        "notes": list(recording.notes),
    }


def _utc(seconds: float) -> str:
    return f"{moment(seconds):%Y-%m-%dT%H:%M:%SZ}"
