"""A table's times in UTC and in order, whatever its clock did."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.shapes import Flags
from whitebox_mpc.inputs.files.table import Table, fold
from whitebox_mpc.inputs.files.time_columns import (
    named_stamp,
    no_time_column,
    read_dates,
    time_columns,
)
from whitebox_mpc.inputs.recording import clock_lead_s
from whitebox_mpc.scenario.files import Reading
from whitebox_mpc.units import DAY_S, Floats, Ints

_NAMED_ZONES = {
    r"\b(cet|cest|mesz)\b": "Europe/Berlin",
    r"\bees?t\b": "Europe/Helsinki",
    r"\bwet\b": "Europe/Lisbon",
    r"\bmez\b": "Etc/GMT-1",
    r"\b(utc|gmt)\b": "UTC",
}


@dataclass(frozen=True)
class Stamps:
    #: Since 1970 in UTC, strictly rising.
    seconds: Floats
    #: The table's row for each: take values as `table.numbers(name)[stamps.rows]`.
    rows: Ints
    #: `start` or `end` of the interval, if the settings or the file tell.
    stamp: str | None
    columns: tuple[str, ...]
    notes: tuple[str, ...]


def read_stamps(table: Table, reading: Reading, site_zone: tzinfo) -> Stamps:
    """Read the times. Those that name no zone, nor have one set, are on the clock `site_zone`."""
    columns = time_columns(table, reading)
    if not columns:
        raise no_time_column(table)
    dates = read_dates(table, columns, reading.date_order)
    rows = np.arange(len(table))
    steps_s = np.diff(dates.clock_s)
    if (steps_s < 0).sum() > (steps_s > 0).sum():
        rows = rows[::-1]
    clock_s, offset_s = dates.clock_s[rows], dates.offset_s[rows]
    stamp = dates.stamp or named_stamp(columns)
    if (closing := _closing_midnights(clock_s)).any():
        clock_s, stamp = clock_s + closing * DAY_S, "end"
    seconds, notes = clock_s - offset_s, []
    if (bare := np.isnan(offset_s)).any():
        stated = ZoneInfo(reading.timezone) if reading.timezone else _named_zone(columns)
        zone = stated or site_zone
        seconds[bare], used = _to_utc(
            table.select(rows[bare]), columns, clock_s[bare], zone, reading
        )
        if stated is None or used is not zone:
            why = "name no zone" if used is zone else "ignore the clock change"
            notes.append(f"the times {why} and are read as {used} ({table.setting('timezone')}).")
    seconds, rows = seconds[~np.isnan(seconds)], rows[~np.isnan(seconds)]
    if (np.diff(seconds) < 0).any():
        order = np.argsort(seconds, kind="stable")
        seconds, rows = seconds[order], rows[order]
    repeated = _repeats(table, columns, seconds, rows)
    if repeated.any():
        line = table.line_of(rows[repeated][0])
        notes.append(f"{repeated.sum()} repeated row(s) are skipped, the first in line {line}.")
    if (~repeated).sum() < 2:
        raise table.fault(0, "the file holds only one time. Export a longer period.")
    return Stamps(
        seconds=seconds[~repeated],
        rows=rows[~repeated],
        stamp=reading.stamp or stamp,
        columns=tuple(columns),
        notes=tuple(f"{table.source}: {note}" for note in notes),
    )


def _named_zone(columns: list[str]) -> tzinfo | None:
    name = fold(" ".join(columns))
    if lead := re.search(r"\b(?:utc|gmt) ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", name):
        sign = -1 if lead[1] == "-" else 1
        return timezone(sign * timedelta(hours=int(lead[2]), minutes=int(lead[3] or 0)))
    zones = (zone for pattern, zone in _NAMED_ZONES.items() if re.search(pattern, name))
    return next(map(ZoneInfo, zones), None)


def _closing_midnights(clock_s: Floats) -> Flags:
    """Find each 00:00 that follows the evening of its own date, and so means 24:00."""
    back_s = -np.diff(clock_s, prepend=clock_s[0])
    ahead_s = np.diff(clock_s, append=np.inf)
    return (
        (clock_s % DAY_S == 0) & (back_s >= DAY_S * 23 / 24) & (back_s < DAY_S) & (ahead_s > DAY_S)
    )


def _to_utc(
    table: Table, columns: list[str], clock_s: Floats, zone: tzinfo, reading: Reading
) -> tuple[Floats, tzinfo]:
    """Return the times, NaN for rows that only pad a skipped hour, and the zone that fits."""
    seconds, doubled = _localise(clock_s, zone)
    if not _is_rising(seconds):
        # An interval that ends as the clock changes may be named by the clock before the change.
        ending = _localise(clock_s - 1, zone)[0] + 1
        if _is_rising(ending):
            return ending, zone
    skipped = np.flatnonzero(np.isnan(seconds))
    if not skipped.size or _is_padding(table.select(skipped), columns, zeros_too=doubled):
        return seconds, zone
    if reading.timezone or doubled:
        raise table.fault(
            skipped[0],
            f"the clocks of {zone} skipped this time. Remove the row, or set "
            f'{table.setting("timezone")} to a zone without summer time, such as "UTC" or '
            '"Etc/GMT-1" (which is UTC+1).',
        )
    standard_s = clock_lead_s(clock_s[skipped[:1]] - DAY_S, zone)[0]
    return clock_s - standard_s, timezone(timedelta(seconds=standard_s)) if standard_s else UTC


def _is_rising(seconds: Floats) -> bool:
    return bool((np.diff(seconds) > 0).all())


def _localise(clock_s: Floats, zone: tzinfo) -> tuple[Floats, bool]:
    """Return the times, with NaN for skipped ones, and whether any hour comes twice."""
    whole_s = np.floor(clock_s)
    naive = pd.DatetimeIndex(whole_s.astype(np.int64).astype("datetime64[s]"))
    options = []
    for summer in (True, False):
        local = naive.tz_localize(zone, ambiguous=np.full(naive.size, summer), nonexistent="NaT")
        options.append(np.where(local.isna(), np.nan, local.as_unit("s").asi8) + clock_s - whole_s)
    seconds, later_s = np.minimum(*options), np.maximum(*options)
    unclear = np.flatnonzero(later_s > seconds)
    doubled = False
    for rows in np.split(unclear, np.flatnonzero(np.abs(np.diff(clock_s[unclear])) > DAY_S) + 1):
        shown_s = pd.Series(clock_s[rows])
        # The hour's second pass begins where the clock steps back, or else shows a time again.
        second_pass = (shown_s.diff() < 0).cummax().to_numpy()
        if not second_pass.any():
            again = shown_s.duplicated().to_numpy()
            second_pass = again & shown_s.duplicated(keep=False).all()
        seconds[rows[second_pass]] = later_s[rows[second_pass]]
        doubled |= bool(second_pass.any())
    return seconds, doubled


def _is_padding(table: Table, columns: list[str], zeros_too: bool) -> bool:
    cells = (cell for name in table.names if name not in columns for cell in table.texts(name))
    return not any(is_number(cell) and (not zeros_too or cell.strip("0.,")) for cell in cells)


def _repeats(table: Table, columns: list[str], seconds: Floats, rows: Ints) -> Flags:
    """Find rows that repeat the one before. Another value for the same time is refused."""
    repeated = np.diff(seconds, prepend=-np.inf) == 0
    if repeated.any():
        again, before = table.select(rows[repeated]), table.select(rows[np.roll(repeated, -1)])
        for name in (name for name in table.names if name not in columns):
            differing = np.flatnonzero(again.texts(name) != before.texts(name))
            if differing.size:
                raise again.fault(
                    differing[0],
                    f"the time is that of line {before.line_of(differing[0])}, but '{name}' "
                    "differs. Remove one of the rows or, if the clock was put back there, set "
                    f'{table.setting("timezone")} to its zone, such as "Europe/Berlin".',
                )
    return repeated
