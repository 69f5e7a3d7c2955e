"""Run one measurement on the released code and on today's, in turns, to get a ratio within one run.

A measurement is a generator function that yields one number for each round. It runs in a child
process for each version, so its module may import only what both have. Its arguments are JSON.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

import numpy as np

import whitebox_mpc

LAST_RELEASE = "1b1e37b"
_CHECKOUT = Path(__file__).resolve().parents[1]
Measurement = Callable[..., Iterator[float]]


@dataclass(frozen=True)
class Comparison:
    """One value of each version for each round."""

    released: list[float]
    today: list[float]

    def ratio(self, quantile: float = 0.5) -> float:
        """Return today's over the released. The two of a round met much the same load."""
        return float(np.quantile(np.divide(self.today, self.released), quantile))


def released_folder(release: str) -> Path:
    """Return a folder with the released package. It stays, so that it is compiled only once."""
    folder = _CHECKOUT / "build" / f"release-{release}"
    if folder.is_dir():
        return folder
    command = ["git", "archive", release, "whitebox_mpc"]
    archive = subprocess.run(command, cwd=_CHECKOUT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(
            f"Cannot unpack commit {release}: {archive.stderr.decode().strip()}. "
            "Run this in a git clone with its whole history."
        )
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder.parent) as draft:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(Path(draft, "whole"), filter="data")
        Path(draft, "whole").rename(folder)
    return folder


def compare(
    measurement: Measurement,
    *arguments: object,
    rounds: int,
    processes: int = 1,
    empty_cache: bool = False,
) -> Comparison:
    """Take `rounds` values from each of so many new processes of each version.

    Several processes even out the luck of one with its place in memory. Only one works at a time.
    """
    found = Comparison([], [])
    for _ in range(processes):
        with ExitStack() as stack:
            turns = [
                (values, stack.enter_context(_child(folder, measurement, arguments, empty_cache)))
                for values, folder in (
                    (found.released, released_folder(LAST_RELEASE)),
                    (found.today, _CHECKOUT),
                )
            ]
            for _ in range(rounds):
                # Neither is always the first.
                for values, measure in turns[:: -1 if len(found.today) % 2 else 1]:
                    values.append(measure())
    return found


@contextmanager
def _child(
    folder: Path, measurement: Measurement, arguments: tuple[object, ...], empty_cache: bool
) -> Iterator[Callable[[], float]]:
    """Provide a function that has the package in `folder` measure one more round."""
    job = [measurement.__code__.co_filename, measurement.__name__, json.dumps(arguments)]
    # The working folder comes first on the path, and the checkout supplies the benchmarks.
    environment = os.environ | {"PYTHONPATH": str(_CHECKOUT), "OPENBLAS_NUM_THREADS": "1"}
    with (
        TemporaryDirectory() as cache,
        subprocess.Popen(
            [sys.executable, "-m", "benchmarks.released", *job],
            cwd=folder,
            env=environment | ({"NUMBA_CACHE_DIR": cache} if empty_cache else {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):

        def answer() -> str:
            if not (line := process.stdout.readline()):
                raise RuntimeError(f"{measurement.__name__} ended early on the code in {folder}.")
            return line.strip()

        def measure() -> float:
            print(file=process.stdin, flush=True)
            return float(answer())

        if not (package := Path(answer())).samefile(folder / "whitebox_mpc"):
            raise RuntimeError(f"Python took the package from {package}, not from {folder}.")
        yield measure


def _serve(file: str, function: str, arguments: str) -> None:
    """Name the package that was imported, then answer each line of input with one value."""
    answers = sys.stdout
    with redirect_stdout(sys.stderr):
        values = run_path(file)[function](*json.loads(arguments))
        print(Path(whitebox_mpc.__file__).parent, file=answers, flush=True)
        for _, value in zip(sys.stdin, values, strict=False):
            print(float(value), file=answers, flush=True)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
