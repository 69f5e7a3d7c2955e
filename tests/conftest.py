import os
import subprocess
import sys
from pathlib import Path

import pytest

import whitebox_mpc as wb
from whitebox_mpc.plant.systems import build_system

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
