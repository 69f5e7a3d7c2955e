"""The comparison report of a study, from its table alone."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from whitebox_mpc.reports import labels
from whitebox_mpc.reports.comparison import UNKNOWN, decimals_for, is_shown, net_of_export, number
from whitebox_mpc.reports.templating import filled

if TYPE_CHECKING:
    from whitebox_mpc.reports.canvas import Picture

_SHOWN = ("period_objective", *labels.OUTCOMES, labels.ANNUITY, *labels.COMFORT, labels.STORED)
_DRAWN = ("period_objective", *labels.OUTCOMES, "discomfort_kh", labels.WARMTH)
#: By the start of its columns' names, a section's title and note.
_CAVEATS = {
    "owed_": (
        "Owed at the end",
        "What the reference controller incurs more in the look-ahead after the closed loop than "
        "after its own run. It reduces the saving; a negative amount is banked.",
    ),
    "hold_out_": (
        "Error of the planner's model",
        "The plant is a simulator, and the planner had only its own model. That was calibrated "
        "before the period; these are its RMS errors up to a day ahead, on days held out.",
    ),
    "failed_plans_": (
        "Failed plans",
        "Where the simulator failed on many candidate plans, better ones may have been missed.",
    ),
}
_MOST_DRAWN, _MOST_LISTED = 60, 200
_LETTER_IN = 0.075


def render_study(name: str, table: pd.DataFrame) -> str:
    keys = [key for key in table.columns[1 : table.columns.get_loc("status")] if key != "seed"]
    table = table.assign(setting=_setting_names(table[keys]))
    cases = table.drop_duplicates("case")
    failed = cases.loc[cases["status"] == "failed", ["setting", "error"]]
    settings = list(dict.fromkeys(table.loc[table["status"] == "done", "setting"]))
    listed = table[table["setting"].isin(settings[:_MOST_LISTED])]
    index = ["setting", "case"]
    runs = {
        run: rows.drop_duplicates(index).set_index(index).select_dtypes("number")
        for run, rows in listed.groupby("run")
    }
    return filled(
        "study.html",
        name=name,
        keys=keys,
        counts=cases["status"].value_counts().to_dict(),
        failures=failed.head(_MOST_LISTED).to_numpy().tolist(),
        unlisted=max(len(settings) - _MOST_LISTED, 0),
        sections=_sections(runs) if runs else [],
    )


def _setting_names(varied: pd.DataFrame) -> list[str]:
    """Name each row. Text speaks for itself in a column that every case fills."""

    def word(key: str, value: object) -> str:
        if isinstance(value, str):
            return value if is_filled[key] else f"{key} = {value}"
        is_flag = isinstance(value, bool | np.bool_)
        return f"{key} = {str(value).lower() if is_flag else format(value, '.10g')}"

    is_filled = varied.notna().all()
    rows = (zip(varied, row, strict=True) for row in varied.astype(object).to_numpy())
    return [", ".join(word(k, v) for k, v in row if pd.notna(v)) or "unchanged" for row in rows]


def _sections(runs: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    reference, sections = runs["reference"], []
    named = labels.of_catalogue()
    shown, performance = _present(runs, _SHOWN), _present(runs, named.performance())
    clustered = _present(runs, named.clustered())
    leads = _leading(runs)
    warmth_note = named.notes(name for name in shown if name == labels.WARMTH)
    performance_note = " ".join(named.notes(performance))
    for how, lead in leads.items():
        tuned = runs.get("tuned", reference.iloc[:0])
        opponents = pd.concat((tuned, reference.drop(tuned.index)))
        change = lead[shown] - opponents.loc[lead.index, shown]
        note = (
            f"The strategy, {how}, less its own reference{', as tuned' * bool(len(tuned))}. "
            "Lower is better, but a negative stored change was borrowed, not saved."
        )
        note = " ".join([note, *warmth_note])
        sections.append(_section("Change against the reference", note, change, drawn=True))
        note = f"The strategy, {how}. {performance_note}"
        sections.append(_section("Performance", note, lead[performance]))
        for start, (title, note) in _CAVEATS.items():
            own = lead.loc[:, lead.columns.str.startswith(start)].dropna(how="all")
            sections.append(_section(title, note, own.dropna(axis=1, how="all")))
    if "tuned" in runs:
        change = runs["tuned"][shown] - reference.loc[runs["tuned"].index, shown]
        sections.append(_section("Change by tuning", "The tuned rules less the given.", change))
    if "extrapolated" in runs:
        objective = runs["extrapolated"][["reference_objective", "objective"]]
        note = "The weighted mean of the days' plans. Different objectives do not compare."
        sections.append(_section("Objective", note, objective))
    note = " ".join(["Prices are assumed.", *([] if leads else warmth_note)])
    sections.append(_section("Reference", note, reference[shown], drawn=not leads))
    note = "As above." if leads else performance_note
    sections.append(_section("Performance of the reference", note, reference[performance]))
    if {"closed_loop", "extrapolated"} <= runs.keys():
        outcomes = _present(runs, labels.OUTCOMES)
        errors = _errors(runs["extrapolated"], runs["closed_loop"], outcomes + clustered)
        note = "Against the closed loop."
        sections.append(_section("Error of the extrapolation", note, errors, unit="%"))
    if "extrapolated" in runs:
        note = "The reference's weighted days against its true period, before any correction."
        errors = _errors(runs["reference_days"], reference, clustered)
        sections.append(_section("Error of the representative days", note, errors, unit="%"))
    return [section for section in sections if section["columns"]]


def _leading(runs: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return each case's best account of the strategy. Some have only a closed loop."""
    none = runs["reference"].iloc[:0]
    loops, estimates = runs.get("closed_loop", none), runs.get("extrapolated", none)
    leads = {
        "in closed loop": loops,
        "extrapolated from representative days": estimates[~estimates.index.isin(loops.index)],
    }
    return {how: cases for how, cases in leads.items() if len(cases)}


