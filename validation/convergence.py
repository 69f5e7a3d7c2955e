"""Annual flows must not hang on the time step or the number of nodes."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from validation.evidence import Evidence, near, new_figure
from validation.rigs import reference_year
from whitebox_mpc.loading import load_scenario

_PRESETS = ("sonnenhaus", "kfw55", "passive", "wschvo95")
_FINER = {"60 s step": {"simulation.step_s": 60}, "200 nodes": {"tank.nodes": 200}}


def _flows(settings: dict[str, object]) -> pd.Series:
    return reference_year(load_scenario(overrides=settings)).filter(regex="_kwh$|^discomfort")


def gather() -> Evidence:
    """Check every flow of every variant, and report the one that comes nearest to its limit."""
    checks = []
    for fuel_cell, preset in product((True, False), _PRESETS):
        variant = {"building.preset": preset, "fuel_cell.enabled": fuel_cell}
        default = _flows(variant)
        for change, settings in _FINER.items():
            finer = _flows(variant | settings)
            allowed = np.maximum(0.02 * finer.abs(), 100)
            allowed["discomfort_kh"] = max(0.05 * finer["discomfort_kh"], 5)
            worst = ((default - finer).abs() / allowed).idxmax()
            name = f"{preset}, {'with' if fuel_cell else 'no'} fuel cell, against {change}: {worst}"
            checks.append(near(name, default[worst], finer[worst], allowed[worst], "verified"))
    return Evidence(checks, {"convergence": _draw})


def _draw() -> Figure:
    sweeps = {
        "simulation.step_s": ("Time step, s", (30, 60, 180, 300, 450, 900), 0),
        "tank.nodes": ("Tank nodes", (10, 20, 50, 100, 200, 400, 800), -1),
    }
    shown = ["boiler_heat_kwh", "solar_thermal_kwh", "space_heating_kwh", "power_to_heat_kwh"]
    figure = new_figure(9, 3.4)
    for axes, (key, (label, values, finest)) in zip(
        figure.subplots(1, 2), sweeps.items(), strict=True
    ):
        flows = pd.DataFrame([_flows({key: value})[shown] for value in values], index=values)
        axes.plot(100 * (flows / flows.iloc[finest] - 1), "o-", label=shown, markersize=4)
        axes.axhspan(-2, 2, color="0.9")
        axes.set(xscale="log", xlabel=label, ylabel="Difference from the finest, %")
        axes.set_xticks(values, map(str, values))
        axes.minorticks_off()
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure
