"""A cheap run of the whole year, corrected by a few days."""

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from whitebox_mpc.clustering.extrapolation import correct_pilot

WEIGHTS = pd.Series([60, 61, 61, 61, 61, 61])


def estimate(true, cheap, days):
    year, spread = correct_pilot(
        pd.DataFrame({"x": true[days]}),
        pd.DataFrame({"x": cheap[days]}),
        WEIGHTS,
        pd.Series({"x": cheap.sum()}),
        "x",
    )
    return year["x"], spread["x"]


def test_a_survey_that_is_right_stays_as_it_is():
    savings = np.random.default_rng(1).exponential(size=365)
    assert estimate(savings, savings, np.arange(6)) == pytest.approx((savings.sum(), 0))


def test_days_that_agree_on_a_scale_do_not_make_the_year_certain():
    cheap = np.random.default_rng(1).exponential(size=365)
    true = cheap * np.where(np.arange(365) < 6, 1.01, 1.03)
    year, spread = estimate(true, cheap, np.arange(6))
    assert 0.01 * year < abs(year - true.sum()) <= spread


def test_a_survey_that_saves_nothing_leaves_the_weighted_days():
    savings = np.arange(365.0)
    assert estimate(savings, 0 * savings, np.arange(6))[0] == WEIGHTS @ savings[:6]


def test_the_range_holds_the_truth_and_is_narrower_than_that_of_days_alone():
    rng, hits, narrowing = np.random.default_rng(1), [], []
    for _ in range(150):
        cheap = rng.exponential(size=365)
        true, days = 1.3 * cheap + rng.normal(0, 0.1, 365), rng.choice(365, 6, replace=False)
        year, spread = estimate(true, cheap, days)
        hits.append(abs(year - true.sum()) <= spread)
        narrowing.append(spread / estimate(true, 0 * cheap, days)[1])
    assert 0.88 < np.mean(hits) < 1
    assert np.median(narrowing) < 0.2


@pytest.mark.parametrize(("count", "trust"), [(1, 0), (2, 0.5), (3, 1)])
def test_few_days_correct_the_survey_only_in_part_but_hide_no_discomfort(count, trust):
    cheap = pd.DataFrame({"cost": [-1.0] * count, "cold": 0.0})
    full = pd.DataFrame({"cost": [-3.0] * count, "cold": 0.5})
    weights, survey = pd.Series([12 // count] * count), pd.Series({"cost": -12.0, "cold": 0.0})
    year, spread = correct_pilot(full, cheap, weights, survey, "cost", shortfalls=["cold"])
    assert year.to_dict() == pytest.approx({"cost": -12 - 24 * trust, "cold": 6})
    assert np.isnan(spread["cost"]) if count == 1 else year["cost"] - spread["cost"] < -36


def test_days_that_are_the_whole_period_are_trusted():
    days = pd.DataFrame({"x": [-1.0, -1.0]})
    year, _ = correct_pilot(2 * days, days, pd.Series([1, 1]), days.sum(), "x")
    assert year["x"] == pytest.approx(-4)


@pytest.mark.parametrize(("evaluations", "is_exact"), [(100, True), (410, False)])
def test_one_day_without_a_warm_up_invents_no_saving(evaluations, is_exact):
    settings = {"system": "air-source", "simulation.days": 10, "simulation.threads": 1}
    control = {"replan_h": 24, "evaluations": evaluations, "forecast": "noisy", "warm_up_days": 0}
    control["tune"] = False
    scenario = wb.load_scenario(None, settings | {"clustering.days": 1, "control": control})
    result = wb.run(scenario, closed_loop=True)
    true, estimated = (result.key_figures[run] for run in ("closed_loop", "extrapolated"))
    for name, share in (("cost_eur", 0.02), ("heat_pump_spf", 0.02), ("heat_pump_starts", 0.4)):
        assert estimated[name] == pytest.approx(true[name], rel=share)
    steps = result.tables["extrapolation"].set_index("total").loc["cost_eur"]
    assert steps["year"] == pytest.approx(true["cost_eur"] if is_exact else steps["survey_year"])
    assert any("only 1 representative day" in note for note in result.summary["notes"]) != is_exact


def test_a_rule_is_surveyed_exactly():
    settings = {"control.strategy": "predictive", "simulation.days": 40, "tank.nodes": 20}
    settings |= {"clustering.days": 2, "control.tune": False}
    result = wb.run(wb.load_scenario(None, settings), closed_loop=True)
    steps = result.tables["extrapolation"].set_index("total").loc["gas_kwh"]
    true = result.key_figures.loc["gas_kwh"]
    assert steps["year"] == pytest.approx(true["closed_loop"]) != true["reference"]
    assert steps["uncertainty"] == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("system", ["air-source", "terraced", "pvt-ice"])
def test_the_extrapolated_saving_is_within_a_tenth_of_the_true_one(system):
    settings = {"system": system, "control.replan_h": 24, "simulation.threads": 1}
    scenario = wb.load_scenario(None, settings | {"control.tune": False})
    cost_eur = wb.run(scenario, True).key_figures.loc["cost_eur"]
    saved_eur = cost_eur["reference"] - cost_eur
    assert saved_eur["extrapolated"] == pytest.approx(saved_eur["closed_loop"], rel=0.1)


@pytest.mark.slow
def test_heat_stored_on_a_mild_day_does_not_wreck_the_estimate():
    """In October the plans every 3 h fill the house before a day on which heat is worthless."""
    settings = {"system": "air-source", "control.replan_h": 3, "control.tune": False}
    result = wb.run(wb.load_scenario(None, settings), closed_loop=True)
    cost_eur = result.key_figures.loc["cost_eur"]
    saved_eur = cost_eur["reference"] - cost_eur[["closed_loop", "extrapolated"]]
    spread_eur = result.tables["extrapolation"].set_index("total").at["cost_eur", "uncertainty"]
    assert saved_eur["extrapolated"] == pytest.approx(saved_eur["closed_loop"], rel=0.15)
    assert spread_eur < 0.5 * saved_eur["closed_loop"]
