"""The time to read a meter's one-minute rows onto the simulated year, against the release's."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import print_table
from benchmarks.released import compare
from whitebox_mpc.inputs.alignment import align
from whitebox_mpc.inputs.timeline import Timeline

try:
    from whitebox_mpc.inputs.series.meters import read_electricity
except ImportError:  # in the release
    from whitebox_mpc.inputs.files.meters import read_electricity

TIMELINE = Timeline(2018, ZoneInfo("Europe/Berlin"))
#: A header and a row. The second is the slowest common kind: a wall clock and decimal commas.
LAYOUTS = {
    "ISO times in UTC": ("time,power_w", "{utc}:00Z,{whole}.{tenth}"),
    "German": ("Zeit;Leistung [W]", "{day}.{month}.{year} {clock};{whole},{tenth}"),
    "date and time apart": ("Date,Time,Power (W)", "{year}-{month}-{day},{clock},{whole}.{tenth}"),
}


def write_meter(path: Path, layout: str) -> None:
    times = pd.date_range("2024", "2025", freq="min", tz=TIMELINE.clock, inclusive="left")
    local, utc = (
        np.datetime_as_string(x.to_numpy(), "m").tolist()
        for x in (times.tz_localize(None), times.tz_convert(None))
    )
    tenths_w = np.random.default_rng(1).gamma(2, 2300, times.size).round().astype(int).tolist()
    header, row = LAYOUTS[layout]
    with path.open("w", encoding="utf-8") as file:
        print(header, file=file)
        for iso, in_utc, value in zip(local, utc, tenths_w, strict=True):
            parts = {"year": iso[:4], "month": iso[5:7], "day": iso[8:10], "clock": iso[11:]}
            print(row.format(**parts, utc=in_utc, whole=value // 10, tenth=value % 10), file=file)


def loading_s(path: str) -> Iterator[float]:
    """Yield the processor time of each loading."""
    household = wb.load_scenario(None, {"household.file": path}).household
    while True:
        started = time.process_time()
        series = read_electricity(household, TIMELINE, "")
        power_w, _ = align(series.recording, TIMELINE, range(365), 0, "", by_weekday=True)
        assert abs(power_w.mean() - 460) < 5
        yield time.process_time() - started


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "meter.csv")
        for layout in LAYOUTS:
            write_meter(path, layout)
            times_s = compare(loading_s, str(path), rounds=5)
            rows.append(
                {
                    "a year of minutes": layout,
                    "released, s": np.median(times_s.released),
                    "today, s": np.median(times_s.today),
                    "today / released": times_s.ratio(),
                }
            )
    print_table(pd.DataFrame(rows).round(2))


if __name__ == "__main__":
    main()
