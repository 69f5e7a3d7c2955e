"""Batches of cases, their check on the workers, and workers that die or differ."""

import os
import signal
from contextlib import closing
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
import pytest

import whitebox_mpc as wb
from whitebox_mpc.workflows.progress import silent
from whitebox_mpc.workflows.study import dispatch, driver
from whitebox_mpc.workflows.study.cases import Cases
from whitebox_mpc.workflows.study.definition import load_study
from whitebox_mpc.workflows.study.store import StudyFolder

TINY = "job = 'simulate'\n[set]\nsimulation.days = 6\ntank.nodes = 10\n"
DIED = dispatch.Unanswered("Its process died. It may have run out of memory.")


def source_of(path, text):
    path.write_text(text)
    return Cases(load_study(path), path)


@pytest.fixture(params=["local", "dask"])
def address(request):
    """That of a scheduler with one worker, or None."""
    if request.param == "local":
        return None
    scheduler = request.getfixturevalue("scheduler")
    scheduler.start_worker()
    return scheduler.address


@pytest.mark.slow
def test_a_further_batch_meets_the_same_worker_and_repeats_no_case(tmp_path):
    source, store = source_of(tmp_path / "study.toml", TINY), StudyFolder(tmp_path / "out")
    stages, others = {}, set(psutil.Process().children())
    with driver.Driver(source, store, 1, None, stages.__setitem__) as running:
        first = running.run({"tank.volume_m3": volume} for volume in (1, 2))
        workers = set(psutil.Process().children()) - others
        second = running.run({"tank.volume_m3": volume} for volume in (2, 3, -1))
        assert workers and set(psutil.Process().children()) - others == workers
    assert not any(worker.is_running() for worker in workers)
    assert stages == {"2 of 2 cases to run": 1, "1 of 3 cases to run": 1}
    assert second[0] == first[1] and running.cases == first + second
    assert store.table(second)["status"].tolist() == ["done", "done", "failed"]


@pytest.mark.slow
def test_cases_that_workers_check_give_the_same_folder(address, tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")  # a Dask worker has another working folder
    hours = pd.date_range("2018-01-01", periods=8760, freq="h", tz="UTC")
    pd.DataFrame({"time": hours, "power_kw": 0.4}).to_csv("meter.csv", index=False)
    Path("house.toml").write_text("[household]\nfile = 'meter.csv'")
    cases = ["tank.volume_m3 = 1", "tank.volume_m3 = -1", "hot_water.file = ''", "seed = 2"]
    cases += ["hot_water.file = 'none.csv'"]
    listed = "".join(f"[[cases]]\n{case}\n" for case in cases)
    Path("study.toml").write_text(f"scenario = 'house.toml'\n{TINY}{listed}")
    table = wb.study("study.toml", "here", jobs=1)
    assert table["status"].tolist() == ["done", "failed", "failed", "done", "failed"]

    monkeypatch.setattr(driver, "_MOST_CHECKED_HERE", 0)
    monkeypatch.setattr(driver, "_CHECKED_TOGETHER", 2)
    checked, check = [], Cases.check
    monkeypatch.setattr(Cases, "check", lambda *both: checked.append(both[1]) or check(*both))
    wb.study("study.toml", "there", scheduler=address)
    assert {"seed": 2} not in checked
    for file in (Path("here/table.csv"), *Path("here").glob("cases/*.toml")):
        assert Path("there", *file.parts[1:]).read_bytes() == file.read_bytes()


def test_a_worker_with_other_files_names_no_case(tmp_path):
    meter, variations = tmp_path / "meter.csv", [{"household.file": "meter.csv"}]
    source = source_of(tmp_path / "study.toml", TINY)
    meter.write_text("the worker's")
    found = source.checking(variations)()
    meter.write_text("ours")
    [case] = source.confirm(variations, found)
    assert found.ids[0] not in (None, case.id) and case == source.check(variations[0])
    assert "differs on the worker" not in source.running(case, 1)().json
    meter.write_text("the worker's")
    assert "differs on the worker" in source.running(case, 1)().json


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_case_that_kills_its_process_fails_alone(address, jobs):
    calls = [partial(abs, -number) for number in range(12)]
    calls[3] = partial(signal.raise_signal, signal.SIGKILL)
    with closing(dispatch.workers(jobs, address)) as pool:
        ended = sorted(dispatch.answers(pool, calls))
    assert ended == [(number, DIED if number == 3 else number) for number in range(12)]


@pytest.mark.slow
def test_a_worker_that_died_while_idle_costs_no_case_and_printing_does_no_harm():
    with closing(dispatch.workers(1, None)) as pool:
        [(_, process_id)] = dispatch.answers(pool, [os.getpid])
        os.kill(process_id, signal.SIGKILL)
        assert list(dispatch.answers(pool, [partial(os.write, 1, b"text")])) == [(0, 4)]


@pytest.mark.slow
def test_a_case_whose_dask_workers_keep_dying_fails_alone(scheduler, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    scheduler.process.kill()
    scheduler.process.wait()
    scheduler.start()
    worker = scheduler.start_worker()
    with closing(dispatch.workers(1, scheduler.address)) as pool:
        ended = dispatch.answers(pool, [partial(os.kill, worker.pid, signal.SIGKILL), int])
        assert next(ended) == (0, DIED)
        scheduler.start_worker()
        assert list(ended) == [(1, 0)]


@pytest.mark.slow
def test_a_worker_of_another_version_says_so(scheduler, tmp_path, monkeypatch):
    scheduler.start_worker()
    monkeypatch.setattr(dispatch, "source_digest", lambda: "newer")
    source, store = source_of(tmp_path / "study.toml", TINY), StudyFolder(tmp_path / "out")
    with driver.Driver(source, store, None, scheduler.address, silent) as running:
        [case] = running.run([{}])
    assert "another version" in store.load(case)["error"]
    assert wb.load_scenario(store.folder / "cases" / f"{case.id}.toml").tank.nodes == 10
