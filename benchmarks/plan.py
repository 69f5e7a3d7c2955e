"""`whitebox-mpc plan` for each system with its defaults, start-up included, once compiled."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import command_usage, print_table
from whitebox_mpc.live.emulation.plant import EmulatedPlant, Row
from whitebox_mpc.scenario import Scenario

SYSTEMS = ("solar-chp", "air-source", "terraced", "pvt-ice")
REPEATS = 3


def sample_inputs(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return an emulated plant's log up to the end of its first day, and the forecast then."""
    plant, rows = EmulatedPlant(scenario, days=1), []
    while plant.block < plant.end_block:
        rows += plant.advance({})
    return _by_time(rows), _by_time(plant.forecast())


def _by_time(rows: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows).pivot(index="time_s", columns="name", values="value")
    return table.set_axis(pd.to_datetime(table.index, unit="s", utc=True).rename("time"))


def main() -> None:
    rows = []
    for system in SYSTEMS:
        scenario = wb.load_scenario(overrides={"system": system})
        with TemporaryDirectory() as folder:
            arguments = ["plan", f"--set=system={system}", "--out=plan.json"]
            tables = zip(("measurements", "forecast"), sample_inputs(scenario), strict=True)
            for option, table in tables:
                table.to_csv(path := Path(folder, f"{option}.csv"))
                arguments.append(f"--{option}={path}")
            seconds = min(command_usage(*arguments).seconds for _ in range(REPEATS))
        control = scenario.control
        rows.append((system, f"{control.horizon_h:g}", control.evaluations, f"{seconds:.1f}"))
    print_table(
        pd.DataFrame(rows, columns=["system", "horizon, h", "evaluations", "seconds"]), "plan"
    )


if __name__ == "__main__":
    main()
