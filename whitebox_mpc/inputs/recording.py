"""One quantity as a file gives it, before it is laid onto the simulated year."""

from bisect import bisect
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.deferred import pd
from whitebox_mpc.units import DAY_S, Floats, Ints

#: A row lasts until the next, unless that comes this many usual steps later.
_LATE_STEPS = 1.5
_NEIGHBOURING_STEPS = 9
#: From the year 2 to 9998. Python has no dates far beyond.
_DATED_S = -6.21e10, 2.5335e11


@dataclass(frozen=True)
class Recording:
    """Means over consecutive intervals, which may be uneven. A gap is an interval with NaN."""

    #: The file, for messages.
    source: str
    #: Seconds since 1970 in UTC; one more than there are means.
    edges_s: Floats
    means: Floats
    #: Data rows in the file.
    rows: int
    #: What was assumed or mended in reading it, as sentences for the user.
    notes: tuple[str, ...] = ()

    @property
    def step_s(self) -> float:
        """The usual length of an interval."""
        return float(np.median(np.diff(self.edges_s)))

    @property
    def known_s(self) -> float:
        return float(np.diff(self.edges_s)[~np.isnan(self.means)].sum())

    @property
    def known_span_s(self) -> tuple[float, float]:
        known = np.flatnonzero(~np.isnan(self.means))
        return self.edges_s[known[0]], self.edges_s[known[-1] + 1]

    @property
    def integral(self) -> float:
        """The means times their seconds, summed without the gaps."""
        return float(np.nansum(self.means * np.diff(self.edges_s)))

    @property
    def mean(self) -> float:
        return self.integral / self.known_s

    @property
    def gaps_s(self) -> Floats:
        """The start and the end of each gap, as rows."""
        return self.edges_s[runs(np.isnan(self.means))]


def runs(flags: NDArray[np.bool_]) -> Ints:
    """Return the first index of each run of true flags and the index after it, as rows."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def known_means(
    edges_s: Floats, values: Floats, starts_s: Floats, ends_s: Floats, least_s: Floats | float
) -> tuple[Floats, Floats]:
    """Return each span's mean over its known part, or NaN under `least_s`; and that length."""
    known_s = np.diff(edges_s) * np.isfinite(values)
    sums, covered_s = (
        np.subtract(*np.interp([ends_s, starts_s], edges_s, np.append(0, np.cumsum(amounts))))
        for amounts in (np.nan_to_num(values) * known_s, known_s)
    )
    return sums / np.where(covered_s >= least_s, covered_s, np.nan), covered_s


def usual_steps_s(stamps_s: Floats) -> Floats:
    """Return, for each step between stamps, the median of those around it: a file may change."""
    steps_s = np.diff(stamps_s).astype(float)
    if (steps_s == steps_s[:1]).all():  # the usual case, which live operation meets at every check
        return steps_s
    around = pd.Series(steps_s).rolling(_NEIGHBOURING_STEPS, center=True, min_periods=1)
    return around.quantile(0.5, interpolation="lower").to_numpy()


def intervals(
    stamps_s: Floats, values: Floats, stamp: str | None, usual_s: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return edges and values for rows stamped at their `start` or `end`; absent rows are gaps."""
    usual_s = usual_steps_s(stamps_s) if usual_s is None else usual_s
    if stamp == "end":
        edges_s, means = intervals(-stamps_s[::-1], values[::-1], "start", usual_s[::-1])
        return -edges_s[::-1], means[::-1]
    late = np.flatnonzero(np.diff(stamps_s) > _LATE_STEPS * usual_s)
    last_s = min(usual_s[-1], usual_steps_s(stamps_s[-_NEIGHBOURING_STEPS:])[-1])
    edges_s = np.append(stamps_s, stamps_s[-1] + last_s)
    return (
        np.insert(edges_s, late + 1, stamps_s[late] + usual_s[late]),
        np.insert(values, late + 1, np.nan),
    )


def utc_offset_s(seconds: Floats, zone: tzinfo) -> Floats:
    """Return how far the clock of `zone` is ahead of UTC at each time."""
    whole_s = np.trunc(np.nan_to_num(seconds)).clip(*_DATED_S)
    days_s = np.unique(whole_s // DAY_S) * DAY_S

    def offset_s(time_s: float) -> float:
        return (moment(time_s).astimezone(zone).utcoffset() or timedelta()).total_seconds()

    # No clock changes twice in a day. Note each day's offset, and the second at which it ends.
    offsets_s = {time_s: offset_s(time_s) for time_s in np.union1d(days_s, days_s + DAY_S)}
    for day_s in days_s:
        if (later_s := offsets_s[day_s + DAY_S]) != offsets_s[day_s]:
            second = bisect(range(DAY_S), False, key=lambda s: offset_s(day_s + s) == later_s)
            offsets_s[day_s + second] = later_s
    since_s, ahead_s = np.reshape(sorted(offsets_s.items()), (-1, 2)).T
    found_s = ahead_s[np.searchsorted(since_s, whole_s, side="right") - 1]
    return np.where(np.isfinite(seconds), found_s, np.nan)


def moment(seconds: float) -> datetime:
    # Windows' `fromtimestamp` fails before 1970.
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)


def clock_text(seconds: float, zone: tzinfo) -> str:
    return f"{moment(seconds).astimezone(zone):%Y-%m-%d %H:%M}"
