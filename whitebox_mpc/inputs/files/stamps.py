"""A table's times in UTC and in order, whatever its clock did."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.elapsed import elapsed_s
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.table import Table, quote
from whitebox_mpc.inputs.files.time_columns import (
    elapsed_column,
    named_stamp,
    no_time_column,
    read_dates,
    time_columns,
)
from whitebox_mpc.inputs.files.titles import stated_zone
from whitebox_mpc.inputs.recording import moment, utc_offset_s
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.scenario.files import ReadOptions
from whitebox_mpc.units import DAY_S, HOUR_S, Flags, Floats, Ints

_MOST_OFFSET_CHANGES = 10_000


class RepeatedTimeError(InputError):
    """Two rows have one time and other values."""


@dataclass(frozen=True)
class Stamps:
    #: Since 1970 in UTC, strictly rising unless they may repeat.
    seconds: Floats
    #: The table's row for each: take values as `table.numbers(name)[stamps.rows]`.
    rows: Ints
    #: `start` or `end` of the interval, if the settings or the file tell.
    stamp: str | None
    columns: tuple[str, ...]
    notes: tuple[str, ...]
    #: The first time is one step past a midnight, and the last is a midnight.
    looks_end_stamped: bool = False
    #: The times are counted from 1 January, as a simulator's are.
    elapsed: bool = False

    def convention(self, table: Table) -> tuple[str, tuple[str, ...]]:
        """Return which end of its interval a time in an export names, and a note if unstated."""
        if self.stamp:
            return self.stamp, ()
        stamp = "end" if self.looks_end_stamped else "start"
        why = "the times run from one step past midnight to midnight, so " * self.looks_end_stamped
        note = f"{why}each time is taken as the {stamp} of its interval ({table.setting('stamp')})."
        return stamp, (note,)


def read_stamps(
    table: Table, reading: ReadOptions, site_zone: tzinfo, *, may_repeat: bool = False
) -> Stamps:
    """Read the times. Those that name no zone, nor have one set, are on the clock `site_zone`.

    With `may_repeat`, the rows are events of several series, and all are kept.
    """
    if elapsed := elapsed_column(table, reading):
        return _elapsed_stamps(table, *elapsed, reading, site_zone)
    columns = time_columns(table, reading)
    if not columns:
        raise no_time_column(table)
    dates = read_dates(table, columns, reading.date_order)
    rows = np.arange(len(table))
    steps_s = np.diff(dates.clock_s)
    if (steps_s < 0).sum() > (steps_s > 0).sum():
        rows = rows[::-1]
    clock_s, offset_s = dates.clock_s[rows], dates.offset_s[rows]
    stamp, notes = dates.stamp or named_stamp(columns), []
    if not may_repeat and (closing := _closing_midnights(clock_s)).any():
        clock_s, stamp = clock_s + closing * DAY_S, "end"
    if (stray := _mend_offsets(clock_s, offset_s)).any():
        notes.append(
            f"{stray.sum()} row(s) have another offset from UTC although the clock runs on, and "
            f"are given that of their neighbours, the first in {table.place(rows[stray][0])}."
        )
    seconds, counted = clock_s - offset_s, None
    if (bare := np.isnan(offset_s)).any():
        stated = ZoneInfo(reading.timezone) if reading.timezone else stated_zone(table, columns)
        used = zone = stated or site_zone
        if dates.midnight_s is not None and bare.all():
            counted = _counted_from_midnight(clock_s, dates.midnight_s[rows], zone, dates.numbered)
        if counted is not None:
            seconds = counted
        else:
            seconds[bare], used = _to_utc(
                table.select(rows[bare]), columns, clock_s[bare], zone, reading
            )
        if stated is None or used is not zone:
            why = "name no zone" if used is zone else "ignore the clock change"
            notes.append(f"the times {why} and are read as {used} ({table.setting('timezone')}).")
    if bare.any() and counted is None:
        notes += _repeated_hour_notes(table, rows[bare], clock_s[bare], seconds[bare], used)
    if (padding := np.isnan(seconds)).any():
        notes.append(
            f"{padding.sum()} empty row(s) for a time that the clock left out are skipped, the "
            f"first in {table.place(rows[padding][0])}."
        )
    seconds, rows, clock_s = seconds[~padding], rows[~padding], clock_s[~padding]
    if (np.diff(seconds) < 0).any():
        order = np.argsort(seconds, kind="stable")
        seconds, rows, clock_s = seconds[order], rows[order], clock_s[order]
    repeated = np.zeros(seconds.size, dtype=bool)
    if not may_repeat:
        zone_may_help = bool(bare.any()) and not reading.timezone
        repeated = _repeats(table, columns, seconds, rows, zone_may_help)
    if counted is None and dates.midnight_s is not None:
        for row in np.flatnonzero(dates.clock_s - dates.midnight_s > DAY_S + 1)[:1]:
            shown = quote(" ".join(table.texts(name)[row] for name in columns))
            raise table.fault(
                row,
                f"{shown} is past 24:00. Mend it or, if the clock was put back on that day, set "
                f"{table.setting('timezone')} to its zone.",
            )
    if repeated.any():
        place = table.place(rows[repeated][0])
        notes.append(f"{repeated.sum()} repeated row(s) are skipped, the first in {place}.")
    if (~repeated).sum() < 2:
        raise table.fault(0, "the file holds only one time. Export a longer period.")
    return Stamps(
        seconds=seconds[~repeated],
        rows=rows[~repeated],
        stamp=reading.stamp or stamp,
        columns=tuple(columns),
        notes=tuple(f"{table.source}: {note}" for note in notes),
        looks_end_stamped=_looks_end_stamped(seconds[~repeated], clock_s[[0, -1]], site_zone),
    )


def _elapsed_stamps(
    table: Table, name: str, unit_s: int, reading: ReadOptions, site_zone: tzinfo
) -> Stamps:
    """Such a count knows no summer time."""
    if table.year is None:
        raise table.fault(
            0, f"'{name}' counts the time, but names no date. Write it like 2024-01-31 13:15."
        )
    since_s = elapsed_s(table, name, unit_s)
    rows = np.argsort(since_s, kind="stable")
    timeline = Timeline(table.year, ZoneInfo(reading.timezone) if reading.timezone else site_zone)
    unit = {1: "seconds", 60: "minutes", HOUR_S: "hours"}[unit_s]
    notes = [
        f"'{name}' is read as {unit} from 1 January {table.year} (simulation.year), 00:00 "
        f"{timeline.standard_zone} ({table.setting('timezone')})."
    ] * (not reading.timezone)
    # A simulator writes a jump as two rows with one time. Any more are several series.
    earlier = np.diff(since_s[rows], append=np.inf) == 0
    if (np.diff(rows)[earlier[:-1]] != 1).any() or not all(map(table.holds_numbers, table.names)):
        _repeats(table, [name], since_s[rows], rows, zone_may_help=False)
    if earlier.any():
        notes.append(
            f"of rows with the same time the last is read, and {earlier.sum()} are skipped, the "
            f"first in {table.place(rows[earlier][0])}."
        )
    rows = rows[~earlier]
    if rows.size < 2:
        raise table.fault(0, "the file holds only one time. Export a longer period.")
    seconds = timeline.start_utc.timestamp() + since_s[rows]
    return Stamps(
        seconds=seconds,
        rows=rows,
        stamp=reading.stamp,
        columns=(name,),
        notes=tuple(f"{table.source}: {note}" for note in notes),
        looks_end_stamped=_looks_end_stamped(seconds, since_s[rows[[0, -1]]], site_zone),
        elapsed=True,
    )


def _repeated_hour_notes(
    table: Table, rows: Ints, clock_s: Floats, seconds: Floats, zone: tzinfo
) -> list[str]:
    """Name the hour that the clock went through twice, if the file has it once."""
    earlier_s, later_s = _both_passes(clock_s, zone)
    unclear = np.flatnonzero(later_s > earlier_s)
    for near in np.split(unclear, np.flatnonzero(np.abs(np.diff(clock_s[unclear])) > DAY_S) + 1):
        is_second = seconds[near] > earlier_s[near]
        if near.size and is_second.all() == is_second.any():
            return [
                f"the clock was put back, so the hour of {moment(clock_s[near[0]]):%Y-%m-%d %H:%M} "
                f"came twice. {table.place(rows[near[0]]).capitalize()} is taken to be in the "
                f"{'second' if is_second[0] else 'first'}. Times with their offset leave no doubt."
            ]
    return []


def _looks_end_stamped(seconds: Floats, shown_s: Floats, site_zone: tzinfo) -> bool:
    """`shown_s` are the first and the last time on the file's clock."""
    step_s, ends_s = seconds[1] - seconds[0], seconds[[0, -1]]
    clocks_s = [shown_s]
    if step_s < HOUR_S:  # hours from 01:00 to 00:00 at the site may be whole days of UTC
        clocks_s.append(ends_s + utc_offset_s(ends_s, site_zone))
    return any((clock_s % DAY_S).tolist() == [step_s, 0] for clock_s in clocks_s)


