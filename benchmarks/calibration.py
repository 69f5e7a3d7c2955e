"""The time of `calibrate` with its defaults, for a month's log and for ten times that."""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import print_table

HOUSE = {"system": "air-source", "occupants.night_c": 17, "heating.capacity_kj_k": 8000}
MONTH_DAYS = 30


def calibration_s(days: int, columns: list[str], folder: Path) -> float:
    real = {"simulation.start": "10-01", "simulation.days": days, "building.loss_factor": 1.25}
    hourly = wb.simulate(wb.load_scenario(None, HOUSE | real)).tables["reference_hourly"]
    log = pd.DataFrame({"time": hourly["time"] + pd.Timedelta(hours=1)})
    for name in columns:
        noisy = np.random.default_rng(1).normal(hourly[name], 0.1)
        log[name] = hourly[name].cumsum() if name.endswith("_kwh") else noisy
    log.to_csv(folder / "log.csv", index=False)
    started = time.perf_counter()
    wb.calibrate(wb.load_scenario(None, HOUSE), folder / "log.csv")
    return time.perf_counter() - started


def main() -> None:
    logs = {
        "a room and a heat meter": ["room_c", "space_heating_kwh"],
        "a room and a tank, no input": ["room_c", "tank_c_at_0.100", "tank_c_at_0.900"],
    }
    rows = []
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, columns in logs.items():
            calibration_s(2, columns, Path(folder))  # compiles
            month_s, ten_s = (calibration_s(n * MONTH_DAYS, columns, Path(folder)) for n in (1, 10))
            rows.append((name, f"{month_s:.1f}", f"{ten_s:.1f}", f"{ten_s / month_s:.1f}"))
    print_table(pd.DataFrame(rows, columns=["log", "30 days, s", "300 days, s", "ratio"]))


if __name__ == "__main__":
    main()
