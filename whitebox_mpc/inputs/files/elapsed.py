"""A time that is counted from 1 January, as simulators write it."""

import re

import numpy as np

from whitebox_mpc.inputs.files import dates
from whitebox_mpc.inputs.files.names import fold
from whitebox_mpc.inputs.files.numbers import is_number, printed_number
from whitebox_mpc.inputs.files.table import Table, quote
from whitebox_mpc.units import DAY_S, HOUR_S, Floats

_UNITS_S = {"s|secs?|seconds?|sekunden": 1, "min|minutes?": 60, "h|hours?|stunden": HOUR_S}
_NAME = re.compile(
    r"(?:(?:sim(?:ulation)? ?)?time|zeit|t|(?=sec))(?: ?[\[(/]? ?(?:in )?(?P<unit>[a-z]+)[\])]?)?"
)
#: A warm-up may begin in the year before, and a run may last some years.
_RANGE_S = (-366 * DAY_S, 10 * 366 * DAY_S)
#: Under a name without a unit, smaller steps number the rows or the hours.
_LEAST_STEP_S = 10
#: Excel's days are such numbers too, and have steps of at most a month.
_LONGEST_EXCEL_STEP = 31


def elapsed_unit_s(table: Table, name: str, is_chosen: bool = False) -> int | None:
    """Return the seconds in one of the column's units, if it counts time from 1 January."""
    if not ((named := _NAME.fullmatch(fold(name))) or is_chosen):
        return None
    if len(cells := table.sample(name)) < 2 or not table.mostly(name, is_number):
        return None
    stated = named and named["unit"]
    unit_s = next((s for text, s in _UNITS_S.items() if re.fullmatch(text, stated or "")), None)
    counts = np.array([x for x in map(printed_number, cells) if x is not None])
    if counts.size < 2 or not _RANGE_S[0] <= np.median(counts) * (unit_s or 1) <= _RANGE_S[1]:
        return None
    if unit_s:
        return unit_s
    steps = np.diff(counts)
    step = abs(np.median(steps))
    is_other = (
        (stated and not is_chosen)
        or max((steps > 0).mean(), (steps < 0).mean()) < 0.9
        or step < _LEAST_STEP_S
        or (step <= _LONGEST_EXCEL_STEP and dates.is_excel_day(cells[0]))
        or table.mostly(name, lambda cell: dates.is_date(re.sub(r"[.,]0+$", "", cell)))
        or step * len(table) * 60 / DAY_S in (365, 366)  # a year of minutes
    )
    return None if is_other else 1


def elapsed_s(table: Table, name: str, unit_s: int) -> Floats:
    seconds = table.numbers(name) * unit_s
    for row in np.flatnonzero(~((seconds >= _RANGE_S[0]) & (seconds <= _RANGE_S[1])))[:1]:
        raise table.fault(
            int(row),
            f"{quote(table.texts(name)[row])} in column '{name}' is no time since 1 January. Mend "
            "or remove that row.",
        )
    # Hours with four decimals, and a solver's events, are a little off the second.
    return seconds.round()
