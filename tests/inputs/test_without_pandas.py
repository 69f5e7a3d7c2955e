"""What `plan` works out without pandas is what pandas gives."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from whitebox_mpc.inputs.humidity import estimated_dew_point_c
from whitebox_mpc.inputs.recording import utc_offset_s


@pytest.mark.parametrize("name", ["Europe/Berlin", "Australia/Lord_Howe", "Pacific/Apia"])
def test_a_clocks_offset_to_the_second(name):
    times = pd.date_range("2011-03-01", "2012-01-05", freq="30min", tz="UTC").as_unit("s")
    times = times.append(times - pd.Timedelta(seconds=1)).as_unit("s")
    ahead = times.tz_convert(ZoneInfo(name)).tz_localize(None) - times.tz_localize(None)
    found_s = utc_offset_s(np.append(times.asi8, np.nan), ZoneInfo(name))
    np.testing.assert_array_equal(found_s, np.append(ahead.total_seconds(), np.nan))


@pytest.mark.parametrize(("size", "interval_s"), [(900, 900), (3, 900), (40, 21_600)])
def test_the_days_lowest_temperature_with_a_gap(size, interval_s):
    air_c = np.random.default_rng(1).normal(5, 8, size)
    air_c[size // 3 : 2 * size // 3] = np.nan
    day = {"window": 86_400 // interval_s + 1, "center": True, "min_periods": 1}
    expected_c = pd.Series(air_c).rolling(**day).min().rolling(**day).mean()
    np.testing.assert_allclose(estimated_dew_point_c(air_c, interval_s), expected_c, atol=1e-10)
