"""Figures of one representative day, from its series under the reference and the strategy."""

import math

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.patches import Polygon

from whitebox_mpc.reports import canvas, labels
from whitebox_mpc.reports.canvas import ByControl, Key, Picture
from whitebox_mpc.units import Floats

_DAY_H = 24
_TANK_PREFIX = "tank_c_at_"
_TANK_COLOURS = "inferno"
_TANK_ROUNDING_K = 5
_CONTROL_COLOURS = (labels.REFERENCE_COLOUR, labels.STRATEGY_COLOUR)


def dispatch(series: ByControl, flows: labels.Balance) -> Picture | None:
    shown = canvas.present(series, flows.supply + flows.use)
    if not shown:
        return None
    figure, row = canvas.panels(len(series), 2.3)
    for axes, (control, table) in zip(row, series.items(), strict=True):
        step_h = _DAY_H / len(table)
        for colour, inner_kwh, outer_kwh in canvas.layers(table, flows, shown):
            corners = np.vstack([_stairs(outer_kwh / step_h), _stairs(inner_kwh / step_h)[::-1]])
            # add_patch would find the limits segment by segment, in Python.
            axes.add_artist(Polygon(corners, facecolor=colour, linewidth=0))
            axes.update_datalim(corners)
        axes.autoscale_view()
        axes.axhline(0, color=labels.INK, linewidth=0.7)
        _over_the_day(axes, f"{flows.title}: {control}", "Power (kW)")
    canvas.share_scale(row)
    alt = f"{flows.title} supplied and used over the day: {' beside '.join(series)}"
    return canvas.picture(figure, alt, canvas.legend_of(shown))


def tank(series: ByControl) -> Picture | None:
    names = sorted(name for name in next(iter(series.values())) if name.startswith(_TANK_PREFIX))
    if not names:
        return None
    profiles_c = {control: table[names].to_numpy().T for control, table in series.items()}
    steps = np.array(list(profiles_c.values())) / _TANK_ROUNDING_K
    low_c = _TANK_ROUNDING_K * math.floor(steps.min())
    high_c = _TANK_ROUNDING_K * (math.floor(steps.max()) + 1)
    colours = matplotlib.colormaps[_TANK_COLOURS]
    figure, row = canvas.panels(len(series), 2.0)
    for axes, (control, profile_c) in zip(row, profiles_c.items(), strict=True):
        axes.imshow(
            colours((profile_c - low_c) / (high_c - low_c), bytes=True),
            extent=(0, _DAY_H, 0, 100),
            origin="lower",
            aspect="auto",
            interpolation="none",
        )
        axes.set_yticks([0, 50, 100])
        axes.grid(visible=False)
        _over_the_day(axes, f"Tank: {control}", "Height (%)")
    canvas.share_scale(row)
    scale = ", ".join(to_hex(colours(share)) for share in np.linspace(0, 1, 11))
    key = Key("Water temperature", scale, "scale", (f"{low_c} °C", f"{high_c} °C"))
    alt = f"Tank temperature by height and time: {' beside '.join(series)}"
    return canvas.picture(figure, alt, [key])


def states(series: ByControl, has_battery: bool) -> Picture:
    """Draw the room's temperature, and the battery's state of charge if there is one."""
    figure, (room, *battery) = canvas.panels(1 + has_battery, 2.0, gap_in=0.8)
    first = next(iter(series.values()))
    ends_h = np.linspace(0, _DAY_H, len(first) + 1)[1:]  # readings are taken at an interval's end
    set_point = labels.column("room_set_point_c")
    hours, set_point_c = _stairs(first["room_set_point_c"].to_numpy()).T
    room.plot(hours, set_point_c, "--", color=set_point.colour, linewidth=1)
    legend = []
    for (control, table), colour in zip(series.items(), _CONTROL_COLOURS, strict=True):
        room.plot(ends_h, table["room_c"].to_numpy(), color=colour)
        for axes in battery:
            axes.plot(ends_h, 100 * table["battery_soc"].to_numpy(), color=colour)
        legend.append(Key(control, colour, "line"))
    _over_the_day(room, "Room", "Temperature (°C)")
    for axes in battery:
        axes.set_ylim(-4, 104)
        axes.set_yticks([0, 50, 100])
        _over_the_day(axes, "Battery", "State of charge (%)")
    alt = "Room temperature and set point" + (", and battery state of charge" * has_battery)
    return canvas.picture(figure, alt, [*legend, Key(set_point.label, set_point.colour, "dashed")])


def convergence(history: pd.DataFrame, reference_cost: float | None) -> Picture | None:
    if history.empty:
        return None
    figure, (axes,) = canvas.panels(1, 2.4, width_in=4.8)
    axes.plot(
        history["evaluations"].to_numpy(),
        history["cost"].to_numpy(),
        "o-",
        drawstyle="steps-post",
        color=labels.STRATEGY_COLOUR,
        markevery=[-1],
        markersize=4,
    )
    legend = [Key("Best plan so far", labels.STRATEGY_COLOUR, "line")]
    if reference_cost is not None:
        axes.axhline(reference_cost, color=labels.REFERENCE_COLOUR, linestyle="--", linewidth=1.2)
        legend.append(Key("Reference", labels.REFERENCE_COLOUR, "dashed"))
    canvas.name_axes(axes, "Convergence of the day's first plan", "Evaluations", "Objective")
    return canvas.picture(figure, "Best objective value against evaluations", legend)


def _stairs(values: Floats) -> Floats:
    """Return the corners of a day's step curve. Level stretches need none, which saves bytes."""
    starts = np.flatnonzero(np.diff(values.round(3), prepend=np.inf))
    edges_h = np.append(starts, len(values)) * _DAY_H / len(values)
    return np.column_stack([edges_h.repeat(2)[1:-1], values[starts].repeat(2)])


def _over_the_day(axes: Axes, title: str, y_label: str) -> None:
    axes.set_xlim(0, _DAY_H)
    axes.set_xticks(range(0, _DAY_H + 1, 6))
    canvas.name_axes(axes, title, "Standard time (h)", y_label)
