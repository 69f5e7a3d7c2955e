"""Which columns of a table hold the time, and what their clock shows."""

import re
from collections.abc import Callable

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files import dates
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.shapes import Texts
from whitebox_mpc.inputs.files.table import Table, fold, quote
from whitebox_mpc.scenario.files import Reading
from whitebox_mpc.units import DAY_S

_TIME_NAME = re.compile(r"time|date|datum|zeit|stamp|epoch|unix|\b(ts|dt|utc|mtu|start|tag|day)\b")
_START_NAME = re.compile(r"\b(start|begin|beginn|anfang|von|from|ab)\b|^start|beginn")
_END_NAME = re.compile(r"\b(end|ende|ending|bis|to|until|till)\b|^end(time|date|zeit)")
_PART_NAMES = ("year|jahr|yyyy", "month|monat|mo", "day|tag|dy", "hour|stunde|hr|hh", "minute|min")
#: Excel counts days from 30 December 1899. The range is 1954 to 2119.
_EXCEL_1970_DAYS, _EXCEL_DAYS = 25569, (20_000, 80_000)
_MILLISECONDS_FROM = 1e11


def time_columns(table: Table, reading: Reading) -> list[str]:
    """Return one column with the time, or several with its parts, or none."""
    parts = [
        next((name for name in table.names if re.fullmatch(pattern, fold(name))), None)
        for pattern in _PART_NAMES
    ]
    if reading.time_column is not None:
        found = [table.find(reading.time_column, "time_column")]
    else:
        found = [name for name in table.names if holds_dates(table, name)]
        found.sort(key=lambda name: (_is_end(name), not _TIME_NAME.search(fold(name))))
    if not found:
        return [name for name in parts if name] if all(parts[:4]) else []
    clocks = [
        name for name in table.names if _mostly(table, name, dates.is_clock) and name != found[0]
    ]
    if any(re.search(r"\d:(?!00(:00)?$)|[1-9]\d?:00", cell) for cell in table.sample(found[0])):
        clocks = [found[0]] if _mostly(table, found[0], dates.is_clock) else []
        # `time_column` may name the clock's half of a pair.
        days = [name for name in table.names if clocks and holds_dates(table, name)]
        return days[:1] + found[:1]
    if clocks:
        return [found[0], min(clocks, key=_is_end)]
    if parts[3] and all(len(cell) <= 10 and not cell.isdigit() for cell in table.sample(found[0])):
        return [found[0], parts[3]]
    return found[:1]


def named_stamp(columns: list[str]) -> str | None:
    """Return the end of the interval that the columns' names speak of."""
    if any(map(_is_end, columns)):
        return "end"
    return "start" if any(_START_NAME.search(fold(name)) for name in columns) else None


def read_dates(table: Table, columns: list[str], date_order: str | None) -> dates.Dates:
    cells = _joined(table, columns)
    try:
        if len(columns) == 1 and (dates.is_epoch(cells) or _is_excel_day(cells[0])):
            return _from_numbers(table, columns[0])
        return dates.parse_dates(cells, date_order)
    except dates.AmbiguousDateError as error:
        raise table.fault(
            error.row,
            f"{quote(cells[error.row])} may have the day or the month first. "
            f'Set {table.setting("date_order")} to "day-first" or "month-first".',
        ) from None
    except dates.BadDateError as error:
        raise table.fault(
            error.row,
            f"{quote(cells[error.row])} in column '{columns[0]}' is not a date and time. Write it "
            f"like 2024-01-31 13:15, or set {table.setting('time_column')} to another column.",
        ) from None


def no_time_column(table: Table) -> InputError:
    first_row = table.select(np.arange(1))
    cells = ", ".join(f"{name} = {quote(first_row.texts(name)[0])}" for name in table.names[:6])
    return table.fault(
        0,
        f"no column holds a date and time ({cells}). Write them like 2024-01-31 13:15, or set "
        f"{table.setting('time_column')}.",
    )


def _is_end(name: str) -> bool:
    return bool(_END_NAME.search(fold(name))) and not _START_NAME.search(fold(name))


def _mostly(table: Table, name: str, fits: Callable[[str], bool]) -> bool:
    cells = table.sample(name)[:20]
    return 2 * sum(map(fits, cells)) > len(cells)


def holds_dates(table: Table, name: str) -> bool:
    cells = table.sample(name)
    if not cells:
        return False
    if not is_number(cells[0]):
        return _mostly(table, name, dates.is_date)
    # A number is a time only under a fitting name, or in first place: meters count as high.
    named = bool(_TIME_NAME.search(fold(name)))
    if _is_excel_day(cells[0]):
        return named
    is_time = dates.is_date(cells[0]) or dates.is_epoch(np.array(cells, dtype=object))
    return is_time and (named or (name == table.names[0] and len(cells) > 1))


def _is_excel_day(cell: str) -> bool:
    return bool(re.fullmatch(r"[2-7]\d{4}([.,]\d+(e0)?)?", cell))


def _joined(table: Table, columns: list[str]) -> Texts:
    parts = [table.texts(name) for name in columns]
    if len(parts) == 1:
        return parts[0]
    if len(parts) == 2:
        if _is_excel_day(parts[0][0]):
            days = np.nan_to_num(table.numbers(columns[0])).clip(0, 1e6) - _EXCEL_1970_DAYS
            parts[0] = np.datetime_as_string(days.astype(int).astype("datetime64[D]"))
        # A workbook gives a day as its midnight. A dash in a time of day makes an interval.
        joined = [
            f"{day.removesuffix('T00:00:00')} {clock.replace(' ', '').replace('-', ' - ') or '?'}"
            for day, clock in zip(*parts, strict=True)
        ]
    else:
        joined = [
            f"{year}-{month}-{day} {hour}:{''.join(minute):0>2}"
            for year, month, day, hour, *minute in zip(*parts, strict=True)
        ]
    return np.array(joined, dtype=object)


def _from_numbers(table: Table, name: str) -> dates.Dates:
    values = table.numbers(name)
    if _EXCEL_DAYS[0] <= values[0] < _EXCEL_DAYS[1]:
        clock_s = dates.check_range((values.clip(0, 1e6) - _EXCEL_1970_DAYS) * DAY_S)
        # Five decimals of a day are a second, and times near whole minutes mean those.
        minutes_s = (clock_s / 60).round() * 60
        on_minutes = np.abs(clock_s - minutes_s).max() < 5
        return dates.Dates(minutes_s if on_minutes else clock_s.round(), values * np.nan)
    seconds = values / 1000 if values[0] > _MILLISECONDS_FROM else values
    return dates.Dates(dates.check_range(seconds), np.zeros(values.size))
