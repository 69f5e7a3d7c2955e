"""The page of a calibration: what was learned, and how well the model follows each sensor."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from whitebox_mpc.reports import canvas, labels
from whitebox_mpc.reports.templating import templates
from whitebox_mpc.results.calibration import CalibrationData
from whitebox_mpc.units import DAY_S

_PANELS_IN_A_ROW, _ROW_HEIGHT_IN, _GAP_IN = 2, 2.0, 0.75
_MOST_POINTS = 1500


def render(calibration: CalibrationData) -> str:
    series = calibration.series
    series = series.iloc[:: -(-len(series) // _MOST_POINTS)]
    first = series["time"].iloc[0]
    days = ((series["time"] - first).dt.total_seconds() / DAY_S).to_numpy()

    def draw_parameter(axes: Axes, key: str) -> None:
        value, band = series[f"learned_{key}"], np.exp(2 * series[f"spread_{key}"])
        axes.fill_between(days, value / band, value * band, color=labels.SKY, alpha=0.35, lw=0)
        axes.plot(days, value, color=labels.BLUE)
        axes.axhline(calibration.parameters.loc[key, "start"], color=labels.GREY, ls="--")

    def draw_sensor(axes: Axes, name: str) -> None:
        measured, outliers = series[f"measured_{name}"], series[f"wild_{name}"] > 0
        axes.plot(days, measured.mask(outliers), color=labels.SILVER, lw=2.5)
        axes.plot(days, series[f"expected_{name}"], color=labels.BLUE, lw=0.8)
        axes.plot(
            days[outliers], measured[outliers].clip(*axes.get_ylim()), "x", color=labels.RED, ms=4
        )

    def rows(
        names: Sequence[str], draw: Callable[[Axes, str], None], legend: list[canvas.Key]
    ) -> list[canvas.Picture]:
        pictures = []
        for start in range(0, len(names), _PANELS_IN_A_ROW):
            shown = names[start : start + _PANELS_IN_A_ROW]
            figure, panels = canvas.panels(_PANELS_IN_A_ROW, _ROW_HEIGHT_IN, _GAP_IN)
            for axes, name in zip(panels, shown, strict=False):
                draw(axes, name)
                canvas.name_axes(axes, name, f"Days from {first:%Y-%m-%d %H:%M}")
            for axes in panels[len(shown) :]:
                axes.remove()
            is_last = shown[-1] == names[-1]
            pictures.append(canvas.picture(figure, ", ".join(shown), legend * is_last))
        return pictures

    with canvas.report_style():
        learned = rows(
            list(calibration.parameters.index),
            draw_parameter,
            [
                canvas.Key("Learned", labels.BLUE, "line"),
                canvas.Key("Two spreads", labels.SKY),
                canvas.Key("Start", labels.GREY, "dashed"),
            ],
        )
        fit = rows(
            list(calibration.sensors.index),
            draw_sensor,
            [
                canvas.Key("Measured", labels.SILVER, "line"),
                canvas.Key("Expected before the reading", labels.BLUE, "line"),
                canvas.Key("Outliers (crosses)", labels.RED),
            ],
        )
    page = templates().get_template("calibration.html")
    return page.render(calibration=calibration, learned=learned, fit=fit)
