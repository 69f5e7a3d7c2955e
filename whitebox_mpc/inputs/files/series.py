"""Which rows and which column of a table hold the one series that is wanted, and in which unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files.dates import is_clock
from whitebox_mpc.inputs.files.measures import Units, unit_in
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.table import Table, fold, read_table
from whitebox_mpc.inputs.files.time_columns import holds_dates, time_columns
from whitebox_mpc.inputs.recording import Recording
from whitebox_mpc.scenario.files import SeriesReading
from whitebox_mpc.units import Floats

_UNIT_COLUMN = re.compile(r"(maß)?einheit|units?|unit of measure(ment)?|uom")
_LABEL_COLUMN = re.compile(
    r"(.* )?(id|nr\.?|no\.?|index|status|quality)|column 1|unnamed.*|.*(nummer|number)"
)
_NO_VALUE_MARKS = (-999, -999.9, -9999)
_MOST_LISTED = 20


@dataclass(frozen=True)
class Series:
    """A recording in W or in EUR/kWh, and what it was read from."""

    recording: Recording
    column: str
    unit: str
    #: `rate`, `per-step`, `meter` or `price`.
    kind: str


def read_series_table(path: str, reading: SeriesReading, settings: str, units: Units) -> Table:
    """Read a table whose cells may carry their unit, as in `1.5 kWh`."""
    table = read_table(path, reading, settings)
    first_row = table.select(np.arange(1))
    for name in table.names:
        cell = re.fullmatch(r"[-+]?[\d.,]+(\s?[^\d\s]\S{0,7})", first_row.texts(name)[0])
        if cell and unit_in(cell[1], units):
            table = table.with_unit_in_name(name, cell[1])
    return table


def one_entity(table: Table, reading: SeriesReading) -> tuple[Table, str] | None:
    """Return the rows of one entity and its name, if this is a Home Assistant history."""
    if not {"entity id", "state"} <= set(map(fold, table.names)):
        return None
    cells = table.texts("entity_id")
    entities = list(dict.fromkeys(cells))
    wanted = fold(reading.column or "state")
    if wanted == "state" and len(entities) > 1:
        raise InputError(
            f"{table.source} holds {len(entities)} entities. Set {table.setting('column')} to one "
            f"of: {listed(entities)}."
        )
    for entity in entities:
        if wanted in ("state", fold(entity), fold(entity.partition(".")[2])):
            return table.select(cells == entity), entity
    raise InputError(
        f"{table.source} has no entity '{reading.column}' ({table.setting('column')}). "
        f"{suggest(str(reading.column), entities)}"
    )


def choose_column(
    table: Table, reading: SeriesReading, units: Units, telling_name: str
) -> tuple[str, list[str]]:
    """Return the one column that fits by its content, unit or name, and a note if others might."""
    if sum(map(is_clock, table.names)) > 2:
        raise InputError(
            f"{table.source} has a column for each time of day. Export one row for each time."
        )
    if reading.column is not None:
        return table.find(reading.column), []
    times = time_columns(table, reading)
    others = [name for name in table.names if name not in times and not holds_dates(table, name)]
    numeric = [name for name in others if any(map(is_number, table.sample(name)))]
    if not numeric:
        # Reading the likeliest column names the cell that is at fault.
        for name in [name for name in others if unit_in(name, units)] or others[-1:]:
            table.numbers(name)
        raise InputError(
            f"{table.source} has no column with numbers; it has {listed(table.names)}. Check that "
            f"it is the right file, or set {table.setting('separator')}."
        )
    found = [name for name in numeric if not _is_label(table, name)] or numeric
    candidates = found
    if len(found) > 1:
        named = [name for name in found if re.search(telling_name, fold(name))]
        with_unit = [name for name in found if unit_in(name, units)]
        found = [name for name in named if name in with_unit] or (
            with_unit + named if with_unit or named else found
        )
    if len(found) > 1:
        raise InputError(
            f"{table.source} has several columns of values. Set {table.setting('column')} to one "
            f"of: {listed(candidates)}."
        )
    note = f"of {len(candidates)} columns, '{found[0]}' is read ({table.setting('column')})."
    return found[0], [note] * (len(candidates) > 1)


def _is_label(table: Table, name: str) -> bool:
    is_serial = re.fullmatch(r"\d{7,}", " ".join(table.sample(name)))  # the same in every row
    return bool(is_serial or _LABEL_COLUMN.fullmatch(fold(name)))


def values_of(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    values[np.isin(values, _NO_VALUE_MARKS)] = np.nan
    if np.isnan(values).all():
        raise InputError(
            f"{table.source} has no values in column '{column}'. Export it again, or set "
            f"{table.setting('column')}."
        )
    if (huge := np.abs(values) > 1e15).any():
        row = int(huge.argmax())
        raise table.fault(row, f"{values[row]:g} is no measured value. Leave the cell empty.")
    return values


def stated_unit(table: Table, reading: SeriesReading, column: str, units: Units) -> str | None:
    """Return the unit from the settings, the column's name, a column of units or a title row."""
    if reading.unit is not None:
        if (unit := unit_in(reading.unit, units)) and len(reading.unit.split()) <= 3:
            return unit
        raise InputError(
            f"{table.setting('unit')} = '{reading.unit}' does not fit this file's use. "
            f"Choose from: {', '.join(units)}."
        )
    if unit := unit_in(column, units):
        return unit
    for name in table.names:
        if _UNIT_COLUMN.fullmatch(fold(name)):
            found = {unit_in(cell, units) for cell in set(table.texts(name)) if cell}
            if len(found) > 1:
                raise InputError(
                    f"{table.source} mixes units in column '{name}'. Export one quantity only."
                )
            return next(iter(found), None)
    if (bracket := re.search(r"\[(\D.{0,11})\]|\((°.|%|\S+/\S+)\)", column)) is not None:
        raise InputError(
            f"{table.source}: column '{column}' is in {bracket[1] or bracket[2]}, which does not "
            f"fit. Set {table.setting('column')} to another, or {table.setting('unit')} to one of: "
            f"{', '.join(units)}."
        )
    titles = (line for line in table.preamble if re.match(r"\W*(einheit|unit)\b", fold(line)))
    return unit_in(next(titles, ""), units)


def only_plausible(
    table: Table, column: str, means: Mapping[str, float], usual: tuple[float, float], measure: str
) -> tuple[str, str]:
    """Return the one unit under which the mean is usual, and a note that says so."""
    # Over an hour, W and Wh are the same.
    distinct = {f"{mean:.6g}": unit for unit, mean in reversed(list(means.items()))}
    fitting = [unit for unit in distinct.values() if usual[0] <= means[unit] <= usual[1]][::-1]
    setting = table.setting("unit")
    if len(fitting) != 1:
        choices = ", ".join(
            f"{unit} (mean {means[unit]:.4g} {measure})" for unit in fitting or means
        )
        raise InputError(
            f"{table.source} names no unit for '{column}'. Set {setting}, such as to: {choices}."
        )
    return fitting[0], (
        f"it names no unit; only {fitting[0]} gives a usual mean, {means[fitting[0]]:.4g} "
        f"{measure} ({setting})."
    )


def start_note(table: Table) -> str:
    return f"each time is taken as the start of its interval ({table.setting('stamp')})."


def listed(names: list[str] | tuple[str, ...]) -> str:
    shown = ", ".join(f"'{name[:70]}'" for name in names[:_MOST_LISTED])
    return shown + ", ..." * (len(names) > _MOST_LISTED)
