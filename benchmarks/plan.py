"""Whole commands for each system with its defaults, start-up included, against the release.

Neither `plan` nor `simulate` tunes. Compiling is what a command takes longer with an empty cache.
"""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import print_table
from benchmarks.released import LAST_RELEASE, released_folder
from whitebox_mpc.cli import BAD_INPUT
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import Floats
from whitebox_mpc.workflows.operate.emulation.plant import EmulatedPlant

SYSTEMS = ("solar-chp", "air-source", "terraced", "pvt-ice")
REPEATS = 5
PLAN, HELP, REFUSAL = "`plan`", "`--help`", "a refusal"


def sample_inputs(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return an emulated plant's log up to the end of its first day, and the forecast then."""
    plant, rows = EmulatedPlant(scenario, days=1), []
    while plant.block < plant.end_block:
        rows += plant.advance({})
    return _by_time(rows), _by_time(plant.forecast())


def _by_time(rows: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(rows).pivot(index="time_s", columns="name", values="value")
    return table.set_axis(pd.to_datetime(table.index, unit="s", utc=True).rename("time"))


def _command_s(package: Path, cache: Path, arguments: list[str], status: int) -> float:
    """The command takes the package from the working folder, and has bytecode as if installed."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "whitebox_mpc", *(x.format(out=out) for x in arguments)]
        started_s = time.perf_counter()
        done = subprocess.run(
            command, cwd=package, env=environment, capture_output=True, check=False
        )
        seconds = time.perf_counter() - started_s
    if done.returncode != status:
        raise RuntimeError(f"{arguments} in {package}: {done.stderr.decode()}")
    return seconds


def _seconds(system: str, packages: list[Path], folder: Path) -> dict[str, Floats]:
    """Return each figure for the packages, which take turns."""

    def fastest_s(arguments: list[str], repeats: int, status: int = 0) -> Floats:
        caches = [folder / f"{arguments[0]}-{number}" for number in range(len(packages))]
        turns = list(zip(packages, caches, strict=True))
        rounds = [[_command_s(*one, arguments, status) for one in turns] for _ in range(repeats)]
        return np.min(rounds, axis=0)

    plan = ["plan", f"--set=system={system}", "--out={out}/plan.json"]
    tables = sample_inputs(wb.load_scenario(overrides={"system": system}))
    for option, table in zip(("measurements", "forecast"), tables, strict=True):
        table.to_csv(path := folder / f"{option}.csv")
        plan.append(f"--{option}={path}")
    simulate = ["simulate", f"--set=system={system}", "--out={out}"]
    first_plan_s, plan_s = fastest_s(plan, 1), fastest_s(plan, REPEATS)
    first_simulate_s, simulate_s = fastest_s(simulate, 1), fastest_s(simulate, 1)
    return {
        PLAN: plan_s,
        HELP: fastest_s(["--help"], REPEATS),
        REFUSAL: fastest_s([*plan, "--set=control.horizon_h=-1"], REPEATS, BAD_INPUT),
        "first `plan`": first_plan_s,
        "compiling for `plan`": first_plan_s - plan_s,
        "first `simulate`": first_simulate_s,
        "compiling for `simulate`": first_simulate_s - simulate_s,
    }


def main() -> None:
    packages = [released_folder(LAST_RELEASE), Path(wb.__file__).parents[1]]
    for package in packages:
        compileall.compile_dir(package / "whitebox_mpc", quiet=1)
    today, ratios = {}, {}
    for system in SYSTEMS:
        with TemporaryDirectory() as folder:
            seconds = _seconds(system, packages, Path(folder))
        today[system] = {name: f"{now_s:.2f}" for name, (_, now_s) in seconds.items()}
        ratios[system] = {}
        for name, (_, now_s) in seconds.items():
            then_s = seconds[PLAN if name in (HELP, REFUSAL) else name][0]
            ratios[system][name] = f"{now_s / then_s:.2f} of {then_s:.2f} s"
    print(f"Against {LAST_RELEASE}; {HELP} and {REFUSAL} against its {PLAN}:\n")
    print_table(pd.DataFrame(ratios).reset_index(names="ratio"))
    print_table(pd.DataFrame(today).reset_index(names="seconds"), "plan")


if __name__ == "__main__":
    main()