def _mend_offsets(clock_s: Floats, offset_s: Floats) -> Flags:
    """Correct, in place, each offset that changes for a few hours while the clock ticks evenly."""
    stray = np.zeros(clock_s.size, dtype=bool)
    changes = np.flatnonzero(np.abs(np.diff(offset_s)) > 0) + 1
    for first, after in pairwise(changes[:_MOST_OFFSET_CHANGES].tolist()):
        steps_s = np.diff(clock_s[max(first - 2, 0) : after + 2])
        is_even = steps_s[0] > 0 and np.ptp(steps_s) == 0 and steps_s.sum() <= DAY_S
        if is_even and offset_s[first - 1] == offset_s[after] != offset_s[first]:
            offset_s[first:after], stray[first:after] = offset_s[after], True
    return stray


def _counted_from_midnight(
    clock_s: Floats, midnight_s: Floats, zone: tzinfo, numbered: bool
) -> Floats | None:
    """Return the times if the hours are counted to 23 and 25 on the days when the clock changes."""
    day_of_row, days_s = pd.factorize(midnight_s)
    start_s, end_s = (_localise(days_s + shift_s, zone)[0] for shift_s in (0, DAY_S))
    since_s, changing = clock_s - midnight_s, np.flatnonzero(np.abs(end_s - start_s - DAY_S) > 0)
    for day in changing:
        times_s, length_s = np.unique(since_s[day_of_row == day]), end_s[day] - start_s[day]
        step_s = np.diff(times_s).min(initial=HOUR_S)
        # A clock's day with a row missing ends as early, so only a count may lack rows.
        is_whole = numbered or times_s.size * step_s == length_s
        if not (is_whole and times_s[-1] + step_s * (times_s[0] == 0) == length_s):
            return None
    seconds = start_s[day_of_row] + since_s
    return seconds if changing.size and not np.isnan(seconds).any() else None


