"""The time grid of one year, and resampling onto it."""

from __future__ import annotations

from calendar import isleap
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.inputs.recording import moment, utc_offset_s
from whitebox_mpc.units import BLOCK_S, DAY_S, HOUR_S, Floats, Ints

#: That of the default weather, and of a site of which nothing is known.
GERMAN_CLOCK = "Europe/Berlin"


@dataclass(frozen=True)
class Timeline:
    """Equal intervals that cover a calendar year in the site's standard time.

    Days on this grid always have 24 hours. Only schedules follow the clock through its changes.
    """

    year: int
    clock: tzinfo
    interval_s: int = BLOCK_S

    @cached_property
    def standard_zone(self) -> timezone:
        offsets = (
            datetime(self.year, month, 15, tzinfo=self.clock).utcoffset() for month in (1, 7)
        )
        return timezone(min(offset or timedelta() for offset in offsets))

    @property
    def first_s(self) -> int:
        """The first interval's start, in seconds from 1970."""
        return round(self.start_utc.timestamp())

    @property
    def size(self) -> int:
        return (365 + isleap(self.year)) * DAY_S // self.interval_s

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        first = moment(self.first_s).astimezone(self.standard_zone)
        return pd.date_range(first, periods=self.size, freq=f"{self.interval_s}s")

    @property
    def days(self) -> int:
        return self.size * self.interval_s // DAY_S

    @property
    def edges_s(self) -> Floats:
        """Interval edges, in seconds from the start of the year."""
        return np.arange(self.size + 1.0) * self.interval_s

    @property
    def middles_s(self) -> Floats:
        return self.edges_s[:-1] + self.interval_s / 2

    @cached_property
    def clock_s(self) -> Floats:
        """The clock's reading at each interval's start, in seconds from the start of the year."""
        new_year = datetime(self.year, 1, 1, tzinfo=UTC)
        return self.wall_clock_s().astype(float) - new_year.timestamp()

    def wall_clock_s(self, more_days: int = 0) -> Ints:
        """Return the clock's reading at each start in seconds from 1970, and for some more days."""
        rows = self.size + more_days * DAY_S // self.interval_s
        starts_s = self.first_s + np.arange(0.0, rows) * self.interval_s
        return (starts_s + utc_offset_s(starts_s, self.clock)).astype(np.int64)

    @property
    def clock_h(self) -> Floats:
        return self.clock_s % DAY_S / HOUR_S

    @property
    def start_utc(self) -> datetime:
        return datetime(self.year, 1, 1, tzinfo=self.standard_zone).astimezone(UTC)

    def daily_mean(self, values: Floats) -> Floats:
        return values.reshape(self.days, -1).mean(axis=1)


def resample_means(
    edges_s: Floats, means: Floats, new_edges_s: Floats, shape: Floats | None = None
) -> Floats:
    """Move interval means onto other intervals, conserving their integral.

    Within an old interval the result is constant, or proportional to `shape`: a positive value
    for each new interval. The old intervals must cover the new ones.
    """
    integral = np.concatenate(([0.0], np.cumsum(means * np.diff(edges_s))))
    widths_s = np.diff(new_edges_s)
    if shape is not None:
        # Measure time by the integral of the shape; beyond the new edges, at its end values.
        warped = np.concatenate(([0.0], np.cumsum(shape * widths_s)))
        edges_s = (
            np.interp(edges_s, new_edges_s, warped)
            + np.minimum(edges_s - new_edges_s[0], 0) * shape[0]
            + np.maximum(edges_s - new_edges_s[-1], 0) * shape[-1]
        )
        new_edges_s = warped
    return np.diff(np.interp(new_edges_s, edges_s, integral)) / widths_s
