import datetime

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from whitebox_mpc.scenario.windows import is_open


def spans(text, first="2024-12-27", days=10):
    times = pd.date_range(first, periods=96 * days, freq="15min")
    edges = np.diff(is_open([text], times.to_numpy("M8[s]").astype(int)), prepend=0, append=0)
    ends = times.append(times[-1:] + times.freq)[np.flatnonzero(edges)]
    return " ".join(f"{time:%d/%H:%M}" for time in ends)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Sun 22:00-02:15", "29/22:00 30/02:15 05/22:00 06/00:00"),
        ("sat, Sunday", "28/00:00 30/00:00 04/00:00 06/00:00"),
        (
            "Sat-Mon 7:30 \u2013 8:00",
            "28/07:30 28/08:00 29/07:30 29/08:00 30/07:30 30/08:00 04/07:30 04/08:00 "
            "05/07:30 05/08:00",
        ),
        ("12-30..01-02", "30/00:00 03/00:00"),
        ("01-01 23:00-01:00", "01/23:00 02/01:00"),
        ("2024-12-31..2025-01-01 10:00-24:00", "31/10:00 01/00:00 01/10:00 02/00:00"),
        ("2024-12-28 18:00..2025-01-02 09:15", "28/18:00 02/09:15"),
        ("12-31 18:00..01-01 09:00", "31/18:00 01/09:00"),
        ("2023-12-28", ""),
        ("01-01..12-31", "27/00:00 06/00:00"),
    ],
)
def test_a_window_is_open_when_it_says(text, expected):
    assert spans(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("11-13", None),
        ("11:10-13:00", "quarter hours"),
        ("11:00-25:00", "quarter hours"),
        ("11:00-11:00", "no length"),
        ("24-12", "no date"),
        ("2025-01-02..2024-12-24", "must end after"),
        ("2024-12-24..01-02", "year in both"),
        ("weekdays 7-17", "Write it like"),
        ("", "Write it like"),
    ],
)
def test_a_wrong_window_is_refused_with_its_place(text, cause):
    settings = {"away": {"type": "holiday", "when": [text]}}
    if cause is None:  # it is 13 November
        assert wb.load_scenario(None, settings).away.when == (text,)
        return
    with pytest.raises(wb.InputError, match=f"away.when.*{cause}"):
        wb.load_scenario(None, settings)


def test_one_window_needs_no_brackets_and_a_date_no_quotes():
    settings = {"away": {"type": "holiday", "when": datetime.date(2018, 5, 1)}}
    assert wb.load_scenario(None, settings).away.when == ("2018-05-01",)
