"""Draw two winter days of the tariff house, under its rules and under MPC."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import whitebox_mpc as wb
from whitebox_mpc.plant.engine.colours import BLUE, GREY, SLATE

DOCS = Path(__file__).parent
PANELS = {
    "grid_import_kwh": ("Import, kW", 1),
    "heat_pump_drive_kwh": ("Heat pump, kW", 1),
    "battery_soc": ("Battery, %", 100),
    "ev_soc": ("Car, %", 100),
}


def main() -> None:
    days = {"simulation.start": "02-05", "simulation.days": 3, "clustering.days": 1}
    days |= {"control.tune": False}
    scenario = wb.load_scenario(DOCS.parent / "examples/tariff/house.toml", days)
    tables, hours = wb.run(scenario, closed_loop=True).tables, np.arange(49)
    figure = Figure((8, 6), layout="constrained")
    price, *axes = figure.subplots(len(PANELS) + 1, sharex=True)
    price.stairs(np.tile(scenario.prices.import_eur_kwh, 2), hours, color=SLATE, baseline=None)
    price.set_ylabel("EUR/kWh")
    for panel, (column, (label, scale)) in zip(axes, PANELS.items(), strict=True):
        for run, name, colour in (("reference", "Rules", GREY), ("closed_loop", "MPC", BLUE)):
            values = scale * tables[f"{run}_hourly"][column].to_numpy()
            if column.endswith("_soc"):  # read at the end of each hour
                panel.plot(hours, values[23:], color=colour, label=name)
            else:
                panel.stairs(values[24:], hours, color=colour, label=name, baseline=None, lw=1.5)
        panel.set_ylabel(label)
    axes[0].legend(ncols=2, frameon=False, loc="upper right")
    axes[-1].set(xticks=hours[::6], xticklabels=hours[::6] % 24, xlim=(0, 48), xlabel="Hour")
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels()
    figure.savefig(DOCS / "figures/tariff.png", dpi=100)


if __name__ == "__main__":
    main()
