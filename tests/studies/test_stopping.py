"""A study is killed while its cases are stuck in compiled code, each with a simulator running."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing, suppress

import psutil
import pytest

from tests.waiting import wait_until
from whitebox_mpc.workflows.study import dispatch

#: A user's planner. Its simulator is started as ours are, and PyDLL keeps the interpreter's lock.
STUCK = """
import ctypes, os, subprocess
from pathlib import Path

def plan(*_, **__):
    simulator = subprocess.Popen(["sh", "-c", "sleep 600 & sleep 600"], start_new_session=True)
    Path(__file__).with_name(f"stuck-{os.getpid()}-{simulator.pid}").touch()
    ctypes.PyDLL(None).sleep(600)
"""
STUDY = """
seeds = [1, 2, 3, 4]
[set]
simulation.days = 6
tank.nodes = 10
clustering.days = 1
control = { tune = false, warm_up_days = 0, strategy = "own", file = "stuck.py" }
"""
#: Far from the 600 s that the cases would take, and enough for a busy machine.
_SOON_S = 10
pytestmark = pytest.mark.slow


@pytest.fixture
def stuck_study(tmp_path):
    """Start a study, and return its driver and all processes of so many stuck cases."""
    (tmp_path / "stuck.py").write_text(STUCK)
    (tmp_path / "study.toml").write_text(STUDY)

    def kill(process):
        with suppress(psutil.NoSuchProcess):
            process.kill()

    def start(count, *options):
        command = [sys.executable, "-m", "whitebox_mpc", "study", "study.toml", *options]
        driver = subprocess.Popen(
            command,
            cwd=tmp_path,
            process_group=0,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        stack.callback(driver.wait)
        stack.callback(driver.kill)
        wait_until(lambda: len(list(tmp_path.glob("stuck-*"))) == count, driver)
        family = set(psutil.Process(driver.pid).children(recursive=True))
        for mark in tmp_path.glob("stuck-*"):
            worker, simulator = (psutil.Process(int(n)) for n in mark.name.split("-")[1:])
            wait_until(simulator.children, driver)
            family |= {worker, *worker.children(recursive=True)}
        for process in family:
            stack.callback(kill, process)
        return driver, family

    with ExitStack() as stack:
        yield start


def survivors(family):
    def lives(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    alive = family
    for _ in range(10 * _SOON_S):
        alive = list(filter(lives, psutil.wait_procs(alive, 0.1)[1]))
    return alive


@pytest.mark.parametrize(
    ("send", "stop"),
    [
        (os.kill, signal.SIGKILL),
        (os.kill, signal.SIGTERM),
        (os.killpg, signal.SIGKILL),
        (os.killpg, signal.SIGINT),  # Ctrl-C
    ],
)
def test_no_local_process_outlives_the_driver(stuck_study, tmp_path, capfd, send, stop):
    driver, family = stuck_study(min(dispatch.available_cores(), 2), "--jobs", "2")
    send(driver.pid, stop)
    assert survivors(family) == []
    assert driver.wait(_SOON_S) != 0 and "Traceback" not in capfd.readouterr().err
    assert not list(tmp_path.glob("results/study/cases/*"))  # none counts as failed


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_cluster_drops_the_cases_of_a_dead_driver(stuck_study, scheduler, tmp_path, stop):
    worker = scheduler.start_worker()
    driver, family = stuck_study(1, "--scheduler", scheduler.address)
    os.kill(driver.pid, stop)
    assert survivors(family) == []
    with closing(dispatch.workers(None, scheduler.address)) as pool:
        assert list(dispatch.answers(pool, [os.getppid])) == [(0, worker.pid)]
    assert len(list(tmp_path.glob("stuck-*"))) == 1  # no queued case has started


def test_a_case_does_not_outlive_its_dask_worker(stuck_study, scheduler):
    worker = scheduler.start_worker()
    _, family = stuck_study(1, "--scheduler", scheduler.address)
    worker.kill()
    assert survivors(family) == []
