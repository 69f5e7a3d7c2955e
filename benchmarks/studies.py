"""Studies: two processes against one, and the driver's memory and time for each case."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from joblib.externals.loky import get_reusable_executor

import whitebox_mpc as wb
from benchmarks.measure import command_usage

TINY = """job = "simulate"
[set]
simulation = { days = 1, step_s = 900 }
tank.nodes = 2
pv.enabled = false
"""


def driver_usage(cases: int) -> tuple[float, float]:
    """Return the peak MB and the processor seconds of this process alone, without its workers."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(f"seeds = {list(range(cases))}\n{TINY}")
        if set(wb.study(file, Path(folder, "out"), jobs=2)["status"]) != {"done"}:
            raise RuntimeError("cases failed")
    get_reusable_executor(reuse=True).shutdown()  # or this process would wait for them to idle out
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, time.process_time()


def main() -> None:
    command_usage("simulate")  # compiles
    with TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(f"seeds = {list(range(8))}\n[set]\ncontrol.tune = false")
        one, two = (command_usage("study", str(file), "--jobs", jobs).seconds for jobs in "12")
    print(f"8 untuned cases: {one:.1f} s in one process, {two:.1f} s in two, ratio {one / two:.2f}")

    usage = {}
    for cases in (100, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            usage[cases] = fresh.submit(driver_usage, cases).result()
        print(f"{cases} cases: the driver peaks at {usage[cases][0]:.0f} MB", flush=True)
    print(f"ratio {usage[1000][0] / usage[100][0]:.2f}")
    each_ms = (usage[1000][1] - usage[100][1]) / 900 * 1e3
    print(f"the driver spends {each_ms:.0f} ms on each further case")


if __name__ == "__main__":
    main()
