"""The comfort band over a year: day and night, then a schedule's windows, then a file."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.alignment import align, days_among, simulated_days, spans_new_year
from whitebox_mpc.inputs.recording import Recording, utc_offset_s
from whitebox_mpc.inputs.timeline import GERMAN_CLOCK, Timeline
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.demands import Scheduled
from whitebox_mpc.scenario.files import ScheduleOptions
from whitebox_mpc.scenario.model import scheduled_tables
from whitebox_mpc.scenario.windows import is_open
from whitebox_mpc.units import DAY_S, Floats

#: A file of so many days is a pattern, and repeats.
_PATTERNS = {1: "day", 7: "week"}


class Band(NamedTuple):
    heat_c: Floats
    cool_c: Floats


@dataclass(frozen=True)
class Bands:
    #: By the name of each zone that has its own. The occupants' is under an empty name.
    by_owner: dict[str, Band]
    #: Whether next year's are others.
    goes_on: bool
    notes: tuple[str, ...]


def load_bands(scenario: Scenario, timeline: Timeline) -> Bands:
    by_owner, notes, goes_on = {}, list[str](), False
    for owner, (key, table) in scheduled_tables(scenario).items():
        layers = _Layers(scenario, timeline)
        layers.add_schedule(table, f"{key}.schedule")
        if table.schedule_file:
            layers.add_file(table.schedule_file, table.schedule_read, f"{key}.schedule_read", owner)
        by_owner[owner] = layers.checked()
        notes, goes_on = notes + layers.notes, goes_on or layers.goes_on
    return Bands(by_owner, goes_on, tuple(dict.fromkeys(notes)))


class _Layers:
    """A band whose values remember where they were given, for a message."""

    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        self._timeline, self._days = timeline, simulated_days(scenario.simulation)
        self.notes: list[str] = []
        self.goes_on = False
        occupants = scenario.occupants
        night_h = (occupants.night_until_h - occupants.night_from_h) % 24
        is_night = (timeline.clock_h - occupants.night_from_h) % 24 < night_h
        self._values_c = np.empty((2, timeline.size))
        self._values_c[0] = np.where(is_night, occupants.night_c, occupants.day_c)
        self._values_c[1] = scenario.rooms.upper_c
        self._origins = ["occupants.day_c", "occupants.night_c", "rooms.upper_c"]
        self._given_by = np.array([is_night, np.full(timeline.size, 2)], int)
        self._plain = len(self._origins)

    def _add(self, limit: str, values_c: Floats, origin: str) -> None:
        place, rows = Band._fields.index(limit), ~np.isnan(values_c)
        self._values_c[place, rows] = values_c[rows]
        self._given_by[place, rows] = len(self._origins)
        self._origins.append(origin)

    def add_schedule(self, table: Scheduled, key: str) -> None:
        timeline = self._timeline
        clock_s = timeline.wall_clock_s()
        for number, entry in enumerate(table.schedule, 1):
            rows = is_open(entry.when, clock_s) if entry.when else np.full(timeline.size, True)
            self.goes_on |= bool(entry.when)
            if not rows.any():
                self.notes.append(
                    f"{key}, entry {number}: {', '.join(entry.when)} does not fall in "
                    f"{timeline.year} (simulation.year)."
                )
            for limit in Band._fields:
                if (given_c := getattr(entry, limit)) is not None:
                    self._add(limit, np.where(rows, given_c, np.nan), f"{key}, entry {number}")

    def add_file(self, path: str, reading: ScheduleOptions, settings: str, owner: str) -> None:
        from whitebox_mpc.inputs.band_file import read_limits  # few scenarios need a table reader

        timeline = self._timeline
        limits = read_limits(path, reading, timeline.clock, timeline.year, settings, owner)
        for limit, series in limits.items():
            recording = series.recording
            if days := pattern_days(recording, timeline):
                rows = _repeated(recording, timeline, days)
                self.notes.append(f"{recording.source}: its {_PATTERNS[days]} is repeated.")
            else:
                numbered = _numbered(recording, timeline)
                gap_h = reading.longest_gap_h
                rows, moves = align(numbered, timeline, self._days, gap_h, settings, True, True)
                self.notes += moves
            values_c = recording.means[np.rint(rows).astype(int)]
            self._add(limit, values_c, f"'{series.column}' in {recording.source}")
            self.goes_on |= bool(days) or spans_new_year(recording, timeline)
            self.notes += recording.notes
            needed = np.repeat(days_among(self._days, timeline), DAY_S // timeline.interval_s)
            if (empty := np.isnan(values_c[needed]).mean()) > 0:
                self.notes.append(
                    f"{recording.source}: '{series.column}' is empty for {100 * empty:.3g} % of "
                    "the period. The scenario's own limit holds there."
                )

    def checked(self) -> Band:
        """Without a schedule, a set point may lie above `rooms.upper_c`."""
        heat_c, cool_c = self._values_c
        for row in np.flatnonzero((cool_c < heat_c) & (self._given_by.max(0) >= self._plain))[:1]:
            lower, upper = (self._origins[place] for place in self._given_by[:, row])
            when = self._timeline.starts[row].astimezone(self._timeline.clock)
            raise InputError(
                f"The comfort band's upper limit of {cool_c[row]:g} °C ({upper}) lies below its "
                f"lower limit of {heat_c[row]:g} °C ({lower}), first on {when:%a %Y-%m-%d at %H:%M}"
                ". Give a higher cool_c or a lower heat_c for that time."
            )
        return Band(heat_c, cool_c)


def _starts_on_the_clock_s(recording: Recording, timeline: Timeline) -> Floats:
    starts_s = recording.edges_s[:-1]
    return np.maximum.accumulate(starts_s + utc_offset_s(starts_s, timeline.clock))


def pattern_days(recording: Recording, timeline: Timeline) -> int | None:
    """Return 1 or 7 if its rows begin within a day, or reach into the last day of a week."""
    span_d = np.ptp(_starts_on_the_clock_s(recording, timeline)) / DAY_S
    return next((days for days in _PATTERNS if days - 1 <= span_d <= days), None)


def _repeated(recording: Recording, timeline: Timeline, days: int) -> Floats:
    """Return the row in force in the middle of each interval."""
    starts_s = _starts_on_the_clock_s(recording, timeline)
    middles_s = timeline.wall_clock_s() + timeline.interval_s / 2
    within_s = starts_s[0] + (middles_s - starts_s[0]) % (days * DAY_S)
    return np.searchsorted(starts_s, within_s, "right") - 1.0


def _numbered(recording: Recording, timeline: Timeline) -> Recording:
    """Return the rows' numbers over whole intervals, since a mean of two limits is neither."""
    edges_s = np.ceil(recording.edges_s / timeline.interval_s - 0.5 + 1e-9) * timeline.interval_s
    lasting = np.flatnonzero(np.diff(edges_s))
    return replace(recording, edges_s=np.unique(edges_s), means=lasting.astype(float))


