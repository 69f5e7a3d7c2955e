"""What a release stored opens in every later one. Never rewrite the files in `stored/`."""

import gc
import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import whitebox_mpc as wb
from whitebox_mpc.cli import app
from whitebox_mpc.reports import render_report
from whitebox_mpc.scenario.tables import flatten


@pytest.fixture
def stored(checkout, tmp_path):
    return shutil.copytree(checkout / "tests/stored/format-1", tmp_path / "stored")


def assert_has_every_value(scenario, file):
    written = dict(flatten(tomllib.loads(file.read_text("utf-8"))))
    assert written.items() <= dict(flatten(scenario.model_dump(mode="json"))).items()


def json_keys(file):
    return {key for key, _ in flatten(json.loads(file.read_bytes()))}


def csv_columns(file):
    return set(pd.read_csv(file).columns)


def test_a_result_folder_opens_whole(stored):
    result = wb.load_result(stored / "result")
    assert set(result.tables) == {file.stem for file in (stored / "result").glob("*.csv")}
    assert_has_every_value(result.scenario, stored / "result/scenario.toml")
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
    assert_has_every_value(scenario, stored / f"{system}.toml")
    assert wb.simulate(scenario).summary["results"]["reference"]["heat_pump_heat_kwh"] > 0


def test_a_calibrated_scenario_keeps_every_value_and_runs(stored):
    scenario = wb.load_scenario(stored / "calibration/scenario.toml")
    assert_has_every_value(scenario, stored / "calibration/scenario.toml")
    learned = json.loads((stored / "calibration/calibration.json").read_bytes())["parameters"]
    assert scenario.building.loss_factor == pytest.approx(
        learned["building.loss_factor"]["learned"]
    )
    assert wb.simulate(scenario).summary["results"]["reference"]["heat_pump_heat_kwh"] > 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_calibration_reads_the_same_log_and_has_every_key_and_column(stored):
    inputs, then = stored / "calibration-inputs", stored / "calibration"
    found = wb.calibrate(wb.load_scenario(inputs / "scenario.toml"), inputs / "log.csv")
    now = found.save(stored / "again")
    assert json_keys(then / "calibration.json") <= json_keys(now / "calibration.json")
    assert csv_columns(then / "fit.csv") <= csv_columns(now / "fit.csv")
    # A column that is no longer understood would be named in a note.
    assert not [note for note in found.notes if "command_" in note or "state_" in note]
    released = wb.load_scenario(then / "scenario.toml").building.loss_factor
    spread = found.parameters["spread"]["building.loss_factor"]
    assert found.scenario.building.loss_factor == pytest.approx(released, rel=spread)


@pytest.mark.parametrize("system", ["solar-chp", "air-source", "terraced", "pvt-ice"])
def test_a_plan_reads_the_same_files_and_has_every_key_and_column(stored, system, monkeypatch):
    monkeypatch.chdir(stored / "plans" / system)
    inputs = ["scenario.toml", "--measurements", "measurements.csv", "--forecast", "forecast.csv"]
    for out in ("now.json", "now.csv"):
        done = CliRunner().invoke(app, ["plan", *inputs, "--out", out], catch_exceptions=False)
        assert done.exit_code == 0, done.output
    assert gc.isenabled() and not gc.get_freeze_count()
    assert json_keys(Path("plan.json")) <= json_keys(Path("now.json"))
    assert csv_columns("plan.csv") <= csv_columns("now.csv")
    then, now = (json.loads(Path(name).read_bytes()) for name in ("plan.json", "now.json"))
    # The notes would name any column that is no longer understood.
    for key in ("format", "system", "step_s", "time", "notes"):
        assert now[key] == then[key]
