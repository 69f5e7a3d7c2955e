"""The dew point of the outdoor air, from its relative humidity or from its temperature alone."""

import numpy as np

from whitebox_mpc.units import DAY_S, MAGNUS, MAGNUS_C, Floats


def magnus(temp_c: Floats) -> Floats:
    """Return the logarithm of the saturation pressure over that at 0 °C."""
    return MAGNUS * temp_c / (MAGNUS_C + temp_c)


def dew_point_c(temp_air_c: Floats, humidity_percent: Floats) -> Floats:
    vapour = magnus(temp_air_c) + np.log(np.clip(humidity_percent, 1, 100) / 100)
    return MAGNUS_C * vapour / (MAGNUS - vapour)


def estimated_dew_point_c(temp_air_c: Floats, interval_s: int) -> Floats:
    """Take the day's lowest air temperature, as equation 48 of FAO-56 does.

    The day moves with the time, so that the result has no steps and never lies above the air.
    """
    rows = DAY_S // interval_s + 1
    around = rows // 2, (rows - 1) // 2
    lowest_c, covered = np.pad(temp_air_c, around, constant_values=np.nan), 1
    while covered < rows:  # each turn joins two spans
        more = min(covered, rows - covered)
        lowest_c, covered = np.fmin(lowest_c[:-more], lowest_c[more:]), covered + more
    sums_c, counts = (
        np.cumsum(np.pad(values, (around[0] + 1, around[1])))
        for values in (np.nan_to_num(lowest_c), np.isfinite(lowest_c))
    )
    counts = counts[rows:] - counts[:-rows]
    means_c = (sums_c[rows:] - sums_c[:-rows]) / np.where(counts, counts, np.nan)
    return np.fmin(means_c, temp_air_c)  # against rounding
