"""A result as a notebook shows it: a table in HTML, and plots on the caller's own axes."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.links.link import link_of
from whitebox_mpc.reports import advice, facts, labels, wording
from whitebox_mpc.reports.comparison import headline
from whitebox_mpc.reports.templating import filled
from whitebox_mpc.results.run import RunData

#: Without these, the figures would pass for those of the parts, where these are only the model.
_OF_THE_MODEL = ("Plant", "Model", "Sensors", "Calibration", "Forecast")


def as_html(result: RunData) -> str:
    setup = {} if link_of(result.scenario).shows_state else facts.setup(result)
    return filled(
        "notebook.html",
        answer=wording.answer(result),
        runs=list(result.summary["results"]),
        groups=headline(result),
        advice=advice.steps(result),
        caveats=wording.caveats(result) + wording.other_names(result),
        setup={topic: setup[topic] for topic in _OF_THE_MODEL if topic in setup},
    )


def new_axes(axes: Axes | None) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot  # so that a notebook shows the figure

    return pyplot.subplots(layout="constrained")[1]


def plot_column(result: RunData, column: str, date: str | None, axes: Axes | None) -> Axes:
    curves = _day_curves(result, date) if date else _period_curves(result)
    known = next(iter(curves.values())).select_dtypes("number").columns
    if column in known and all(table[column].isna().all() for table in curves.values()):
        raise InputError(f"{column} is unknown for this simulator. Declare external.stores.")
    if column not in known:
        raise InputError(f"There is no column '{column}'. {suggest(column, known)}")
    axes, named = new_axes(axes), labels.of(result)
    for name, table in curves.items():
        values = named.scale(column) * table[column]
        if not date:
            is_total = column in result.summary["results"]["reference"]
            values = values.resample("D").agg("sum" if is_total else "mean")
        axes.plot(values.index, values, color=labels.RUN_COLOURS[name], label=name)
    axes.set(
        xlabel=f"Standard time on {date}, h" if date else "Day", ylabel=named.axis_label(column)
    )
    if not date:  # full dates overlap
        ticks = axes.xaxis.get_major_locator()
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    axes.legend()
    return axes


def _period_curves(result: RunData) -> dict[str, pd.DataFrame]:
    tables = {run: result.tables.get(f"{run}_hourly") for run in result.summary["results"]}
    return {
        run: table.set_index(table["time"].dt.tz_localize(None))
        for run, table in tables.items()
        if table is not None
    }


def _day_curves(result: RunData, date: str) -> dict[str, pd.DataFrame]:
    """Without representative days, a closed loop has every day of its period."""
    dates = [day["date"] for day in result.summary["representative_days"]]
    fault = f"is no representative day. Choose from: {', '.join(dates) or 'none'}"
    if by_hour := not dates and "closed_loop_hourly" in result.tables:
        dates = list(result.tables["reference_daily"]["date"])
        fault = f"is not in the period. Choose from {dates[0]} to {dates[-1]}"
    found = next((known for known in dates if known.endswith(date)), None)
    if found is None:
        raise InputError(f"{date} {fault}.")
    if by_hour:
        days = {run: table.loc[found] for run, table in _period_curves(result).items()}
        return {run: day.set_index(day["time"].dt.hour) for run, day in days.items()}
    day = result.tables["day_series"].query("date == @found")
    hours = day["time"].dt.hour + day["time"].dt.minute / 60
    return dict(iter(day.set_index(hours).groupby("control", sort=False)))
