import json
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.receding import Position, apply, drive
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.accounts import Totals
from whitebox_mpc.plant.engine.threads import own_share
from whitebox_mpc.workflows.run import closed_loop, representative
from whitebox_mpc.workflows.run.checkpoint import Checkpoint
from whitebox_mpc.workflows.run.reference import Reference

SHORT = {
    "simulation.days": 4,
    "control.evaluations": 40,
    "clustering.days": 1,
    "control.warm_up_days": 0,
}


class StoppedError(Exception):
    pass


def stop_half_way(stage, done):
    if stage == "Closed loop" and done >= 0.5:
        raise StoppedError


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("whitebox_mpc.workflows.run.checkpoint.cache_root", lambda: tmp_path)
    monkeypatch.setattr(closed_loop, "_SAVE_EVERY_S", 0)
    return tmp_path / "checkpoints"


def assert_same(one, other):
    assert one.summary == other.summary
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


def test_the_reference_in_closed_loop_is_the_reference(small, cache):
    settings = {"control.strategy": "status-quo", "simulation.days": 40, "control.replan_h": 7}
    figures = wb.run(small(settings), closed_loop=True).key_figures
    assert figures["closed_loop"].to_dict() == pytest.approx(
        figures["reference"].to_dict(), abs=1e-7
    )


@pytest.mark.parametrize(("horizon_h", "replan_h"), [(0.25, 0.25), (6, 1), (24, 5.5), (48, 24)])
def test_any_horizon_and_interval_runs_across_new_year(small, cache, horizon_h, replan_h):
    settings = {"simulation.start": "12-31", "simulation.days": 2, "control.evaluations": 10}
    settings |= {"control.horizon_h": horizon_h, "control.replan_h": replan_h}
    result = wb.run(small(SHORT | settings), closed_loop=True)
    tables, figures = result.tables, result.key_figures
    assert tables["closed_loop_daily"]["date"].tolist() == ["2018-12-31", "2019-01-01"]
    assert len(tables["closed_loop_decisions"]) == np.ceil(48 / replan_h)
    # Over a quarter hour, a share of next to no heat outweighs any sum.
    expected = tables["closed_loop_decisions"][["cost", "reference_cost"]].median()
    assert expected["reference_cost"] - expected["cost"] > 0.05 * abs(expected["reference_cost"])
    year = figures["closed_loop"]
    assert abs(year["balance_error_kwh"]) < 1e-6
    assert year["household_kwh"] == pytest.approx(figures["reference"]["household_kwh"])
    assert tables["closed_loop_plans"]["boiler_w"].sum() / 4000 == pytest.approx(
        year["boiler_heat_kwh"]
    )


def test_the_replay_ends_in_the_state_that_the_loop_carried(small, system):
    scenario = small(SHORT | {"control.forecast": "noisy", "control.replan_h": 10})
    reference, mpc = Reference(scenario, system), Mpc(scenario, system)
    start = Position(reference.first_day * 96, reference.state_on(reference.first_day))
    *_, last = drive(system, mpc, start, start.block + 4 * 96)
    loop = closed_loop.run_closed_loop(mpc, reference, None, lambda *_: None)
    np.testing.assert_array_equal(loop.hourly.states[-1], last.end.state)


@pytest.mark.parametrize("forecast", ["perfect", "noisy"])
def test_a_stopped_run_resumes_to_the_identical_result(small, cache, forecast):
    settings = SHORT | {"control.forecast": forecast, "control.replan_h": 10}
    whole = wb.run(small(settings), closed_loop=True)
    assert not list(cache.iterdir())
    with pytest.raises(StoppedError):
        wb.run(small(settings), closed_loop=True, progress=stop_half_way)
    seen = []
    resumed = wb.run(
        small(settings | {"simulation.threads": 2}), True, progress=lambda *at: seen.append(at)
    )
    assert next(done for stage, done in seen if stage == "Closed loop, resumed") >= 0.5
    assert_same(whole, resumed)


def test_a_damaged_checkpoint_or_another_scenario_starts_afresh(small, cache):
    with pytest.raises(StoppedError):
        wb.run(small(SHORT), closed_loop=True, progress=stop_half_way)
    system = build_system(small(SHORT))
    checkpoint = Checkpoint(small(SHORT), system, system)
    assert checkpoint.load()
    assert Checkpoint(small(SHORT | {"seed": 2}), system, system).load() is None
    checkpoint.path.write_bytes(checkpoint.path.read_bytes()[:500])
    assert_same(wb.run(small(SHORT), closed_loop=True), wb.run(small(SHORT), closed_loop=True))


@pytest.mark.slow
def test_the_command_resumes_after_being_killed(tmp_path, small_options, own_cache):
    command = [sys.executable, "-m", "whitebox_mpc", "run", "--closed-loop", *small_options]
    command += ["--set", "simulation.days=120", "--out"]
    with subprocess.Popen([*command, tmp_path / "resumed"]) as process:
        while process.poll() is None and not list(own_cache.glob("checkpoints/*.npz")):
            time.sleep(0.05)
        process.kill()
    assert not (tmp_path / "resumed").exists()
    logs = [
        subprocess.run(
            [*command, tmp_path / name], check=True, capture_output=True, text=True
        ).stderr
        for name in ("resumed", "whole")
    ]
    assert ["resumed" in log for log in logs] == [True, False]
    for file in (tmp_path / "whole").iterdir():
        assert file.read_bytes() == (tmp_path / "resumed" / file.name).read_bytes(), file.name
    assert "closed_loop" in json.loads((tmp_path / "whole" / "summary.json").read_text())["results"]


