import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import whitebox_mpc as wb
from tests.waiting import wait_until
from whitebox_mpc.reports.study import _setting_names
from whitebox_mpc.workflows.study import dispatch
from whitebox_mpc.workflows.study.cases import Cases, identify
from whitebox_mpc.workflows.study.definition import load_study

CHEAP = """
[set]
simulation.days = 6
tank.nodes = 10
clustering.days = 1
control.tune = false
control.warm_up_days = 0
"""
GRID = (
    f"seeds = [1, 2]\n{CHEAP}control.evaluations = 30\n[grid]\nfuel_cell.enabled = [true, false]\n"
)
#: Twelve cases of half a second or more, so that there is a midway to interrupt.
LONGER = f"seeds = {list(range(12))}\n{CHEAP}control.evaluations = 8000\n"
COMMAND = [sys.executable, "-m", "whitebox_mpc", "study"]


def written(folder, text):
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def saved(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("cases/*.json")}


@pytest.mark.usefixtures("cases_run_here")
def test_a_grid_gives_a_tidy_table_of_what_single_runs_give(tmp_path):
    table = wb.study(written(tmp_path, GRID), tmp_path / "out", jobs=1)
    assert table.groupby("run").size().to_dict() == dict.fromkeys(
        ["extrapolated", "reference", "reference_days"], 4
    )
    row = table.query("seed == 2 and not `fuel_cell.enabled` and run == 'extrapolated'").iloc[0]
    single = wb.run(wb.load_scenario(tmp_path / "out" / "cases" / f"{row['case']}.toml"))
    assert (single.scenario.seed, single.scenario.fuel_cell.enabled) == (2, False)
    assert row["gas_kwh"] == single.summary["results"]["extrapolated"]["gas_kwh"]
    stored = pd.read_csv(tmp_path / "out" / "table.csv")
    pd.testing.assert_frame_equal(
        stored.select_dtypes("float").dropna(axis=1, how="all"),
        table.select_dtypes("float").dropna(axis=1, how="all"),
    )
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "4 of 4 cases done" in page and "fuel_cell.enabled = false" in page


@pytest.mark.usefixtures("cases_run_here")
def test_running_again_does_only_what_is_missing_or_damaged(tmp_path):
    out = tmp_path / "out"
    first = wb.study(written(tmp_path, GRID), out, jobs=1)
    before = saved(out)
    damaged = out / "cases" / min(before)
    damaged.write_text("{")
    more = wb.study(written(tmp_path, GRID.replace("[1, 2]", "[1, 2, 3]")), out, jobs=1)
    untouched = {name for name, changed in saved(out).items() if before.get(name) == changed}
    assert untouched == before.keys() - {damaged.name} and len(saved(out)) == 6
    pd.testing.assert_frame_equal(more.query("seed < 3").reset_index(drop=True), first)


def test_a_case_is_known_by_settings_file_contents_and_code(tmp_path, monkeypatch):
    def name(content, file="a.csv", **settings):
        (tmp_path / file).write_text(content)
        return identify(
            "run", wb.load_scenario(None, {"household.file": tmp_path / file} | settings), {}
        )

    def in_the_model(content):
        (tmp_path / "m.csv").write_text(content)
        return name("1", **{"control.model": {"hot_water.file": str(tmp_path / "m.csv")}})

    assert in_the_model("1") != in_the_model("2")
    first = name("1")
    assert first == name("1", "b.csv") == name("1", **{"simulation.threads": 3})
    assert first not in (name("2"), name("1", seed=2))
    monkeypatch.setattr("whitebox_mpc.workflows.study.cases.source_digest", lambda: "newer")
    assert first != name("1")


