"""From a table as it is laid out for the eye to one with a row for each time and bare numbers."""

import os
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from whitebox_mpc.inputs.files import limits
from whitebox_mpc.inputs.files.dates import is_clock, is_date
from whitebox_mpc.inputs.files.names import LABEL_NAME, fold, unnumbered
from whitebox_mpc.inputs.files.numbers import is_missing, is_number
from whitebox_mpc.inputs.files.table import Table, listed, read_table
from whitebox_mpc.inputs.files.time_columns import holds_dates, holds_times_of_day
from whitebox_mpc.scenario.files import Reading

_CELL_WITH_UNIT = re.compile(
    r"[-+]?(?P<before>[€$£]|[A-Z]{3}(?=\s)|kr\.?)?\s?[-+]?\d[\d.,]*+\s?"
    r"(?P<after>(?:[€$£%¢]|°?[^\W\d]{1,5}[23²³]?\.?)?(?:/\S{1,4})?)"
)
_HOUR_NAME = re.compile(r"(?:h|he|hr|hour|hora|ora|stunde|uur)? ?(\d\d?)[ab]?")


def read_time_table(
    path: str | os.PathLike[str], reading: Reading, settings: str, wanted: Sequence[str]
) -> Table:
    """Read a supplier's or a weather service's table. `wanted` are the columns that are set."""
    table = read_table(path, reading, settings)
    table = _one_of_side_by_side(table, [*filter(None, [reading.time_column]), *wanted])
    return _with_units_in_names(_with_a_row_for_each_time(table))


def holds_numbers(table: Table, name: str) -> bool:
    return any(map(is_number, table.sample(name))) and not holds_dates(table, name)


def _one_of_side_by_side(table: Table, wanted: list[str]) -> Table:
    """Of tables that stand side by side with times of their own, keep the wanted or longest."""
    starts: list[int] = []
    has_values = True
    for place, name in enumerate(table.names):
        if has_values and holds_dates(table, name):
            starts, has_values = [*starts, place], False
        has_values = has_values or holds_numbers(table, name)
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
    """Unfold a table that has a row for each day and a column for each time of day."""
    times = {name: unnumbered(name) for name in table.names if is_clock(unnumbered(name))}
    time_name = "time"
    if len(times) < 3:
        hours = ((name, _HOUR_NAME.fullmatch(fold(unnumbered(name)))) for name in table.names)
        times, time_name = {name: hour[1] for name, hour in hours if hour}, "hour"
        if not 24 <= len(times) <= 25 or any(holds_times_of_day(table, x) for x in table.names):
            return table
    limits.check_count(table.source, len(table) * len(times), limits.MOST_ROWS, "values")
    others = [name for name in table.names if name not in times]
    sums = [x for x in others if holds_numbers(table, x) and not LABEL_NAME.fullmatch(fold(x))]
    values = np.column_stack([table.texts(name) for name in times])
    kept = np.ones(values.shape, dtype=bool)
    for column, (name, time) in enumerate(times.items()):
        if time == "25" or list(times.values()).index(time) < column < len(times) - 1:
            # The hour that comes twice has a column of its own, which is empty on other days.
            kept[:, column] = [not is_missing(cell) for cell in table.texts(name)]
    rows, places = np.nonzero(kept)
    columns = {name: table.texts(name)[rows] for name in others if name not in sums}
    columns[time_name] = np.array(list(times.values()), dtype=object)[places]
    columns["value"] = values[kept]
    notes = [f"beside the times of day, {listed(sums)} is not read."] * bool(sums)
    return table.rebuilt(columns, rows).noted(*notes)


def _with_units_in_names(table: Table) -> Table:
    """Read cells such as `1.5 kWh` and `€ 0.25`."""
    first_cells = {name: table.sample(name)[:1] for name in table.names}
    for name, cell in ((name, cells[0]) for name, cells in first_cells.items() if cells):
        match = _CELL_WITH_UNIT.fullmatch(cell)
        if match and (match["before"] or match["after"]) and not is_date(cell):
            table = table.with_unit_in_name(name, match["before"] or "", match["after"])
    return table
