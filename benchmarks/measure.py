"""Timing and printing that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import psutil

from benchmarks.retake import END, cores, opening

#: For a command whose time is that of the plans alone.
UNTUNED = "--set=control.tune=false"
VARIANTS = [
    {"building.preset": preset, "fuel_cell.enabled": fuel_cell}
    for fuel_cell in (True, False)
    for preset in ("sonnenhaus", "kfw55", "passive", "wschvo95")
]


def fastest_s(work: Callable[[], object], repeats: int) -> float:
    """Return the shortest of several timings, which is the one least disturbed."""
    timings_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings_s.append(time.perf_counter() - started)
    return min(timings_s)


@dataclass(frozen=True)
class Usage:
    seconds: float
    #: Of its largest process; and of all its processes at one time, looked at every 0.2 s.
    peak_mb: float
    together_mb: float


def command_usage(*arguments: str, environment: Mapping[str, str] | None = None) -> Usage:
    """Run `whitebox-mpc` in an empty folder, start-up and report included. Needs Linux."""
    with TemporaryDirectory() as folder:
        log = Path(folder, "log.txt")
        started = time.perf_counter()
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "whitebox_mpc", *arguments],
                cwd=folder,
                env=os.environ | dict(environment or {}),
                stdout=output,
                stderr=output,
            )
            with ThreadPoolExecutor(1) as pool:
                watched = pool.submit(_most_together_mb, psutil.Process(process.pid))
                _, status, usage = os.wait4(process.pid, 0)
                seconds = time.perf_counter() - started
        if status:
            raise RuntimeError(log.read_text())
        return Usage(seconds, usage.ru_maxrss / 1024, watched.result())


def _most_together_mb(process: psutil.Process) -> float:
    most_bytes = 0
    while process.is_running():
        with suppress(psutil.Error):
            family = (process, *process.children(recursive=True))
            most_bytes = max(most_bytes, sum(each.memory_info().rss for each in family))
        time.sleep(0.2)
    return most_bytes / 2**20


def print_table(table: pd.DataFrame, place: str = "") -> None:
    """Print as Markdown. With a `place`, `benchmarks.retake` writes it into the manual."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    print_text("\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows), place)


def print_text(text: str, place: str = "") -> None:
    print(f"{opening(place)}\n{text}\n{END}" if place else text, end="\n\n", flush=True)


def in_processes(work: Callable[[Any], Any], cases: Iterable[Any]) -> list[Any]:
    """Run the cases side by side, in one process for each core."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        return list(pool.map(work, cases))


def variant_name(variant: Mapping[str, object]) -> str:
    return f"{variant['building.preset']}{' + fuel cell' if variant['fuel_cell.enabled'] else ''}"
