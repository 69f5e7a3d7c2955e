"""Figures of the whole period: emissions, balances, stores and clusters."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from whitebox_mpc.reports import canvas, labels
from whitebox_mpc.reports.canvas import ByControl, Picture
from whitebox_mpc.reports.comparison import decimals_for, number
from whitebox_mpc.units import DAY_H, KILO

#: A period of up to this many days is balanced by day, as it has too few months to compare.
MOST_DAILY_BARS = 45
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEATHER = ("temp_air_c", "ghi_w_m2")
#: Longer tick labels would run into the label of the axis.
_MOST_KWH_ON_AN_AXIS = 9000
_HALF_BAR = 0.38
#: A longer curve is thinned to about this many points.
_MOST_POINTS = 1500
_CLUSTER_COLOURS = (labels.BLUE, labels.ORANGE, labels.GREEN, labels.PINK, labels.SKY, labels.RED)
_CLUSTER_MARKERS = "os^Dv"  # five against six colours, so that no pair of them comes twice


def emissions(co2_kg: Mapping[str, float], colours: list[str]) -> Picture:
    """Draw a bar for the yardstick, and then one in each colour for the runs."""
    figure, (axes,) = canvas.panels(1, 0.75 + 0.32 * len(co2_kg))
    box = axes.get_position()
    axes.set_position((0.2, box.y0, box.x1 - 0.2, box.height))
    values = list(co2_kg.values())
    texts = [f"{number(value, decimals_for(values))} kg" for value in values]
    for i, value in enumerate(values[1:], start=1):
        if values[0] > 0:
            texts[i] += f" ({number(100 * (value / values[0] - 1), 0, '+')} %)"
    axes.bar_label(
        axes.barh(list(co2_kg), values, 0.65, color=[labels.SILVER, *colours]), texts, padding=5
    )
    axes.margins(x=0.25)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    canvas.name_axes(axes, "", labels.axis_label("co2_kg"))
    amounts = "; ".join(f"{name} {text}" for name, text in zip(co2_kg, texts, strict=True))
    return canvas.picture(figure, f"Emissions: {amounts}")


def balance(hourly: ByControl, flows: labels.Stack, by_day: bool) -> Picture | None:
    shown = canvas.present(hourly, flows.supply + flows.use)
    if not shown:
        return None
    interval = "day" if by_day else "month"
    figure, row = canvas.panels(len(hourly), 2.9)
    by_control = {control: _sums(table, shown, by_day) for control, table in hourly.items()}
    # On either side.
    most_kwh = max(sums.abs().sum(axis=1).max() for sums in by_control.values()) / 2
    unit, kwh_per_unit = ("MWh", KILO) if most_kwh >= _MOST_KWH_ON_AN_AXIS else ("kWh", 1)
    for axes, (control, sums_kwh) in zip(row, by_control.items(), strict=True):
        sums = sums_kwh / kwh_per_unit
        x = np.arange(len(sums))[:, None] + _HALF_BAR * np.array([-1, 1, 1, -1])
        for colour, inner, outer in canvas.layers(sums, flows, shown):
            corners = np.dstack([x, np.column_stack([inner, inner, outer, outer])])
            axes.add_collection(PolyCollection(list(corners), facecolor=colour, linewidth=0))
        axes.autoscale_view()
        axes.set_xlim(-0.7, len(sums) - 0.3)
        axes.axhline(0, color=labels.INK, linewidth=0.7)
        axes.grid(visible=False, axis="x")
        tick_dates(axes, dict(enumerate(sums.index)), by_day, most=12 // len(hourly))
        canvas.name_axes(axes, f"{flows.title}: {control}", "", f"{unit} per {interval}")
    subject = f"{flows.title} supplied and used per {interval}"
    return canvas.side_by_side(figure, hourly, subject, canvas.legend_of(flows, shown))


def _sums(hourly: pd.DataFrame, names: list[str], by_day: bool) -> pd.DataFrame:
    starts = hourly["time"].dt.tz_localize(None).dt.to_period("D" if by_day else "M")
    return hourly[names].groupby(starts).sum()


def store(hourly: ByControl, names: Sequence[str], named: labels.Labels) -> Picture:
    """Draw the readings of a store that carries energy from one season to the next."""
    first = next(iter(hourly.values()))
    figure, row = canvas.panels(len(names), 2.4, gap_in=0.6)
    legend = canvas.control_keys(hourly)
    kept = np.arange(len(first))[:: math.ceil(len(first) / _MOST_POINTS)]
    for axes, name in zip(row, names, strict=True):
        for key in legend:
            values = named.scale(name) * hourly[key.label][name].to_numpy()
            axes.plot((kept + 1) / DAY_H, values[kept], color=key.colour, linewidth=1.2)
        bottom, top = axes.get_ylim()
        top = max(1.05 * top, 1)  # a reading that stays at zero needs no fine scale
        axes.set_ylim(min(bottom, -0.03 * top), top)
        over_the_period(axes, first, most_ticks=max(12 // len(names), 2))
        canvas.name_axes(axes, named.axis_label(name))
    alt = f"{', '.join(named.column(name).label for name in names)}: {' and '.join(hourly)}"
    return canvas.picture(figure, alt, legend)


def over_the_period(axes: Axes, hourly: pd.DataFrame, most_ticks: int) -> None:
    """Put dates on an axis that counts the days from the period's start."""
    days = hourly["time"].iloc[::DAY_H]
    by_day = len(days) <= 2 * MOST_DAILY_BARS
    dates = {i: date for i, date in enumerate(days) if by_day or date.day == 1}
    tick_dates(axes, dates, by_day, most_ticks)
    axes.set_xlim(0, len(days))


