import numpy as np
import pytest
from numpy.testing import assert_allclose

import whitebox_mpc as wb
from whitebox_mpc.objectives.terms import TERMS

PUBLISHED = {"control.protocol": "published"}


def plans_for(problem):
    noise = np.random.default_rng(1).random((8, problem.size))
    return np.vstack((noise, 0 * noise[:1], problem.seeds))


def thesis_objective(name, t, preset):
    """The objectives as the thesis prints them, over a table of totals."""
    heat, load = t.hot_water_kwh + t.space_heating_kwh, t.household_kwh
    generated, own = t.pv_kwh + t.fuel_cell_kwh, load - t.grid_import_kwh
    boiler, solar, p2h = t.boiler_heat_kwh, t.solar_thermal_kwh, t.power_to_heat_kwh
    imported, exported = t.grid_import_kwh, t.grid_export_kwh
    strict, old = name == "je", name == "je" and preset == "wschvo95"
    room = t.room_shortfall_strict_k2h if strict else t.room_shortfall_k2h
    rho = (120 if old else 30) * room + 1000 * t.hot_water_shortfall_kh + 1000 * (load - own)
    if name == "ja":
        return rho + 1500 * (boiler + imported) / (heat + load) + 2000 * exported / generated
    if name == "jb":
        return (
            rho
            + 500 * boiler / heat
            + 700 * p2h / heat
            + (1000 * imported / load) ** 2
            + 2000 * exported / generated
            - (9 * (solar + t.fuel_cell_heat_kwh + p2h) / heat) ** 2
            - (15 * own / load) ** 2
            - (15 * (p2h + own) / generated) ** 2
        )
    winter = t.winter_export_kwh if strict else 0
    return (
        rho
        + (400 if strict else 500) * boiler / heat
        + 700 * t.power_to_heat_pv_kwh / heat
        + (3200 if old else 2000 if strict else 1200) * t.power_to_heat_fuel_cell_kwh / heat
        + 1000 * imported / load
        + (2000 * (exported - winter) + 4000 * winter) / generated
        - (9 * (solar + t.power_to_heat_pv_kwh) / heat) ** 2
        - (15 * (t.pv_to_load_kwh + t.battery_out_kwh) / load) ** 2
        - (7 * t.fuel_cell_to_load_kwh / load) ** 2
        - (15 * (p2h + own) / generated) ** 2
        - (40 * t.battery_out_kwh / load) ** 2
        + (0.1 if old else 1 if strict else 0) * t.boiler_squared_kw2h
    )


@pytest.mark.parametrize("preset", ["sonnenhaus", "wschvo95"])
@pytest.mark.parametrize("name", ["ja", "jb", "jc", "jd", "je"])
def test_objectives_are_the_published_formulas(small, name, preset):
    # With small stores, the plan that does nothing incurs every penalty.
    settings = {"control.objective": name, "building.preset": preset}
    settings |= {"tank.volume_m3": 0.15, "battery.capacity_kwh": 0.5}
    for date in ("02-10", "10-20"):
        problem = wb.day_problem(small(PUBLISHED | settings), date)
        plans = plans_for(problem)
        totals = problem.totals(plans)
        assert_allclose(problem.evaluate(plans), thesis_objective(name, totals, preset), rtol=1e-9)
        if date == "02-10":
            assert (totals.filter(regex="shortfall|winter|import_kwh|squared").max() > 0).all()


def test_winter_lies_outside_hours_1400_to_7300(system):
    hourly = system.boundary["winter"][::4]
    assert np.flatnonzero(hourly == 0).tolist() == list(range(1400, 7300))