def test_the_planner_may_use_another_model(small, cache):
    model = {"tank.nodes": 7, "simulation.step_s": 900, "building.infiltration_per_h": 1.0}
    scenario = small(SHORT | {"control.model": model, "control.objective": "co2"})
    exact = wb.run(small(SHORT | {"control.objective": "co2"}), closed_loop=True)
    result = wb.run(scenario, closed_loop=True)
    assert scenario.control.safeguard
    assert result.summary["results"]["reference"] == exact.summary["results"]["reference"]
    believed, true = (
        r.tables["closed_loop_decisions"]["reference_cost"][0] for r in (result, exact)
    )
    assert believed > 1.2 * true  # it expects a draughtier house
    assert abs(result.key_figures["closed_loop"]["balance_error_kwh"]) < 1e-6


def test_a_coarser_model_adopts_the_stored_heat(small, system):
    coarse = build_system(small({"tank.nodes": 7})).plant
    state = Reference(small(), system).state_on(40)
    assert coarse.stored_kwh(coarse.adopt(state, system.plant)) == pytest.approx(
        system.plant.stored_kwh(state)
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"tank.nodez": 5}, "control.model: unknown key 'tank.nodez'"),
        ({"site.albedo": 0.5}, "may differ only in the house"),
        ({"fuel_cell.enabled": False}, "same commands"),
    ],
)
def test_a_bad_model_is_refused(small, model, message):
    with pytest.raises(wb.InputError, match=message):
        wb.run(small({"control.model": model}))


def test_the_safeguard_supplies_the_house_under_a_plan_that_never_burns(small):
    scenario = small({"fuel_cell.enabled": False, "simulation.start": "01-01"})
    system = build_system(scenario)
    start, blocks = Position(0, Reference(scenario, system).state_on(0)), 7 * 96
    preview = system.boundary.values[:blocks, system.boundary.positions(system.preview)]

    def week(controller, **commands):
        row = system.controllers[controller] | commands
        table = np.tile([row[name] for name in system.plant.commands], (blocks, 1))
        return Totals(system.plant.accounts, apply(system, start, table, preview).ledgers[0])

    usual, bare, guarded = (
        week("status-quo"),
        week("predictive", boiler=0),
        week("predictive", boiler=0, safeguard=1),
    )
    assert bare["unmet_hot_water_kwh"] > 0.3 * usual["hot_water_kwh"]
    assert guarded["unmet_hot_water_kwh"] < 0.02 * usual["hot_water_kwh"]
    assert guarded["discomfort_kh"] < 0.2 * bare["discomfort_kh"]


@pytest.mark.slow
@pytest.mark.parametrize("fuel_cell", [True, False])
def test_a_year_under_co2_emits_less_at_the_same_comfort(cache, fuel_cell):
    settings = {"tank.nodes": 20, "simulation.step_s": 900, "control.evaluations": 300}
    settings |= {"control.objective": "co2", "fuel_cell.enabled": fuel_cell, "control.tune": False}
    figures = wb.run(wb.load_scenario(None, settings), closed_loop=True).key_figures
    reference, estimate, true = (
        figures[run] for run in ("reference", "extrapolated", "closed_loop")
    )
    assert true["co2_kg"] < reference["co2_kg"]
    assert true["discomfort_kh"] <= 1.1 * reference["discomfort_kh"]
    assert true["unmet_hot_water_kwh"] < 0.005 * reference["hot_water_kwh"]
    assert estimate["gas_kwh"] == pytest.approx(true["gas_kwh"], rel=0.1)


BESIDE = {"simulation.start": "03-01", "simulation.days": 12, "control.evaluations": 200}


def test_the_survey_beside_the_loop_changes_no_result(small, cache, monkeypatch):
    run_pilot, ran_on = representative.run_pilot, []

    def watched(*given):
        ran_on.append(threading.current_thread())
        return run_pilot(*given)

    monkeypatch.setattr(representative, "run_pilot", watched)
    one, two = (
        wb.run(small(SHORT | BESIDE | {"simulation.threads": n}), closed_loop=True) for n in (1, 2)
    )
    assert [thread is threading.current_thread() for thread in ran_on] == [True, False]
    assert one.key_figures.equals(two.key_figures)


def test_an_interrupted_loop_stops_the_survey_beside_it(small, cache, monkeypatch):
    def endless(reference, terms, progress):
        while True:
            progress("Survey", 0)

    def interrupt(stage, share):
        if stage == "Closed loop":
            raise KeyboardInterrupt

    monkeypatch.setattr(representative, "run_pilot", endless)
    with pytest.raises(KeyboardInterrupt):
        wb.run(small(SHORT | BESIDE | {"simulation.threads": 2}), True, progress=interrupt)
    assert own_share(2) == 2