def _closing_midnights(clock_s: Floats) -> Flags:
    """Find each 00:00 that follows the evening of its own date, and so means 24:00."""
    back_s = -np.diff(clock_s, prepend=clock_s[0])
    ahead_s = np.diff(clock_s, append=np.inf)
    return (
        (clock_s % DAY_S == 0) & (back_s >= DAY_S * 23 / 24) & (back_s < DAY_S) & (ahead_s > DAY_S)
    )


def _to_utc(
    table: Table, columns: list[str], clock_s: Floats, zone: tzinfo, reading: ReadOptions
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
    standard_s = utc_offset_s(clock_s[skipped[:1]] - DAY_S, zone)[0]
    return clock_s - standard_s, timezone(timedelta(seconds=standard_s)) if standard_s else UTC


def _is_rising(seconds: Floats) -> bool:
    return bool((np.diff(seconds) > 0).all())


def _both_passes(clock_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Return the earlier and the later time that each may mean; NaN if the clock skipped it."""
    whole_s = np.floor(clock_s)
    naive = pd.DatetimeIndex(whole_s.astype(np.int64).astype("datetime64[s]"))
    options = []
    for summer in (True, False):
        local = naive.tz_localize(zone, ambiguous=np.full(naive.size, summer), nonexistent="NaT")
        options.append(np.where(local.isna(), np.nan, local.as_unit("s").asi8) + clock_s - whole_s)
    return np.minimum(*options), np.maximum(*options)


def _localise(clock_s: Floats, zone: tzinfo) -> tuple[Floats, bool]:
    """Return the times, with NaN for skipped ones, and whether any hour comes twice."""
    seconds, later_s = _both_passes(clock_s, zone)
    unclear = np.flatnonzero(later_s > seconds)
    doubled = False
    for rows in np.split(unclear, np.flatnonzero(np.abs(np.diff(clock_s[unclear])) > DAY_S) + 1):
        shown_s = pd.Series(clock_s[rows])
        # The hour's second pass begins where the clock steps back, or else shows a time again.
        second_pass = (shown_s.diff() < 0).cummax().to_numpy()
        if not second_pass.any():
            again = shown_s.duplicated().to_numpy()
            second_pass = again & shown_s.duplicated(keep=False).all()
        if not second_pass.any() and rows.size and rows[0] == 0 and rows[-1] + 1 < clock_s.size:
            second_pass = np.ones(rows.size, bool)  # a file that begins there goes on without a gap
        seconds[rows[second_pass]] = later_s[rows[second_pass]]
        doubled |= bool(second_pass.any())
    return seconds, doubled


def _is_padding(table: Table, columns: list[str], zeros_too: bool) -> bool:
    cells = (cell for name in table.names if name not in columns for cell in table.texts(name))
    return not any(is_number(cell) and (not zeros_too or cell.strip("0.,")) for cell in cells)


def _repeats(
    table: Table, columns: list[str], seconds: Floats, rows: Ints, zone_may_help: bool
) -> Flags:
    """Find rows that repeat the one before. Another value for the same time is refused."""
    repeated = np.diff(seconds, prepend=-np.inf) == 0
    if not repeated.any():
        return repeated
    again, before = table.select(rows[repeated]), table.select(rows[np.roll(repeated, -1)])
    remedy = (
        f" or, if the clock was put back there, set {table.setting('timezone')} to its zone, "
        'such as "Europe/Berlin"'
    )
    for name in (name for name in table.names if name not in columns):
        for row in np.flatnonzero(again.texts(name) != before.texts(name))[:1]:
            raise RepeatedTimeError(
                f"{table.source}, {again.place(row)}: the time is that of {before.place(row)}, "
                f"but '{name}' differs. Remove one of the rows{remedy * zone_may_help}."
            )
    return repeated
