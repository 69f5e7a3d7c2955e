"""Draw the pictures that open five guides: `python docs/draw_guides.py`."""

from datetime import timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import whitebox_mpc as wb
from whitebox_mpc.plant.engine.colours import BLUE, GREEN, GREY, ORANGE
from whitebox_mpc.reports import canvas, plan

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"


def live() -> Figure:
    folder = EXAMPLES / "live"
    controller = wb.Controller(wb.load_scenario(folder / "house.toml"))
    made = controller.plan(folder / "measurements.csv", folder / "forecast.csv")
    panels = {panel.title: panel for one in plan.sections_of(made).values() for panel in one}
    figure, shown = (
        Figure((8, 5), layout="constrained"),
        ("Electricity", "modulation_percent", "Rooms"),
    )
    for axes, title in zip(figure.subplots(len(shown)), shown, strict=True):
        if plan.draw(axes, panels[title], plan.times_of(made, timezone(timedelta(hours=1)))):
            axes.legend(ncols=4, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.95))
        axes.yaxis.set_label_coords(-0.06, 0.5)
    return figure


def own_methods() -> Figure:
    def cheap_hours(moment: Any) -> dict[str, Any]:
        prices, is_cold = moment.forecast["import_eur_kwh"], moment.readings["room_c"] < 21
        return {"modulation_percent": 80 * (is_cold | (prices < prices.median()))}

    days = {"system": "air-source", "simulation.days": 3, "clustering.days": 1}
    scenario = wb.load_scenario(overrides=days | {"control.tune": False})
    own, ours = wb.run(scenario, controller=cheap_hours), wb.run(scenario, closed_loop=True)
    runs = {
        "Rules": (own.tables["reference_hourly"], GREY),
        "The controller below": (own.tables["closed_loop_hourly"], ORANGE),
        "Our MPC": (ours.tables["closed_loop_hourly"], BLUE),
    }
    figure = Figure((8, 3), layout="constrained")
    room, cost = figure.subplots(1, 2)
    for name, (table, colour) in runs.items():
        hours = np.arange(len(table)) + 1
        room.plot(hours, table["room_c"], color=colour)
        cost.plot(hours, table["cost_eur"].cumsum(), color=colour, label=name)
    room.set(title="Room, °C", xlabel="Hour")
    cost.set(title="Cost so far, EUR", xlabel="Hour")
    cost.legend(frameon=False)
    return figure


def own_simulator() -> Figure:
    result = wb.run(wb.load_scenario(EXAMPLES / "own-simulator/python.toml"))
    figure, date = Figure((8, 3), layout="constrained"), result.tables["day_totals"]["date"].iloc[0]
    for axes, column in zip(figure.subplots(1, 2), ("tank_c", "room_c"), strict=True):
        result.plot(column, date, axes)
    return figure


def tuning() -> Figure:
    tables = wb.tune(wb.load_scenario(EXAMPLES / "plants/floor.toml")).result.tables
    figure = Figure((8, 3), layout="constrained")
    drive, cost = figure.subplots(1, 2)
    for run, name, colour in (("reference", "Rules as given", GREY), ("tuned", "Tuned", GREEN)):
        hourly = tables[f"{run}_hourly"]
        by_hour = hourly.groupby(hourly["time"].dt.hour)["heat_pump_drive_kwh"].mean()
        drive.stairs(by_hour, color=colour, linewidth=1.5)
        cost.plot(tables[f"{run}_daily"]["cost_eur"].cumsum(), color=colour, label=name)
    drive.set(title="Heat pump on the average day, kW", xlabel="Hour")
    cost.set(title="Cost so far, EUR", xlabel="Day of the year")
    cost.legend(frameon=False)
    return figure


def studies() -> Figure:
    problem = wb.day_problem(wb.load_scenario(), "01-11")
    front = wb.pareto_front(
        problem, ["gas_kwh", "grid_export_kwh", "discomfort_kh"], evaluations=5000
    )
    figure = Figure((7, 3.6), layout="constrained")
    front.plot(figure.subplots())
    return figure


if __name__ == "__main__":
    for draw in (live, own_methods, own_simulator, studies, tuning):
        with canvas.report_style():
            draw().savefig(DOCS / "figures" / f"{draw.__name__.replace('_', '-')}.png", dpi=100)
