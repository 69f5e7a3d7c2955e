"""The thesis' eight annual results under its status-quo controller."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from validation.evidence import Evidence, near, new_figure
from validation.rigs import reference_year
from whitebox_mpc.loading import load_scenario

_PUBLISHED = Path(__file__).with_name("published") / "solar-chp-annual.csv"
_HEATING = "space_heating_kwh"
#: The demands and the fuel cell's output are inputs, and the envelopes were fitted with an eye
#: on all heat flows. Only the electrical side is untouched by that.
_PREDICTED = (
    "pv_kwh",
    "grid_import_kwh",
    "battery_out_kwh",
    "pv_to_load_kwh",
    "fuel_cell_to_load_kwh",
)


def gather() -> Evidence:
    published = pd.read_csv(_PUBLISHED, index_col=["control", "building", "fuel_cell"]).loc[
        "status-quo"
    ]
    checks, years = [], []
    for (preset, fuel_cell), row in published.iterrows():
        settings = {"building.preset": preset, "fuel_cell.enabled": bool(fuel_cell)}
        years.append(reference_year(load_scenario(overrides=settings))[published.columns])
        for name, kwh in row.items():
            checks.append(
                near(
                    f"{preset}, {'with' if fuel_cell else 'no'} fuel cell: {name}",
                    years[-1][name],
                    kwh,
                    0.1 * kwh if name == _HEATING else max(0.15 * kwh, 500),
                    "predicted" if name in _PREDICTED else "calibrated",
                )
            )
    ours = pd.DataFrame(years, index=published.index)
    return Evidence(checks, {"annual": partial(_draw, published, ours)})


def _draw(published: pd.DataFrame, ours: pd.DataFrame) -> Figure:
    shown = {
        _HEATING: "Space heating",
        "boiler_heat_kwh": "Boiler heat",
        "solar_thermal_kwh": "Solar heat",
        "power_to_heat_kwh": "Power-to-heat",
        "grid_export_kwh": "Grid export",
    }
    figure = new_figure(10, 3.4)
    names = [f"{preset}{' + fuel cell' * fuel_cell}" for preset, fuel_cell in published.index]
    for axes, (name, title) in zip(
        figure.subplots(1, len(shown), sharey=True), shown.items(), strict=True
    ):
        mwh = published[name].to_numpy() / 1000
        allowed = 0.1 * mwh if name == _HEATING else (0.15 * mwh).clip(min=0.5)
        axes.errorbar(
            mwh,
            names,
            xerr=allowed,
            fmt="|",
            color="0.55",
            capsize=3,
            label="published, with tolerance",
        )
        axes.plot(
            ours[name].to_numpy() / 1000, names, "o", color="#0072B2", markersize=4, label="ours"
        )
        axes.set(title=title, xlabel="MWh a year", ylim=(len(names) - 0.5, -0.5))
        axes.set_xlim(left=0)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure
