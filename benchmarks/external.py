"""What we add to one evaluation of a user's simulator. The target is under 20 ms."""

import os
import runpy
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import fastest_s, print_table

EXAMPLES = Path(__file__).parents[1] / "examples" / "own-simulator"
PLANS, REPEATS, STEPS = 28, 5, 36 * 12


def evaluation_s(scenario_file: Path, *, repeated: bool = False) -> float:
    """Time the plans of one poll, one after the other. Unless `repeated`, none is in the cache."""
    problem = wb.day_problem(wb.load_scenario(scenario_file, {"simulation.threads": 1}), "02-03")
    rng = np.random.default_rng()

    def poll() -> None:
        plans = (np.random.default_rng(1) if repeated else rng).random((PLANS, problem.size))
        assert np.isfinite(problem.evaluate(plans)).all()

    return fastest_s(poll, REPEATS) / PLANS


def alone_s(run: Callable[[], object]) -> float:
    return fastest_s(lambda: [run() for _ in range(PLANS)], REPEATS) / PLANS


def model_alone(folder: Path) -> Callable[[], object]:
    house = runpy.run_path(str(folder / "house.py"))["House"]()
    now = SimpleNamespace(
        tank_set_c=45.0, room_boost_k=0.0, air_c=0.0, ghi_w_m2=0.0, room_set_point_c=20.0
    )
    now.step_s = 300
    return lambda: [house.step(now) for _ in range(STEPS)]


def program_alone(folder: Path) -> Callable[[], object]:
    """Start the program on a deck and a control file that are already there."""
    rows = ["time_s tank_set_c room_boost_k air_c ghi_w_m2 room_set_point_c"]
    rows += [f"{900 * row} 45 0 0 0 20" for row in range(STEPS // 3)]
    (folder / "alone.txt").write_text("\n".join(rows))
    printed = (folder / "house.dck").read_text().rpartition("}}")[2]
    (folder / "alone.dck").write_text(
        f"SIMULATION 0 36 300\nLOSS 160\nINITIAL 20 45\nREAD alone.txt 900\nPRINT out{printed}"
    )
    command = [sys.executable, "-S", "program.py", "alone.dck"]
    return lambda: subprocess.run(command, cwd=folder, check=True)


def main() -> None:
    with TemporaryDirectory() as temporary:
        os.environ["NUMBA_CACHE_DIR"] = temporary
        folder = shutil.copytree(EXAMPLES, Path(temporary, "examples"))
        build = "build -f house_fmu.py house.py --handle-state --serialize-state"
        subprocess.run([sys.executable, "-m", "pythonfmu", *build.split()], cwd=folder, check=True)
        model_s = alone_s(model_alone(folder))
        timings_s = {
            "python": (evaluation_s(folder / "python.toml"), model_s),
            # PythonFMU's own layer counts as ours here.
            "fmu": (evaluation_s(folder / "fmu.toml"), model_s),
            "command": (
                evaluation_s(folder / "command.toml"),
                alone_s(program_alone(folder)),
            ),
            "command, cached": (evaluation_s(folder / "command.toml", repeated=True), 0),
        }
    table = 1000 * pd.DataFrame(timings_s, index=["evaluation, ms", "simulator alone, ms"]).T
    table["overhead, ms"] = table["evaluation, ms"] - table["simulator alone, ms"]
    print_table(table.round(1).rename_axis("kind").reset_index())


if __name__ == "__main__":
    main()
