"""Weather as normal scores, in which errors can be added without leaving what is physical."""

from dataclasses import dataclass

import numpy as np

from whitebox_mpc.control.forecasts.year import Year
from whitebox_mpc.units import Floats, Ints

#: The scores at which the distribution of clearness is tabulated, and the reach of each.
_SCORES, _NEAR_SCORE = np.linspace(-2.5, 2.5, 21), 0.15
#: Clearness is judged only while a clear sky gives this share of what it gives at noon.
_DAYLIGHT = 0.2
#: A season reaches so many days to each side, and its clearness is tabulated anew each week.
_SEASON_DAYS, _TABLE_DAYS = 28, 7
_TINY = 1e-12


@dataclass(frozen=True)
class Normal:
    """Series that lie `spread` from `usual` at a score of 1. Tables are rows by series."""

    usual: Floats
    spread: Floats
    least: Floats | float = -np.inf
    most: Floats | float = np.inf

    def score_of_start(self, seen: Floats) -> float | None:
        """Return the score of the first rows."""
        spread = np.maximum(self.spread[0], _TINY)
        return float(((seen - self.usual[: len(seen)]) / spread).mean())

    def series(self, scores: Floats) -> Floats:
        values = self.usual + self.spread * scores[..., None]
        return np.minimum(np.maximum(values, self.least), self.most)


@dataclass(frozen=True)
class Clearness:
    """Sun series as shares of a clear sky's. One score sets them all, so they agree."""

    clear: Floats
    #: They weigh the series into one, which is 1 under a clear sky at noon.
    weights: Floats
    #: At each of `_SCORES`, the clearness of each series, and then that of their weighted sum.
    table: Floats

    @classmethod
    def of_days(cls, year: Year, seen: Floats, clear: Floats) -> "Clearness":
        """Tabulate the daylight hours of some whole days."""
        peaks = clear.reshape(-1, year.day, clear.shape[1]).max(axis=1).mean(axis=0)
        weights = (peaks > 0) / np.maximum(peaks, _TINY) / len(peaks)
        seen_h, clear_h = (year.hours_of(np.c_[one, one @ weights]) for one in (seen, clear))
        light = clear_h[:, -1] > _DAYLIGHT
        if not light.any():  # a polar night
            return cls(clear, weights, np.zeros((len(_SCORES), len(peaks) + 1)))
        from scipy.special import ndtr, ndtri, softmax  # slow to import

        seen_h, clear_h = seen_h[light], clear_h[light]
        shares = seen_h[:, -1] / clear_h[:, -1]
        # Each series gets what it had in hours of that score: diffuse light peaks under thin cloud.
        scores = ndtri((shares.argsort().argsort() + 0.5) / len(shares))
        near = softmax(-(((scores - _SCORES[:, None]) / _NEAR_SCORE) ** 2) / 2, axis=1)
        table = near @ seen_h / np.maximum(near @ clear_h, _TINY)
        table[:, -1] = np.quantile(shares, ndtr(_SCORES))
        return cls(clear, weights, table)

    def over(self, clear: Floats) -> "Clearness":
        return Clearness(clear, self.weights, self.table)

    def scores(self, values: Floats) -> Floats:
        """Return the score of each row, or NaN where the sun is too low to tell."""
        clear = self.clear @ self.weights
        shares = values @ self.weights / np.maximum(clear, _TINY)
        return np.where(clear > _DAYLIGHT, np.interp(shares, self.table[:, -1], _SCORES), np.nan)

    def score_of_start(self, seen: Floats) -> float | None:
        clear = self.clear[: len(seen)].sum(axis=0) @ self.weights
        if clear <= _DAYLIGHT * len(seen):
            return None
        return float(np.interp(seen.sum(axis=0) @ self.weights / clear, self.table[:, -1], _SCORES))

    def series(self, scores: Floats) -> Floats:
        shares = [np.interp(scores, _SCORES, one) for one in np.minimum(self.table.T[:-1], 1)]
        return self.clear * np.stack(shares, axis=-1)


class SunClimate:
    """The clear sky and the seasons' clearness, from the year's own series.

    That serves any plane or array, and a user's own part, without knowing how they are computed.
    """

    def __init__(self, year: Year) -> None:
        from scipy.ndimage import maximum_filter1d  # slow to import

        self._year, truth = year, year.tables["sun"]
        days = truth.reshape(-1, year.day, truth.shape[1])
        # The brightest of the weeks before, or of those after: one of them has the lower sun.
        most = maximum_filter1d(days, _SEASON_DAYS, axis=0, mode="wrap", origin=-_SEASON_DAYS // 2)
        clear = np.minimum(np.roll(most, _SEASON_DAYS, axis=0), np.roll(most, -1, axis=0))
        self._clear = clear.reshape(truth.shape) * truth.any(axis=1, keepdims=True)
        self._weeks = []
        for first in range(0, len(days), _TABLE_DAYS):
            rows = np.arange(
                (first - _SEASON_DAYS) * year.day, (first + _TABLE_DAYS + _SEASON_DAYS) * year.day
            )
            season = Clearness.of_days(year, year.at("sun", rows), self._clear_at(rows))
            self._weeks.append(season.over(np.empty(0)))

    def scale(self, rows: Ints) -> Clearness:
        year = self._year
        week = rows[0] % year.rows // (_TABLE_DAYS * year.day)
        return self._weeks[week].over(self._clear_at(rows))

    def hourly_scores(self) -> Floats:
        """Return the truth's score in each hour of the year, with the nights bridged."""
        year, week_h = self._year, _TABLE_DAYS * 24
        seen, clear = year.hours_of(year.tables["sun"]), year.hours_of(self._clear)
        hours = [slice(first, first + week_h) for first in range(0, len(seen), week_h)]
        weeks = zip(self._weeks, hours, strict=True)
        return bridged(np.concatenate([one.over(clear[h]).scores(seen[h]) for one, h in weeks]))

    def _clear_at(self, rows: Ints) -> Floats:
        return self._clear.take(rows, axis=0, mode="wrap")


def bridged(scores: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(scores))
    if not known.size:
        return np.zeros_like(scores)
    return np.interp(np.arange(len(scores)), known, scores[known])
