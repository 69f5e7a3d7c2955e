"""Lay a recording onto the simulated year, whichever year it is from."""

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.recording import (
    Recording,
    clock_text,
    known_means,
    moment,
    runs,
    utc_offset_s,
)
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.scenario.model import Simulation
from whitebox_mpc.units import DAY_S, HOUR_S, Flags, Floats, Ints

_WEEK_S = 7 * DAY_S
_LEAP_DAY = 59
#: A line across a longer gap would cut off the day's course.
_LONGEST_LINE_S = 2 * HOUR_S
_ROUNDING = 1e-6


def simulated_days(simulation: Simulation) -> range:
    """Return the simulated days, counted from 1 January. Past the year's end, it repeats."""
    first = simulation.day_of_year(simulation.start)
    return range(first, first + (simulation.days or simulation.days_in_year))


def days_among(needed: range, timeline: Timeline) -> Flags:
    return np.isin(np.arange(timeline.days), np.array(needed) % timeline.days)


def spans_new_year(recording: Recording, timeline: Timeline) -> bool:
    """Tell whether it has values in the timeline's year, and a day or more into the next."""
    new_year_s = timeline.start_utc.timestamp() + timeline.edges_s[-1]
    ends_s = recording.edges_s[1:][~np.isnan(recording.means)] - new_year_s
    in_year = (ends_s < 0) & (ends_s > -timeline.edges_s[-1])
    return bool(in_year.any() and ((ends_s > 0.9 * DAY_S) & (ends_s < 365 * DAY_S)).any())


