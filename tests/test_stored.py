"""What a release stored opens in every later one. Never rewrite the files in `stored/`."""

import json
import shutil
import tomllib

import pytest

import whitebox_mpc as wb
from whitebox_mpc.reports import render_report
from whitebox_mpc.scenario.tables import flatten


@pytest.fixture
def stored(checkout, tmp_path):
    return shutil.copytree(checkout / "tests/stored/format-1", tmp_path / "stored")


def test_a_result_folder_opens_whole(stored):
    result = wb.load_result(stored / "result")
    assert set(result.tables) == {file.stem for file in (stored / "result").glob("*.csv")}
    written = dict(flatten(tomllib.loads((stored / "result/scenario.toml").read_text())))
    assert written.items() <= dict(flatten(result.scenario.model_dump(mode="json"))).items()
    assert "closed loop" in render_report(result).lower()


@pytest.mark.parametrize("name", ["scenario.toml", "result/scenario.toml"])
def test_a_scenario_gives_the_reference_that_it_gave(stored, name):
    then = json.loads((stored / "result/summary.json").read_text())["results"]["reference"]
    now = wb.simulate(wb.load_scenario(stored / name)).summary["results"]["reference"]
    assert {name: now[name] for name in then} == pytest.approx(then, rel=1e-6, abs=1e-6)


def test_a_study_runs_on_in_its_folder_and_keeps_the_old_cases(stored):
    old = {file: file.read_bytes() for file in (stored / "study/cases").iterdir()}
    table = wb.study(stored / "study.toml", stored / "study", jobs=1)
    assert list(table["status"]) == ["done", "done"]
    assert {file: file.read_bytes() for file in old} == old


@pytest.mark.parametrize("system", ["air-source", "terraced", "pvt-ice"])
def test_a_heat_pump_scenario_keeps_every_value_and_runs(stored, system):
    scenario = wb.load_scenario(stored / f"{system}.toml")
    written = dict(flatten(tomllib.loads((stored / f"{system}.toml").read_text("utf-8"))))
    assert written.items() <= dict(flatten(scenario.model_dump(mode="json"))).items()
    assert wb.simulate(scenario).summary["results"]["reference"]["heat_pump_heat_kwh"] > 0