def clusters(daily: pd.DataFrame, named: Sequence[str]) -> Picture:
    """Draw each day in the colour of its representative. Those not `named` are one grey group."""
    has_weather = set(_WEATHER) <= set(daily)
    figure, (*weather, calendar) = canvas.panels(
        1 + has_weather, 3.4, gap_in=1.15, left_in=canvas.LEFT_IN if has_weather else 1.15
    )
    is_medoid = (daily["date"] == daily["represented_by"]).to_numpy()
    groups = {date: (daily["represented_by"] == date).to_numpy() for date in named}
    colours = dict(zip(named, cycle(_CLUSTER_COLOURS)))
    others = ~daily["represented_by"].isin(named).to_numpy()
    if others.any():
        groups["Others"], colours["Others"] = others, labels.SILVER
    for level, (name, marker) in enumerate(zip(groups, cycle(_CLUSTER_MARKERS))):
        colour = colours[name]
        for kept, size, edge, layer in ((~is_medoid, 4, "none", 2), (is_medoid, 9, labels.INK, 3)):
            days = np.flatnonzero(groups[name] & kept)
            if name == "Others":
                size, layer = min(size, 5), 1
            style: dict[str, Any] = {"color": colour, "ms": size, "mec": edge, "zorder": layer}
            calendar.plot(days, 0 * days + level, marker, **style)
            for axes in weather:
                axes.plot(*daily[list(_WEATHER)].to_numpy()[days].T, marker, **style)
    for axes in weather:
        canvas.name_axes(axes, "Days by weather", *map(labels.axis_label, _WEATHER))
    canvas.name_axes(calendar, "Days by date, in the row of their representative")
    calendar.set_yticks(range(len(groups)), list(groups))
    calendar.set_ylim(len(groups) - 0.5, -0.5)
    by_day = len(daily) <= 2 * MOST_DAILY_BARS
    dates = enumerate(pd.to_datetime(daily["date"], format="ISO8601"))
    tick_dates(calendar, {i: date for i, date in dates if by_day or date.day == 1}, by_day, 6)
    return canvas.picture(figure, "Every day by weather and by date, grouped in clusters")


def tick_dates(axes: Axes, dates: Mapping[int, pd.Timestamp], by_day: bool, most: int) -> None:
    """Label some of the dates, and the year where it changes. Month names ignore the locale."""
    positions = list(dates)[:: math.ceil(len(dates) / most)]
    texts, year = [], None
    for position in positions:
        date = dates[position]
        text = f"{date.day} {_MONTHS[date.month - 1]}" if by_day else _MONTHS[date.month - 1]
        texts.append(text if date.year == year else f"{text}\n{date.year}")
        year = date.year
    axes.set_xticks(positions, texts)
