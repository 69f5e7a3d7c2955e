"""Real clusters on 127.0.0.1 that lack workers or lose their scheduler."""

import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import pandas as pd
import pytest

import whitebox_mpc as wb
from tests.links.own_simulators import plans, problem
from tests.waiting import wait_until
from whitebox_mpc import dask_backend
from whitebox_mpc.dask_backend import Cluster, SchedulerLostError

STUDY = f"""
seeds = {list(range(8))}
[set]
simulation.days = 6
tank.nodes = 10
clustering.days = 1
control.tune = false
control.warm_up_days = 0
control.evaluations = 8000
"""


def test_waiting_for_workers_is_announced_and_a_lost_scheduler_ends_it(scheduler, monkeypatch):
    monkeypatch.setattr(dask_backend, "_POLL_S", 0.05)
    said = []

    def hear_and_kill(message, **_):
        said.append(message)
        threading.Timer(0.3, scheduler.process.kill).start()

    monkeypatch.setattr(dask_backend.warnings, "warn", hear_and_kill)
    with (
        closing(Cluster(scheduler.address, "--scheduler")) as cluster,
        pytest.raises(SchedulerLostError, match=f"--scheduler {scheduler.address}: .* lost"),
    ):
        list(cluster.map_unordered(abs, [-1], 1))
    assert sum(f"{scheduler.address} has no workers" in str(message) for message in said) == 1


@pytest.mark.slow
def test_a_late_worker_does_the_work_and_errors_stay_the_functions_own(scheduler):
    with closing(Cluster(scheduler.address, "--scheduler")) as cluster:
        threading.Timer(3, scheduler.start_worker).start()
        with pytest.warns(UserWarning, match="no workers"):
            assert sorted(cluster.map_unordered(abs, range(-9, 0), 2)) == list(range(1, 10))
        with pytest.raises(FileNotFoundError):
            list(cluster.map_unordered(open, ["none"], 1))


@pytest.mark.slow
def test_a_scheduler_that_falls_silent_counts_as_lost(scheduler, monkeypatch):
    monkeypatch.setattr(dask_backend, "_SILENCE_S", 1)
    with closing(Cluster(scheduler.address, "--scheduler")) as cluster:
        scheduler.process.send_signal(signal.SIGSTOP)
        with pytest.raises(SchedulerLostError):
            list(cluster.map_unordered(time.sleep, [0], 1))


@pytest.mark.slow
def test_a_study_that_loses_its_scheduler_writes_its_table_and_resumes(scheduler, tmp_path):
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text(STUDY)
    scheduler.start_worker()
    command = [sys.executable, "-m", "whitebox_mpc", "study", file, "--out", out]
    with subprocess.Popen(
        [*command, "--scheduler", scheduler.address], stderr=subprocess.PIPE, text=True
    ) as process:
        wait_until(lambda: len(list(out.glob("cases/*.json"))) >= 2, process)
        scheduler.process.kill()
        errors = process.communicate(timeout=120)[1]
    statuses = pd.read_csv(out / "table.csv").drop_duplicates("case")["status"]
    assert process.returncode == 1 and "Traceback" not in errors, errors
    assert set(statuses) == {"done", "missing"} and (out / "report.html").is_file()
    assert f"{statuses.eq('done').sum()} of 8 cases are done" in errors.splitlines()[-1]

    kept = {path: path.stat().st_mtime_ns for path in out.glob("cases/*.json")}
    assert set(wb.study(file, out, jobs=1)["status"]) == {"done"}
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.slow
def test_an_own_simulator_reports_a_lost_scheduler_and_finds_the_next(scheduler, examples):
    scheduler.start_worker()
    posed = problem(examples, "command", {"external.scheduler": scheduler.address})
    scheduler.process.kill()
    scheduler.process.wait()
    with pytest.raises(SchedulerLostError, match=r"external\.scheduler"):
        posed.evaluate(plans(2))
    scheduler.start()
    scheduler.start_worker()
    local = problem(examples, "command", {"external.cache": False})
    assert posed.evaluate(plans(2)) == pytest.approx(local.evaluate(plans(2)))
