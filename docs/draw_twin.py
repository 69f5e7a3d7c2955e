"""Draw the picture of twin.md: `python docs/draw_twin.py`. It needs the `energyplus` extra."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import whitebox_mpc as wb

DOCS = Path(__file__).parent
PANELS = {
    "import_eur_kwh": "EUR/kWh",
    "grid_import_kwh": "Electricity, kW",
    "room_c": "Room, °C",
}
RUNS = {"reference": ("its own controller", "0.45"), "closed_loop": ("our plans", "#0072b2")}
FIRST_H, HOURS = 4 * 24, 3 * 24


def main() -> None:
    twin = DOCS.parent / "examples" / "energyplus" / "twin.toml"
    tables = wb.run(wb.load_scenario(twin, {"simulation.days": 7})).tables
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=(1, 2, 2))
    for axes, (column, label) in zip(panels, PANELS.items(), strict=True):
        for run, (name, colour) in RUNS.items():
            if column in (hourly := tables[f"{run}_hourly"]):
                values = hourly[column][FIRST_H : FIRST_H + HOURS]
                if column == "room_c":
                    axes.plot(np.arange(1, HOURS + 1), values, color=colour, label=name)
                else:
                    is_price = column == "import_eur_kwh"
                    axes.stairs(values, color="black" if is_price else colour, baseline=None)
        axes.set(ylabel=label, xlim=(0, HOURS), xticks=range(0, HOURS + 1, 12))
    panels[-1].set(xlabel="Hours from 5 December")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.align_ylabels()
    figure.savefig(DOCS / "figures" / "twin.png", dpi=100)


if __name__ == "__main__":
    main()