def align(
    recording: Recording,
    timeline: Timeline,
    needed: range,
    longest_gap_h: float,
    setting: str,
    by_weekday: bool,
    rows_hold: bool = False,
) -> tuple[Floats, tuple[str, ...]]:
    """Return the means over the intervals of `timeline`, and notes on what was moved or filled.

    `needed` is `simulated_days`, and `setting` the table that holds `longest_gap_h`, such as
    `household.read`. Another year's rows keep their weekday and time of day if `by_weekday`, and
    otherwise their date. The recording's own notes are not repeated. Unless its `rows_hold`
    until the next, one that lasts unusually long is a gap.
    """
    if np.isnan(recording.means).all():
        raise InputError(f"{recording.source} has no values. Check that it is the right file.")
    period = _RecordedPeriod(*recording.known_span_s, timeline)
    wanted = np.repeat(days_among(needed, timeline), DAY_S // timeline.interval_s)
    years = _choose_years(recording, period, wanted, min(longest_gap_h * HOUR_S, DAY_S))
    starts_s = np.empty(timeline.size)
    for year in np.unique(years).tolist():
        moved = by_weekday and year != timeline.year
        in_year_s = period.same_weekday_s(year) if moved else period.same_date_s(year)
        starts_s[years == year] = in_year_s[years == year]
    step_s = timeline.interval_s
    values, known_s = known_means(
        recording.edges_s, recording.means, starts_s, starts_s + step_s, _ROUNDING * step_s
    )
    shares = known_s / step_s
    limit = f"{setting.removesuffix('.longest_gap_h')}.longest_gap_h".lstrip(".")
    if not rows_hold:
        _refuse_sparse_readings(recording, starts_s[wanted], timeline, longest_gap_h, limit)
    incomplete = wanted & (shares < 1 - _ROUNDING)
    absent = (
        incomplete if longest_gap_h * HOUR_S < timeline.interval_s else wanted & np.isnan(values)
    )
    gaps = [(first, after, (1 - shares[first:after]).sum()) for first, after in runs(absent)]
    if gaps:  # only a limit that accepts the longest is a remedy
        first, after, intervals = max(gaps, key=lambda gap: gap[2])
        hours = intervals * timeline.interval_s / HOUR_S
        if hours > longest_gap_h + _ROUNDING or np.isnan(values).all():
            raise InputError(
                f"{recording.source} {period.explain_gap(starts_s, first, after, hours, limit)}"
            )
    notes = []
    if (used := np.unique(years[wanted]).tolist()) != [timeline.year]:
        how = "whole weeks, so that weekdays match" if by_weekday else "calendar date"
        notes.append(
            f"the values of {' and '.join(map(str, used))} are moved to {timeline.year} "
            f"(simulation.year) by {how}."
        )
    if incomplete.any():
        hours = (1 - shares[incomplete]).sum() * timeline.interval_s / HOUR_S
        since = clock_text(starts_s[incomplete][0], timeline.clock)
        count = len(runs(incomplete))
        notes.append(f"{count} gap(s) of {hours:.3g} h in all are filled, the first at {since}.")
    if np.isnan(values[~wanted]).any():
        notes.append("it covers only part of the year. Its days are repeated to fill the rest.")
    filled = _fill(values, timeline.interval_s, by_weekday)
    return filled, tuple(f"{recording.source}: {note}" for note in notes)


@dataclass(frozen=True)
class _RecordedPeriod:
    """The time that a recording covers, and where the timeline's intervals fall in its years."""

    first_s: float
    last_s: float
    timeline: Timeline

    @property
    def years(self) -> list[int]:
        """The simulated year if it is among them, and then the latest first."""
        zone = self.timeline.standard_zone
        first, last = (moment(s).astimezone(zone).year for s in (self.first_s, self.last_s - 1))
        return sorted(range(first, last + 1), key=lambda year: (year != self.timeline.year, -year))

    def covers(self, starts_s: Floats, slack_s: float = 0) -> Flags:
        ends_s = starts_s + self.timeline.interval_s
        return (starts_s >= self.first_s - slack_s) & (ends_s <= self.last_s + slack_s)

    def same_date_s(self, year: int) -> Floats:
        """A leap day is left out, or repeats 28 February."""
        timeline = self.timeline
        within_s = timeline.edges_s[:-1]
        extra_days = calendar.isleap(year) - calendar.isleap(timeline.year)
        within_s += (within_s >= _LEAP_DAY * DAY_S) * extra_days * DAY_S
        return timeline.start_utc.timestamp() + self._days_to(year) * DAY_S + within_s

    def same_weekday_s(self, year: int) -> Floats:
        timeline = self.timeline
        own_s = timeline.start_utc.timestamp() + timeline.edges_s[:-1]
        own_offset_s = utc_offset_s(own_s, timeline.clock)
        nearest = round(self._days_to(year) / 7)
        # Days that the move pushes off the file's end come from the week beside them.
        starts_s = self.same_date_s(year)
        on_file = self.covers(starts_s, DAY_S)
        for weeks in (nearest + 1, nearest - 1, nearest):
            moved_s = own_s + weeks * _WEEK_S
            moved_s += own_offset_s - utc_offset_s(moved_s, timeline.clock)
            starts_s = np.where(on_file & self.covers(moved_s), moved_s, starts_s)
        return starts_s

    def explain_gap(self, starts_s: Floats, first: int, after: int, hours: float, key: str) -> str:
        clock, enough_h = self.timeline.clock, int(np.ceil(hours - _ROUNDING))
        if self.covers(starts_s[first:after]).all():
            return (
                f"has no values for {hours:.4g} h from {clock_text(starts_s[first], clock)}. Set "
                f"{key} = {enough_h} to fill that from other days, or avoid it with "
                "simulation.start and simulation.days."
            )
        first_day, last_day = (f"{self.timeline.starts[i]:%m-%d}" for i in (first, after - 1))
        return (
            f"runs from {clock_text(self.first_s, clock)} to {clock_text(self.last_s, clock)} and "
            f"lacks {hours:.4g} h of the simulated period, from {first_day} to {last_day}. "
            f"{self._fitting_period()}, or {key} = {enough_h} to fill the rest from other days."
        )

    def _fitting_period(self) -> str:
        offset_s = self.timeline.standard_zone.utcoffset(None).total_seconds()
        # An hour's grace, since a summer day ends at 23:00 standard time.
        first_day = int(np.ceil((self.first_s + offset_s - HOUR_S) / DAY_S))
        days = int((self.last_s + offset_s + HOUR_S) // DAY_S) - first_day
        if days < 1:
            return "Give a longer file"
        start = f"{moment(first_day * DAY_S):%m-%d}"
        return f'Set simulation.start = "{start}" and simulation.days = {min(days, 365)}'

    def _days_to(self, year: int) -> int:
        return (date(year, 1, 1) - date(self.timeline.year, 1, 1)).days


def _refuse_sparse_readings(
    recording: Recording, starts_s: Floats, timeline: Timeline, longest_gap_h: float, key: str
) -> None:
    """A meter that goes unread keeps the total but loses its course, so that is a gap too."""
    widths_s = np.diff(recording.edges_s)
    steps = np.unique(np.searchsorted(recording.edges_s[1:-1], starts_s, "right"))
    unread_s = np.where(recording.means[steps] > 0, widths_s[steps], 0)
    if unread_s.max() > max(longest_gap_h * HOUR_S, 2 * np.median(widths_s)):
        since = clock_text(recording.edges_s[steps[unread_s.argmax()]], timeline.clock)
        hours = int(np.ceil(unread_s.max() / HOUR_S))
        raise InputError(
            f"{recording.source} has no reading for {hours} h from {since}. Set {key} = {hours} to "
            "spread that use evenly, or avoid it with simulation.start and simulation.days."
        )


def _choose_years(
    recording: Recording, period: _RecordedPeriod, wanted: Flags, slack_s: float
) -> Ints:
    """Return the year that each interval is taken from: one for the whole period, if any does."""

    def has_values(year: int) -> bool:
        within = np.searchsorted(recording.edges_s[1:-1], period.same_date_s(year)[wanted], "right")
        return bool((~np.isnan(recording.means[within])).mean() > 0.5)

    candidates = period.years
    whole = [
        year
        for year in candidates
        if period.covers(period.same_date_s(year)[wanted], slack_s).all()
    ]
    # A stray row, such as one with a mistyped year, makes a file seem to cover empty years.
    whole = [year for year in whole if has_values(year)] or whole
    years = np.full(wanted.size, (whole or candidates)[0])
    settled = wanted.copy() if whole else np.zeros_like(wanted)
    for year in whole[:1] + candidates:
        fits = ~settled & period.covers(period.same_date_s(year))
        years[fits] = year
        settled |= fits
    return years


def in_short_gap(values: Floats, step_s: float) -> Flags:
    """Find the missing values that a line may bridge."""
    is_short = np.zeros(values.size, dtype=bool)
    for first, after in runs(np.isnan(values)):
        is_short[first:after] = (after - first) * step_s <= _LONGEST_LINE_S
    return is_short


def _fill(values: Floats, interval_s: int, by_weekday: bool) -> Floats:
    """Bridge short gaps by a line, and others with the same time of the nearest week or day."""
    places, known = np.arange(values.size), ~np.isnan(values)
    line = np.interp(places, places[known], values[known])
    filled = np.where(in_short_gap(values, interval_s), line, values)
    for period_s in (_WEEK_S, DAY_S) if by_weekday else (DAY_S,):
        filled = _from_nearest_period(filled, period_s // interval_s)
    return np.where(np.isnan(filled), line, filled)


def _from_nearest_period(values: Floats, period: int) -> Floats:
    table = np.append(values, np.full(-values.size % period, np.nan)).reshape(-1, period)
    row = np.arange(len(table))[:, None]
    far = 2 * len(table)
    earlier = np.maximum.accumulate(np.where(np.isnan(table), -far, row))
    later = np.minimum.accumulate(np.where(np.isnan(table), far, row)[::-1])[::-1]
    nearest = np.where(row - earlier <= later - row, earlier, later).clip(0, len(table) - 1)
    return np.take_along_axis(table, nearest, axis=0).ravel()[: values.size]
