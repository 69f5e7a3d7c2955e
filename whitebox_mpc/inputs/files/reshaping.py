"""From a table as it is laid out for the eye to one with a row for each time and bare numbers."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from whitebox_mpc.inputs.files import size_limits
from whitebox_mpc.inputs.files.dates import is_clock, is_date
from whitebox_mpc.inputs.files.names import LABEL_NAME, fold, unnumbered
from whitebox_mpc.inputs.files.numbers import QUANTITY, are_filled
from whitebox_mpc.inputs.files.shapes import Texts
from whitebox_mpc.inputs.files.table import Table, listed
from whitebox_mpc.scenario.files import ReadOptions
from whitebox_mpc.units import Flags

_HOUR_NAME = re.compile(r"(?:h|he|hr|hour|hora|ora|stunde|uur)? ?(\d\d?(?: ?- ?\d\d?)?) ?[abh]?")
_HALF_DAY = re.compile(r"^(\d\d?) ?([ap]m)$", re.IGNORECASE)
_HEAD = re.compile(r"(?P<text>.+?)(?P<unit> ?[\[(].*[\])])?")


def reshaped(table: Table, reading: ReadOptions, wanted: Sequence[str]) -> Table:
    """`wanted` are the columns that are set."""
    table = _one_of_side_by_side(table, [*filter(None, [reading.time_column]), *wanted])
    return _with_units_in_names(_with_a_row_for_each_time(table))


def _one_of_side_by_side(table: Table, wanted: list[str]) -> Table:
    """Of tables that stand side by side with times of their own, keep the wanted or longest."""
    starts: list[int] = []
    has_values = True
    for place, name in enumerate(table.names):
        if has_values and table.holds_dates(name):
            starts, has_values = [*starts, place], False
        has_values = has_values or table.holds_numbers(name)
    starts = starts if has_values else starts[:-1]
    if len(starts) < 2:
        return table
    times = [table.texts(table.names[start]) for start in starts]
    lengths = [int((cells != "").sum()) for cells in times]
    twins = len({unnumbered(table.names[start]) for start in starts}) == 1
    if all((cells == times[0]).all() for cells in times) or not (twins or np.ptp(lengths)):
        return table
    sides = [table.between(*ends) for ends in pairwise([0, *starts[1:], len(table.names)])]
    named = [side for name in wanted for side in sides if _has(table, side, name)]
    side = named[0] if named else sides[int(np.argmax(lengths))]
    filled = np.any([side.texts(name) != "" for name in side.names], axis=0)
    others = [name for name in table.names if name not in side.names]
    skipped = sum(lengths) - lengths[[x.names for x in sides].index(side.names)]
    return side.select(filled).noted(
        f"it has {len(sides)} tables side by side; {skipped} row(s) under {listed(others)} are "
        f"skipped ({table.setting('time_column')})."
    )


def _has(table: Table, side: Table, name: str) -> bool:
    fitting = [known for known in table.names if fold(known).startswith(fold(name))]
    return bool(fitting) and min(fitting, key=len) in side.names


def _with_a_row_for_each_time(table: Table) -> Table:
    """Unfold a table that has days in one direction and times of day in the other."""
    heads = {name: match for name in table.names if (match := _HEAD.fullmatch(unnumbered(name)))}
    times = {name: head["text"] for name, head in heads.items()}
    days = {name: text for name, text in times.items() if is_date(text)}
    if len(days) > 1 and table.holds_clocks(table.names[0]):
        values = np.concatenate([table.texts(name) for name in days])
        rows = np.tile(np.arange(len(table)), len(days))
        dates = np.repeat(np.array(list(days.values()), dtype=object), len(table))
        clocks = table.texts(table.names[0])[rows]
        columns = {"date": dates, table.names[0]: clocks, "value": values}
        return _noting_unread(table, [*days, table.names[0]]).rebuilt(columns, rows)
    clocks_in_names = {name: _HALF_DAY.sub(r"\1:00 \2", text) for name, text in times.items()}
    times, time_name = {name: x for name, x in clocks_in_names.items() if is_clock(x)}, "time"
    if len(times) < 3:
        hours = ((name, _HOUR_NAME.fullmatch(fold(text))) for name, text in clocks_in_names.items())
        times, time_name = {name: hour[1] for name, hour in hours if hour}, "hour"
        if not 24 <= len(times) <= 25 or any(table.holds_times_of_day(x) for x in table.names):
            return table
    size_limits.check_count(table.source, len(table) * len(times), size_limits.MOST_ROWS, "values")
    labels = [
        name
        for name in table.names
        if name not in times and (LABEL_NAME.fullmatch(fold(name)) or not table.holds_numbers(name))
    ]
    values = np.column_stack([table.texts(name) for name in times])
    rows, places = np.nonzero(_existing_times(values, list(times.values())))
    columns = {name: table.texts(name)[rows] for name in labels}
    columns[time_name] = np.array(list(times.values()), dtype=object)[places]
    columns["value" + (heads[next(iter(times))]["unit"] or "")] = values[rows, places]
    return _noting_unread(table, [*labels, *times]).rebuilt(columns, rows)


def _existing_times(values: Texts, times: list[str]) -> Flags:
    """Tell a day's cells from the empty ones that only a day with a change of the clock fills."""
    filled = are_filled(values)
    extra = np.array(
        [
            bool(re.match(r"25|24:(?!00$)", time)) or times.index(time) < column < len(times) - 1
            for column, time in enumerate(times)
        ]
    )
    kept = filled | ~extra
    unused = kept & ~np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    is_23_hours = 24 * unused.sum(axis=1, keepdims=True) == (~extra).sum()
    return kept & ~(unused & is_23_hours)


def _noting_unread(table: Table, read: list[str]) -> Table:
    unread = [name for name in table.names if name not in read and table.holds_numbers(name)]
    return table.noted(*[f"beside the days' values, {listed(unread)} is not read."] * bool(unread))


def _with_units_in_names(table: Table) -> Table:
    """Read cells such as `1.5 kWh` and `€ 0.25`."""
    first_cells = {name: cell for name in table.names for cell in table.sample(name)[:1]}
    for name, cell in first_cells.items():
        match = QUANTITY.fullmatch(cell)
        if match and (match["before"] or match["after"]) and not is_date(cell):
            table = table.with_unit_in_name(name, match["before"] or "", match["after"])
    return table
