import gc
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import whitebox_mpc as wb
from tests.schedulers import Scheduler
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.compiler import cache_folder
from whitebox_mpc.storage import cache_root

#: A whole run in well under a second: two weeks of winter, two days of them planned.
SMALL = {
    "simulation.start": "02-01",
    "simulation.days": 14,
    "simulation.threads": 1,
    "tank.nodes": 20,
    "clustering.days": 2,
    "control.evaluations": 120,
    "control.tune": False,
    "control.warm_up_days": 1,
}
#: These lean most on libraries, so `make test-lowest` runs the first case of each quick test here.
SAMPLED = (
    "cli",
    "clustering",
    "inputs",
    "links",
    "objectives",
    "optimizers",
    "scenario",
    "studies",
    "plant/test_compiler.py",
    "plant/test_kernel_cache.py",
    "test_dask_backend.py",
    "test_released.py",
    "test_storage.py",
    "test_stored.py",
)


def pytest_configure():
    gc.set_threshold(50_000)  # numba makes millions of objects, and most of them last


@pytest.hookimpl(tryfirst=True)  # before the selection by marks
def pytest_collection_modifyitems(items):
    places, firsts = {Path(__file__).parent / name for name in SAMPLED}, {}
    if missing := [place for place in places if not place.exists()]:
        raise pytest.UsageError(f"SAMPLED in {__file__} names {missing[0]}, which is gone.")
    for item in items:
        if places & {item.path, item.path.parent} and not item.get_closest_marker("slow"):
            firsts.setdefault((item.path, item.originalname), item)
    for item in firsts.values():
        item.add_marker("lowest")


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
def scheduler(tmp_path):
    """A real Dask scheduler, without workers so far."""
    with Scheduler(tmp_path) as scheduler:
        scheduler.start()
        yield scheduler


@pytest.fixture
def cluster(scheduler):
    """A scheduler's address, and its two worker processes."""
    return scheduler.address, [scheduler.start_worker() for _ in range(2)]


@pytest.fixture
def cases_run_here(monkeypatch):
    """A study's cases run in this process, which saves the seconds in which a worker starts."""
    monkeypatch.setattr(
        "whitebox_mpc.workflows.study.processes.Processes.call",
        lambda _, request: pickle.dumps(pickle.loads(request)()),
    )


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """A cache without checkpoints or simulators' outputs, for this process and those it starts.

    It links to the usual machine code and PV modules, which take seconds to make again.
    """
    own = tmp_path / "cache"
    own.mkdir()
    for shared in (cache_folder(), cache_root().absolute() / "modules"):
        shared.mkdir(exist_ok=True)
        (own / shared.name).symlink_to(shared)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(own))
    return own


@pytest.fixture
def examples(checkout, tmp_path, own_cache):
    """A copy of the example simulators."""
    return shutil.copytree(checkout / "examples" / "own-simulator", tmp_path / "my house")
