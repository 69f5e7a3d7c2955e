"""Studies: two processes against one, and the driver's time and memory beside the release's.

The driver's figures are of its whole process: imports, checks, dispatch, files, table and report.
With the default of 10,000 cases, each version takes some minutes on each kind of worker.
"""

import argparse
import resource
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import command_usage, print_table
from benchmarks.released import LAST_RELEASE, compare

#: The cheapest case. Each has another tank, so that no two share their settings.
TINY = """job = "simulate"
[set]
simulation = { days = 1, step_s = 900 }
tank.nodes = 2
pv.enabled = false
[grid]
"""
#: Without these, Dask serves HTTP on all interfaces.
_LOCAL = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@contextmanager
def dask_cluster(folder: Path, workers: int) -> Iterator[str]:
    """Provide a real scheduler's address. Its workers take the package in the working folder."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    worker = ["worker", address, "--nthreads=1", "--no-nanny", f"--local-directory={folder}"]
    with ExitStack() as stack:
        for arguments in (["scheduler", f"--port={port}"], *[worker] * workers):
            command = [sys.executable, "-m", "dask", *arguments, *_LOCAL]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        yield address


def driver_usage(cases: int, on_dask: bool, workers: int) -> Iterator[float]:
    """Yield this process' own processor ms for each case, and then its peak MB."""
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        volumes_m3 = [1 + case / cases for case in range(cases)]
        (folder / "study.toml").write_text(f"{TINY}tank.volume_m3 = {volumes_m3}")
        where = {"jobs": workers}
        if on_dask:
            where = {"scheduler": stack.enter_context(dask_cluster(folder, workers))}
        table = wb.study(folder / "study.toml", folder / "out", **where)
        each_ms = time.process_time() / cases * 1e3
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if list(table["status"]) != ["done"] * cases:
        raise RuntimeError(f"Cases failed: {set(table['error'])}")
    yield from (each_ms, peak_mb)


def print_driver(cases: int, on_dask: bool, workers: int) -> None:
    found = compare(driver_usage, cases, on_dask, workers, rounds=2)
    names = ["Processor time for each case, ms", "Peak memory, MB"]
    title = f"The driver, {cases:,} cases on {'Dask' if on_dask else 'local processes'}"
    table = pd.DataFrame({title: names, LAST_RELEASE: found.released, "today": found.today})
    print_table(table.assign(ratio=table["today"] / table[LAST_RELEASE]).round(3))


def print_scaling() -> None:
    command_usage("simulate")  # compiles
    with TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(f"seeds = {list(range(8))}\n[set]\ncontrol.tune = false")
        one, two = (command_usage("study", str(file), "--jobs", jobs).seconds for jobs in "12")
    print(f"8 untuned cases: {one:.1f} s in one process, {two:.1f} s in two, ratio {one / two:.2f}")


def main() -> None:
    parts = ("scaling", "dask", "local")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=1, help="worker processes")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    options = parser.parse_args()
    for part in options.only:
        if part == "scaling":
            print_scaling()
        else:
            print_driver(options.cases, part == "dask", options.workers)


if __name__ == "__main__":
    main()