def _present(runs: dict[str, pd.DataFrame], names: tuple[str, ...]) -> list[str]:
    """Return the figures of the parts that some case has."""
    known = [name for name in names if name in runs["reference"]]
    values = {name: pd.concat([run[name] for run in runs.values()]).dropna() for name in known}
    return [n for n in known if (len(values[n]) or n == labels.STORED) and is_shown(n, values[n])]


def _errors(estimate: pd.DataFrame, truth: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Give no percentage of next to nothing, nor of what is left after a large credit."""
    truth = truth[truth.index.isin(estimate.index)]
    if truth.empty:
        return truth[[]]
    true, estimate = truth[names], estimate.loc[truth.index]
    base = true.abs().where(true.abs() >= 1)
    net = [net_of_export(case.dropna()) for _, case in truth.iterrows()]
    base = base.mask(np.array([[name in of_case for name in names] for of_case in net], bool))
    return (100 * (estimate[names] - true) / base).dropna(axis=1, how="all")


def _section(
    title: str, note: str, values: pd.DataFrame, unit: str = "", drawn: bool = False
) -> dict[str, Any]:
    if values.empty:
        return {"columns": []}
    if not unit:
        values = values * [labels.of_catalogue().scale(name) for name in values]
    by_setting = values.groupby(level="setting", sort=False)
    mean, low, high = by_setting.mean(), by_setting.min(), by_setting.max()
    digits = {name: 1 if unit else decimals_for(values[name]) for name in values}
    panels = [name for name in _DRAWN if name in values and drawn and len(mean) <= _MOST_DRAWN]

    def cell(setting: str, name: str) -> tuple[str, str]:
        if name == labels.STORED and np.isnan(mean.at[setting, name]):
            return UNKNOWN, ""
        middle, least, most = (
            number(table.at[setting, name], digits[name]) for table in (mean, low, high)
        )
        return middle, f"{least} to {most}" if least != most else ""

    return {
        "title": title,
        "note": note,
        "columns": [
            (labels.column(name).label, unit or labels.column(name).unit) for name in values
        ],
        "rows": [
            (setting, size, [cell(setting, name) for name in values])
            for setting, size in by_setting.size().items()
        ],
        "picture": _spread(title, mean[panels], low, high) if panels else None,
    }


def _spread(title: str, mean: pd.DataFrame, low: pd.DataFrame, high: pd.DataFrame) -> "Picture":
    from whitebox_mpc.reports import canvas  # a large study draws nothing, and saves its memory

    names = [name if len(name) <= 60 else f"…{name[-59:]}" for name in mean.index]
    left_in = 0.2 + _LETTER_IN * max(map(len, names))
    with canvas.report_style():
        figure, row = canvas.panels(mean.shape[1], 0.9 + 0.22 * len(mean), left_in=left_in)
        places = np.arange(len(mean))
        for axes, name in zip(row, mean, strict=True):
            axes.hlines(places, low[name], high[name], color=labels.SKY, linewidth=4)
            axes.plot(mean[name], places, "o", color=labels.BLUE, markersize=4)
            axes.axvline(0, color=labels.INK, linewidth=0.7)
            axes.set_yticks(places, names if axes is row[0] else [""] * len(names))
            axes.set_ylim(len(mean) - 0.5, -0.5)
            axes.locator_params(axis="x", nbins=3)
            canvas.name_axes(axes, labels.column(name).label, labels.column(name).unit)
        legend = [
            canvas.Key("Mean", labels.BLUE),
            canvas.Key("Range over seeds", labels.SKY, "line"),
        ]
        return canvas.picture(figure, f"{title}, for each setting", legend)