def test_cost_and_emissions_follow_from_the_flows(small):
    prices = {"gas_eur_kwh": 0.1, "import_eur_kwh": 0.4, "export_eur_kwh": 0.05}
    problem = wb.day_problem(small({"prices": prices}), "02-10")
    t = problem.totals(plans_for(problem))
    assert_allclose(t.gas_kwh, t.boiler_gas_kwh + t.fuel_cell_gas_kwh)
    assert_allclose(
        t.cost_eur, 0.1 * t.gas_kwh + 0.4 * t.grid_import_kwh - 0.05 * t.grid_export_kwh
    )
    assert_allclose(t.co2_kg, 0.24 * t.gas_kwh + 0.366 * (t.grid_import_kwh - t.grid_export_kwh))


@pytest.mark.parametrize(("name", "column"), [("cost", "cost_eur"), ("co2", "co2_kg")])
def test_cost_and_co2_add_only_comfort_penalties(small, name, column):
    problem = wb.day_problem(small(PUBLISHED | {"control.objective": name}), "02-10")
    plans = plans_for(problem)
    totals = problem.totals(plans)
    penalty = problem.evaluate(plans) - totals[column]
    suffered = totals.discomfort_kh + totals.unmet_hot_water_kwh
    assert suffered.max() > 1
    assert_allclose(penalty[suffered < 1e-12], 0, atol=1e-9)
    assert (penalty[suffered > 1e-6] > 0).all()


@pytest.mark.parametrize("protocol", ["fair", "published"])
def test_the_breakdown_sums_to_the_objective(small, protocol):
    problem = wb.day_problem(small({"control.protocol": protocol}), "02-10")
    plans = plans_for(problem)
    terms = problem.terms(plans)
    assert_allclose(terms.sum(axis=1), problem.evaluate(plans), rtol=1e-9)
    assert terms["stored_heat"].any() == (protocol == "fair")


def test_fair_charges_for_borrowed_heat(small):
    settings = {"control.objective": {"boiler_heat_kwh": 1}, "collector.enabled": False}
    problem = wb.day_problem(small(settings), "02-10")
    plans = plans_for(problem)
    t = problem.totals(plans)
    assert_allclose(
        problem.evaluate(plans), t.boiler_heat_kwh - t.tank_change_kwh - t.building_change_kwh
    )


def test_a_term_whose_denominator_is_zero_is_zero(system):
    totals = dict.fromkeys(system.plant.accounts.ledger, np.ones(1))
    for name in ("hot_water", "space_heating", "household", "pv", "fuel_cell"):
        totals[f"{name}_kwh"] = np.zeros(1)
    assert {name: term(totals)[0] for name, term in TERMS.items()} == dict.fromkeys(TERMS, 0)


def test_re_weighting_changes_one_term(small):
    plain, changed = (
        wb.day_problem(small(PUBLISHED | weights), "02-10")
        for weights in ({}, {"control.objective.boiler_share": 1200})
    )
    plans = plans_for(plain)
    expected = plain.terms(plans)
    expected["boiler_share"] *= 1200 / 400
    assert expected["boiler_share"].any()
    assert_allclose(changed.terms(plans)[expected.columns], expected)


def test_a_user_adds_a_term(small):
    terms = {"exchange": lambda t: t["grid_import_kwh"] + t["grid_export_kwh"]}
    scenario = small(PUBLISHED | {"control.objective.exchange": 7})
    plain = wb.day_problem(small(PUBLISHED), "02-10")
    plans = plans_for(plain)
    assert_allclose(
        wb.day_problem(scenario, "02-10", terms=terms).evaluate(plans),
        plain.evaluate(plans) + 7 * terms["exchange"](plain.totals(plans)),
    )
    assert "exchange" in wb.run(scenario, terms=terms).tables["day_terms"]


@pytest.mark.parametrize(
    ("objective", "terms", "message"),
    [
        ({"boiler_shar": 1}, None, "Did you mean 'boiler_share'"),
        ({"boiler_share": 0}, None, "every weight is zero"),
        ("je", {"mine": len}, "Set control.objective.mine"),
    ],
)
def test_a_bad_objective_is_refused(small, objective, terms, message):
    with pytest.raises(wb.InputError, match=message):
        wb.day_problem(small({"control.objective": objective}), "02-10", terms=terms)
