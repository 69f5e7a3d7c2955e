"""A run has three controllers: the rules as given, the tuned rules, and MPC on those."""

import numpy as np
import pytest
from typer.testing import CliRunner

import whitebox_mpc as wb
from whitebox_mpc.cli import app
from whitebox_mpc.loading import vary
from whitebox_mpc.reports import advice, render_report, wording
from whitebox_mpc.results.run import RunData

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TUNED = {"control.tune": True, "control.tune_evaluations": 60, "control.objective": "cost"}


@pytest.fixture(scope="module")
def tuned(small):
    return wb.run(small(TUNED), closed_loop=True)


@pytest.mark.slow
def test_on_the_small_house_tuning_saves_a_tenth_and_mpc_next_to_nothing(checkout):
    """Under wrong forecasts, what MPC adds there is as small as the scatter between seeds."""
    scenario = wb.load_scenario(checkout / "tests/plant/semi.toml")
    result, tuned = wb.run(scenario, True), {"control.tune_evaluations": 100}
    cost, discomfort = result.key_figures.loc["cost_eur"], result.key_figures.loc["discomfort_kh"]
    assert cost["tuned"] <= 82.5 and cost["closed_loop"] < 1.005 * cost["tuned"]
    assert max(discomfort["tuned"], discomfort["closed_loop"]) <= discomfort["reference"]
    assert "hardly worth it" in wording.answer(result)
    knowing = wb.run(vary(scenario, tuned | {"control.forecast": "perfect"}), True).key_figures
    for figure in ("cost_eur", "discomfort_kh"):
        assert knowing.at[figure, "closed_loop"] < knowing.at[figure, "tuned"]


def test_the_reference_stays_the_rules_as_given_in_every_table(tuned, small):
    plain = wb.run(small(TUNED | {"control.tune": False}), closed_loop=True)
    assert list(tuned.summary["results"]) == ["reference", "tuned", "closed_loop", "extrapolated"]
    assert tuned.summary["results"]["reference"] == plain.summary["results"]["reference"]
    assert tuned.summary["results"]["tuned"].keys() == plain.summary["results"]["reference"].keys()
    for name, table in plain.tables.items():
        assert set(table) <= set(tuned.tables[name]), name
    for name in ("day_totals", "day_series"):
        ours, usual = (
            run.tables[name].query("control == 'reference'").select_dtypes("number")
            for run in (tuned, plain)
        )
        np.testing.assert_allclose(ours, usual, rtol=1e-9, atol=1e-9)
    steps, usual = (run.tables["extrapolation"].set_index("total") for run in (tuned, plain))
    for step in ("reference_year", "reference_weighted"):
        np.testing.assert_allclose(steps[step], usual[step], rtol=1e-9, atol=1e-9)
    assert steps.at["cost_eur", "tuned_year"] == tuned.summary["results"]["tuned"]["cost_eur"]


def test_plans_start_from_the_tuned_rules_and_fall_back_to_them(tuned, small, monkeypatch):
    cost = tuned.key_figures.loc["cost_eur"]
    assert cost["closed_loop"] < cost["tuned"] < cost["reference"]
    monkeypatch.setattr("whitebox_mpc.control.scoring.Scorer._penalty", _only_the_rules_pass)
    fallen = wb.run(small(TUNED | {"control.optimizer": "gps", "control.evaluations": 5}), True)
    assert fallen.tables["closed_loop_decisions"]["fell_back"].all()
    assert fallen.key_figures.at["cost_eur", "closed_loop"] == pytest.approx(cost["tuned"])


def _only_the_rules_pass(scorer, run):
    return np.full(run.whole.shape[1], 1e6 * (run is not scorer._of_reference))


def test_the_published_protocol_and_simulate_do_not_tune(small):
    published = wb.run(small(TUNED | {"control.protocol": "published"}))
    assert list(published.summary["results"]) == ["reference", "extrapolated"]
    assert list(wb.simulate(small(TUNED)).summary["results"]) == ["reference"]


def test_other_rules_run_on_the_equipment_as_it_is_set(small):
    rules = {"control.strategy": "conventional"}
    ours, usual = (wb.run(small(TUNED | rules | {"control.tune": on})) for on in (True, False))
    assert ours.key_figures["extrapolated"].equals(usual.key_figures["extrapolated"])
    assert "Against the tuned rules" in render_report(ours)


def test_the_headline_gives_both_steps_and_a_saved_result_too(tuned, tmp_path):
    gas = tuned.key_figures.loc["gas_kwh"]
    first, second = gas["tuned"] / gas["reference"], gas["closed_loop"] / gas["tuned"]
    tuning, planning = wording.answer(tuned).split(" Against the tuned rules, MPC ")
    assert f"gas by {100 * abs(1 - first):.1f} %" in tuning
    assert f"gas by {100 * abs(1 - second):.1f} %" in planning
    loaded = wb.load_result(tuned.save(tmp_path / "run"))
    assert advice.steps(loaded) == advice.steps(tuned) != []
    assert "To tune the rules" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert [line.get_label() for line in loaded.plot("room_c").lines] == [*gas.index[:3]]


@pytest.mark.parametrize(("share", "is_worth_it"), [(0.979, True), (0.981, False), (1.1, False)])
def test_under_two_percent_mpc_is_hardly_worth_it(tuned, share, is_worth_it):
    runs = {name: dict(figures) for name, figures in tuned.summary["results"].items()}
    runs["closed_loop"]["cost_eur"] = share * runs["tuned"]["cost_eur"]
    changed = RunData(tuned.scenario, {**tuned.summary, "results": runs}, tuned.tables)
    assert ("hardly worth it" not in wording.answer(changed)) == is_worth_it


def test_the_command_says_what_to_change_and_overwrites_nothing(small_options, tmp_path):
    out = tmp_path / "new" / "tuned.toml"
    command = ["tune", *small_options, "--set", "control.tune_evaluations=60", "--out", str(out)]
    done = CliRunner().invoke(app, command, catch_exceptions=False)
    assert "To tune the rules:" in done.output and "Tune a whole year" in " ".join(
        done.output.split()
    )
    written = out.read_bytes()
    assert wb.load_scenario(out).fuel_cell.rule_based_w < 1500
    assert "exists. Choose another name" in str(CliRunner().invoke(app, command).exception)
    assert out.read_bytes() == written


def test_a_simulator_is_refused_with_the_reason(checkout):
    with pytest.raises(wb.InputError, match=r"external: the controller of .* has no settings"):
        wb.tune(wb.load_scenario(checkout / "examples/own-simulator/python.toml"))
