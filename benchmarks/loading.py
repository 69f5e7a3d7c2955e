"""The time to read a meter's file of one-minute rows and lay it onto the simulated year."""

from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from benchmarks.measure import fastest_s, print_table
from whitebox_mpc.inputs.alignment import place
from whitebox_mpc.inputs.files.meters import read_electricity
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.scenario.equipment import Household

TIMELINE = Timeline(2018, ZoneInfo("Europe/Berlin"))


def write_meter(path: Path, years: int) -> int:
    """Write the slowest common kind: German dates on the wall clock, and decimal commas."""
    first, after = (pd.Timestamp(year, 1, 1, tz=TIMELINE.clock) for year in (2025 - years, 2025))
    clock = pd.date_range(first, after, freq="min", inclusive="left").tz_localize(None)
    power_w = np.random.default_rng(1).gamma(2, 230, clock.size)
    with path.open("w", encoding="utf-8") as file:
        file.write("Zeit;Leistung [W]\n")
        for iso, value_w in zip(np.datetime_as_string(clock, "m"), power_w, strict=True):
            value = f"{value_w:.1f}".replace(".", ",")
            file.write(f"{iso[8:10]}.{iso[5:7]}.{iso[:4]} {iso[11:]};{value}\n")
    return clock.size


def load(path: Path) -> None:
    series = read_electricity(Household(file=str(path)), TIMELINE, "")
    power_w, _ = place(series.recording, TIMELINE, range(365), 0, "", by_weekday=True)
    assert abs(power_w.mean() - 460) < 5


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "meter.csv")
        for years, repeats in ((1, 3), (10, 1)):
            count = write_meter(path, years)
            megabytes = round(path.stat().st_size / 1e6)
            seconds = fastest_s(lambda: load(path), repeats)
            rows.append({"years": years, "rows": f"{count:,}", "MB": megabytes, "seconds": seconds})
    table = pd.DataFrame(rows)
    print_table(table.assign(ratio=table["seconds"] / table["seconds"][0]).round(1))


if __name__ == "__main__":
    main()