@pytest.mark.slow
def test_failed_cases_are_recorded_and_the_rest_go_on(tmp_path):
    cases = [
        "tank.volume_m3 = 1",
        "tank.volume_m3 = -1",
        "pv.module = '=<b>x'",
        "household.file = 'none.csv'",
    ]
    text = "job = 'simulate'\n" + CHEAP + "".join(f"[[cases]]\n{case}\n" for case in cases)
    done = subprocess.run(
        [*COMMAND, written(tmp_path, text), "--jobs", "1"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    table = pd.read_csv(tmp_path / "results" / "study" / "table.csv")
    assert table["status"].tolist() == ["done", "failed", "failed", "failed"]
    for cause, error in zip(
        ("tank.volume_m3", "pv.module", "none.csv"), table["error"][1:], strict=True
    ):
        assert cause in error and error in done.stderr
    assert table["pv.module"][2] == "'=<b>x"
    assert "<b>x" not in (tmp_path / "results" / "study" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("[gird]\nseed = [1]", {}, "Did you mean 'grid'"),
        ("[grid]\ntank.nodes = 5", {}, "needs a list"),
        ("[grid]\ntank.nodez = [5]", {}, "Did you mean 'tank.nodes'"),
        ("seeds = [1]\n[set]\nseed = 2", {}, "given again"),
        ("seeds = []", {}, "seeds"),
        ("format = 2", {}, "Upgrade"),
        ("scenario = 'none.toml'", {}, "Cannot read"),
        ("[grid]\n" + "".join(f"k{i} = {list(range(10))}\n" for i in range(7)), {}, "limit"),
        ("", {"shard": "3/2"}, "I/N"),
        ("", {"jobs": 0}, "1 or more"),
    ],
)
@pytest.mark.lowest
def test_a_bad_study_is_refused_before_anything_is_written(tmp_path, text, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.study(written(tmp_path, text), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def objectives_of(folder, text):
    path = written(folder, text)
    study = load_study(path)
    return [Cases(study, path).scenario(one).control.objective for one in study.variations()]


def test_a_table_is_the_whole_objective_and_a_grid_varies_its_weights(tmp_path):
    assert objectives_of(tmp_path, "[set]\ncontrol.objective = {gas_kwh = 1}") == [{"gas_kwh": 1}]
    grid = "[grid]\n'control.objective.gas_kwh' = [1, 2]\n'control.objective' = ['co2']"
    assert objectives_of(tmp_path, grid) == [{"base": "co2", "gas_kwh": w} for w in (1, 2)]


def test_equal_values_of_different_keys_are_different_settings():
    varied = pd.DataFrame({"a": ["x", None, None], "b": [None, "x", None]})
    assert _setting_names(varied) == ["a = x", "b = x", "unchanged"]


def test_another_folder_is_left_alone(tmp_path):
    with pytest.raises(wb.InputError, match="something other than a study"):
        wb.study(written(tmp_path, GRID), tmp_path)


@pytest.mark.parametrize(
    ("cases", "jobs", "expected"),
    [(50, None, (8, 1)), (2, None, (8, 4)), (2, 3, (3, 1)), (50, 99, (8, 1))],
)
def test_cores_are_not_oversubscribed(monkeypatch, cases, jobs, expected):
    monkeypatch.setattr(dispatch, "available_cores", lambda: 8)
    pool = dispatch.workers(jobs, None)
    assert (pool.jobs, pool.threads_each(cases)) == expected


def test_the_ready_studies_are_valid(checkout):
    paths = sorted((checkout / "experiments").glob("*.toml"))
    counts = {}
    for path in paths:
        study = load_study(path)
        cases = list(map(Cases(study, path).check, study.variations()))
        assert [case.error for case in cases if case.error] == []
        counts[path.stem] = len({case.id for case in cases})
    assert (counts["buildings"], counts["clustering"]) == (24, 72)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """The longer study's file, and the bytes of its table after one uninterrupted serial run."""
    folder = tmp_path_factory.mktemp("serial")
    assert set(wb.study(written(folder, LONGER), folder / "out", jobs=1)["status"]) == {"done"}
    return folder / "study.toml", (folder / "out" / "table.csv").read_bytes()


@pytest.mark.slow
def test_two_array_tasks_fill_one_folder(serial, tmp_path, checkout):
    file, table = serial
    slurm = {"SLURM_ARRAY_TASK_COUNT": "2", "SLURM_CPUS_PER_TASK": "1"}
    slurm["PATH"] = os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"]))  # noqa: PTH120
    script = ["bash", checkout / "experiments" / "slurm-array.sh", file, tmp_path]
    tasks = [
        subprocess.Popen(
            script,
            env=os.environ | slurm | {"SLURM_ARRAY_TASK_ID": task},
            stderr=subprocess.PIPE,
            text=True,
        )
        for task in "12"
    ]
    assert all("6 of 12 cases" in task.communicate()[1] and task.returncode == 0 for task in tasks)
    assert (tmp_path / "table.csv").read_bytes() == table


@pytest.mark.slow
def test_a_killed_study_loses_only_its_running_cases(serial, tmp_path):
    file, table = serial
    command = [*COMMAND, file, "--out", tmp_path, "--jobs", "2"]
    with subprocess.Popen(command, start_new_session=True) as process:
        wait_until(lambda: len(saved(tmp_path)) >= 3, process)
        os.killpg(process.pid, signal.SIGKILL)
    before = saved(tmp_path)
    assert len(before) < 12
    subprocess.run(command, check=True)
    assert before.items() <= saved(tmp_path).items()
    assert (tmp_path / "table.csv").read_bytes() == table


@pytest.mark.slow
@pytest.mark.parametrize("kills_a_worker", [False, True])
def test_dask_gives_the_serial_table(serial, cluster, tmp_path, kills_a_worker):
    (file, table), (address, workers), out = serial, cluster, tmp_path / "out"
    with subprocess.Popen([*COMMAND, file, "--out", out, "--scheduler", address]) as process:
        wait_until(lambda: len(saved(out)) >= 3, process)
        for worker in workers:
            listening = [
                c.laddr.ip
                for c in psutil.Process(worker.pid).net_connections()
                if c.status == "LISTEN"
            ]
            assert set(listening) == {"127.0.0.1"}
        if kills_a_worker:
            workers[0].kill()
            assert len(saved(out)) < 12
    assert process.returncode == 0
    assert (out / "table.csv").read_bytes() == table
