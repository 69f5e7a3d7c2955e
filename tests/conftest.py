import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import whitebox_mpc as wb
from tests.waiting import wait_until
from whitebox_mpc.plant.compiler import cache_folder
from whitebox_mpc.simulators import build_system

#: A whole run in well under a second: two weeks of winter, two days of them planned.
SMALL = {
    "simulation.start": "02-01",
    "simulation.days": 14,
    "simulation.threads": 1,
    "tank.nodes": 20,
    "clustering.days": 2,
    "control.evaluations": 120,
    "control.warm_up_days": 1,
}


@pytest.fixture(scope="session")
def test_data():
    """The folder of real input files, which is not part of the project."""
    folder = os.environ.get("WHITEBOX_MPC_TEST_DATA")
    if not folder:
        pytest.skip("WHITEBOX_MPC_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def small():
    """Return a function from overrides to a scenario that is cheap to run."""
    return lambda overrides=None: wb.load_scenario(None, SMALL | (overrides or {}))


@pytest.fixture(scope="session")
def small_options():
    """The same settings, for the command line."""
    return [part for key, value in SMALL.items() for part in ("--set", f"{key}={value}")]


@pytest.fixture(scope="session")
def system(small):
    return build_system(small())


@pytest.fixture(scope="session")
def result(small):
    return wb.run(small())


@pytest.fixture(scope="session")
def python():
    """Return a function that runs a fresh interpreter, which must succeed, and gives its output."""

    def run(*arguments, cwd, **variables):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=cwd,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, all on 127.0.0.1."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, ready = f"tcp://127.0.0.1:{port}", tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *map(str, arguments), *local], cwd=tmp_path
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        wait_until(ready.exists, start("scheduler", "--port", port, "--scheduler-file", ready))
        yield (
            address,
            [
                start(
                    "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
                )
                for _ in range(2)
            ],
        )


@pytest.fixture
def examples(checkout, tmp_path, monkeypatch):
    """A copy of the example simulators, with an empty cache."""
    cache_folder()  # the kernels stay where they are
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return shutil.copytree(checkout / "examples" / "own-simulator", tmp_path / "my house")
