"""Households whose appliances and taps run at random.

Each kind of use is a Poisson process, whose rate follows the smoothed standard profile. So the
seasons, the mean day and the annual amount are kept in expectation.
"""

from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, DAY_S, HOUR_S, WATER_J_KGK, Floats

Use = Literal["electricity", "hot_water"]
_MINUTE_S = 60
#: Keeps these random numbers apart from those of forecasts, searches and sensors.
_STREAM = 2**32 + 32


class Kind(NamedTuple):
    """Of an event. Its power and its duration are lognormal, with these means and this spread."""

    share: float
    power_w: float
    minutes: float
    spread: float
    #: Whether somebody starts it. If not, it is as likely at any time.
    is_attended: bool = True


#: Of a tap at 1 l/min, heated by 35 K.
_TAP_W = 35 * WATER_J_KGK / _MINUTE_S
KINDS: dict[Use, dict[str, Kind]] = {
    # Shares, flows and durations are Jordan and Vajen's (2001). The spreads are assumed.
    "hot_water": {
        "short": Kind(0.14, 1 * _TAP_W, 1, 0.4),
        "medium": Kind(0.36, 6 * _TAP_W, 1, 0.25),
        "bath": Kind(0.10, 14 * _TAP_W, 10, 0.1),
        "shower": Kind(0.40, 8 * _TAP_W, 5, 0.2),
    },
    # Calibrated to the households in docs/validation.md. The rest is a constant standby.
    "electricity": {
        "cooling": Kind(0.12, 90, 15, 0.2, is_attended=False),
        "light and media": Kind(0.41, 200, 180, 0.5),
        "cooking": Kind(0.13, 800, 50, 0.35),
        "washing": Kind(0.12, 1250, 60, 0.25),
        "kettle": Kind(0.05, 1800, 4, 0.3),
    },
}
#: A household above this mean load has both more events and stronger ones (calibrated).
_USUAL_W, _POWER_EXPONENT = 470.0, 0.7
#: The standard days were measured once, and their single peaks are smoothed over this time.
_SMOOTHING_H = 0.75
#: Households differ (assumed): in their habits, from day to day, and in each day's amount.
HABIT_H, JITTER_H, DAILY_SPREAD = 1.5, 0.75, 0.25
#: The correlation of that amount from one day to the next (assumed).
_DAILY_KEPT = 0.7


def drawn_w(use: Use, standard_w: Floats, timeline: Timeline, seed: int, dwelling: int) -> Floats:
    """Return a year of one dwelling's demand. Its events do not depend on the timeline's step."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    key = [seed, _STREAM, timeline.year, dwelling]
    shifts_s, activity = _days(np.random.default_rng(key), timeline.days)
    kinds, mean_w = KINDS[use], float(standard_w.mean())
    unattended = 1 - sum(kind.share for kind in kinds.values() if kind.is_attended)
    by_block_w = standard_w.reshape(timeline.days * BLOCKS_PER_DAY, -1).mean(axis=1)
    smooth_w = gaussian_filter1d(by_block_w, _SMOOTHING_H * HOUR_S / BLOCK_S, mode="wrap")
    attended_w = (smooth_w - unattended * mean_w).clip(0) + 1e-9
    attended = attended_w / attended_w.mean() * activity.repeat(BLOCKS_PER_DAY)
    total_w = np.full(timeline.size, (1 - sum(kind.share for kind in kinds.values())) * mean_w)
    size = max(mean_w / _USUAL_W, 1) ** _POWER_EXPONENT if use == "electricity" else 1
    for name, usual in kinds.items():
        kind = usual._replace(power_w=size * usual.power_w)
        rate_w = kind.share * mean_w * (attended if kind.is_attended else np.ones(attended.size))
        middles_s, powers_w, spans_s = _events(kind, rate_w, [*key, *name.encode()])
        middles_s += kind.is_attended * shifts_s.take((middles_s // DAY_S).astype(int), mode="clip")
        total_w += _means_w(middles_s - spans_s / 2, spans_s, powers_w, timeline)
    # Sums that should cancel leave a trace, which a tap would take for a draw.
    return total_w.round(3).clip(0)


def _days(rng: np.random.Generator, days: int) -> tuple[Floats, Floats]:
    """Return how late each day runs in s, and a factor on its amount. Both uses share them."""
    shifts_h = rng.uniform(-HABIT_H, HABIT_H) + rng.normal(0, JITTER_H, days)
    fresh = rng.standard_normal(days)
    fresh[1:] *= np.sqrt(1 - _DAILY_KEPT**2)
    scores = accumulate(fresh, lambda before, new: new + _DAILY_KEPT * before)
    return shifts_h * HOUR_S, _lognormal(np.array(list(scores)), DAILY_SPREAD)


def _lognormal(scores: Floats, spread: float) -> Floats:
    """Return factors whose expectation is 1."""
    return np.exp(spread * scores - spread**2 / 2)


def _events(kind: Kind, rate_w: Floats, key: list[int]) -> tuple[Floats, Floats, Floats]:
    """Return their times, powers and durations, given the expected power of each block."""
    counting, timing, sizing = np.random.default_rng(key).spawn(3)
    mean_s = kind.minutes * _MINUTE_S
    expected = np.append(0, rate_w.cumsum()) * BLOCK_S / (kind.power_w * mean_s)
    count = counting.poisson(expected[-1])
    times_s = np.interp(
        timing.uniform(0, expected[-1], count), expected, np.arange(expected.size) * BLOCK_S
    )
    powers, spans = _lognormal(sizing.standard_normal((count, 2)), kind.spread).T
    return times_s, kind.power_w * powers, mean_s * spans


def _means_w(starts_s: Floats, spans_s: Floats, powers_w: Floats, timeline: Timeline) -> Floats:
    """Return the mean of all events in each interval. The year's end joins up with its start."""
    size = timeline.size
    starts = starts_s / timeline.interval_s % size
    changes_w = np.zeros(2 * size)
    for places, by_w in ((starts, powers_w), (starts + spans_s / timeline.interval_s, -powers_w)):
        rows = places.astype(int)
        changes_w += np.bincount(rows, by_w * (rows + 1 - places), 2 * size)
        changes_w += np.bincount(rows + 1, by_w * (places - rows), 2 * size)
    return changes_w.cumsum().reshape(2, size).sum(axis=0)
