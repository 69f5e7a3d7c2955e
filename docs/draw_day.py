"""Draw the README's picture: `python docs/draw_day.py`."""

from pathlib import Path

from matplotlib.figure import Figure

import whitebox_mpc as wb

COLUMNS = {"boiler_heat_kwh": "Boiler heat", "grid_export_kwh": "Export", "room_c": "Room"}


def main() -> None:
    result = wb.run(wb.load_scenario(overrides={"control.objective": "co2", "control.tune": False}))
    days = result.tables["day_totals"].query("control == 'reference'")
    date = days.loc[days["space_heating_kwh"].idxmax(), "date"]
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    for axes, (column, title) in zip(figure.subplots(1, 3), COLUMNS.items(), strict=True):
        result.plot(column, date, axes)
        unit = "°C" if column == "room_c" else "kWh in a quarter hour"
        axes.set(title=title, xlabel=f"Hour of {date[5:]}", ylabel=unit, xticks=range(0, 25, 6))
        axes.get_legend().remove()
    names = ["thermostats", "MPC for least CO₂"]
    figure.legend(axes.lines, names, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(Path(__file__).with_name("figures") / "day.png", dpi=100)


if __name__ == "__main__":
    main()