def limits_c(scenario: Scenario, zone: str) -> Band:
    """Return the values that the limits of a zone's band take, without laying out a year."""
    tables, occupants = scheduled_tables(scenario), scenario.occupants
    owner = zone if zone in tables else ""
    taken = {"heat_c": [occupants.day_c, occupants.night_c], "cool_c": [scenario.rooms.upper_c]}
    for limit, values_c, is_always in _given(scenario, tables[owner][1], owner):
        taken[limit] = [*(() if is_always else taken[limit]), *values_c]
    return Band(*(np.array(taken[limit]) for limit in Band._fields))


def unused_notes(scenario: Scenario, zones: Iterable[str]) -> list[str]:
    if scenario.occupants.has_schedule and scheduled_tables(scenario).keys() >= set(zones):
        return ["The occupants' schedule has no effect, since every zone has its own."]
    return []


def design_c(scenario: Scenario, zone: str) -> float:
    """Return the highest set point of a zone's schedule, or without one the day's."""
    if zone in scheduled_tables(scenario) or scenario.occupants.has_schedule:
        return float(limits_c(scenario, zone).heat_c.max())
    return scenario.occupants.day_c


def _given(
    scenario: Scenario, table: Scheduled, owner: str
) -> Iterator[tuple[str, list[float], bool]]:
    """Yield a limit's name, some of its values, and whether they replace all before them."""
    for entry in table.schedule:
        for limit in (limit for limit in Band._fields if getattr(entry, limit) is not None):
            yield limit, [getattr(entry, limit)], not entry.when
    if path := table.schedule_file:
        # A result outlives its files, and a run names their faults when it lays them out.
        with suppress(InputError, OSError):
            clock, year = scenario.site.timezone or GERMAN_CLOCK, scenario.simulation.year
            saved = Path(path).stat()
            version = saved.st_mtime_ns, saved.st_size
            yield from _in_file(path, table.schedule_read, clock, year, owner, version)


@lru_cache(maxsize=64)
def _in_file(
    path: str, reading: ScheduleOptions, clock: str, year: int, owner: str, version: object
) -> list[tuple[str, list[float], bool]]:
    """Tuning asks for each of its trials."""
    from whitebox_mpc.inputs.band_file import read_limits

    limits = read_limits(path, reading, ZoneInfo(clock), year, "", owner)
    means = {limit: series.recording.means for limit, series in limits.items()}
    return [(n, [np.nanmin(c), np.nanmax(c)], not np.isnan(c).any()) for n, c in means.items()]
