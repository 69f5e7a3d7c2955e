from dataclasses import replace

import numpy as np
import pytest

import whitebox_mpc as wb
from whitebox_mpc.control.planner import Planner
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.situation import Situation
from whitebox_mpc.plant.systems.simplified.electricity import Supply
from whitebox_mpc.plant.systems.simplified.program import Program
from whitebox_mpc.scenario.control import Milp
from whitebox_mpc.workflows.run.reference import Reference

DAY = 62
SPRING = {
    "system": "terraced",
    "simulation.start": "02-24",
    "simulation.days": 6,
    "simulation.threads": 1,
    "clustering.days": 1,
    "control.warm_up_days": 0,
    "control.evaluations": 800,
    "control.tune": False,
}


def closed_loop(strategy, **changes):
    return wb.run(wb.load_scenario(None, SPRING | {"control.strategy": strategy} | changes), True)


def decide(changes, alter_state=lambda plant, state: state):
    scenario = wb.load_scenario(None, SPRING | {"control.strategy": "milp"} | changes)
    system = build_system(scenario)
    state = alter_state(system.plant, Reference(scenario, system).state_on(DAY).copy())
    decision = Planner(scenario, system).decide(state, DAY * 96, None)
    return decision, dict(zip(system.plant.commands, decision.commands.T, strict=True))


@pytest.mark.parametrize("mode", ["power", "set-point"])
def test_white_box_mpc_costs_no_more_than_the_milp(mode):
    milp, mpc = (
        closed_loop(name, **{"control.command_mode": mode}).key_figures for name in ("milp", "mpc")
    )
    assert mpc["closed_loop"]["cost_eur"] < milp["closed_loop"]["cost_eur"]
    assert milp["closed_loop"]["cost_eur"] < milp["reference"]["cost_eur"]


def test_following_pv_imports_less_and_a_raised_room_less_still():
    plain, raised = (
        closed_loop("pv-controlled", **{"rooms.surplus_raise_k": k}).key_figures for k in (0, 3)
    )
    imports = [table.loc["grid_import_kwh"] for table in (plain, raised)]
    assert imports[1]["closed_loop"] < imports[0]["closed_loop"] < imports[0]["reference"]
    assert plain.loc["heat_pump_spf", "closed_loop"] < plain.loc["heat_pump_spf", "reference"]
    assert raised.loc["above_schedule_kh"].diff()["closed_loop"] > 10


def test_simple_predictive_plans_at_six_and_charges_only_from_pv():
    result = closed_loop("simple-predictive", **{"control.command_mode": "set-point"})
    assert list(result.tables["closed_loop_decisions"]["time"].dt.hour) == [0] + [6] * 6
    plans = result.tables["closed_loop_plans"]
    raised = plans[plans["command_buffer_set_c"] > 32]
    assert raised["time"].dt.hour.between(7, 17).all()
    assert len(set(raised["command_buffer_set_c"])) > 3
    assert set(raised["command_buffer_set_c"]) <= set(range(34, 47, 2))


@pytest.mark.parametrize("tanks_c", [8, 70])
@pytest.mark.lowest
def test_the_milp_plans_from_a_state_outside_its_bounds(tanks_c):
    def set_tanks(plant, state):
        state[len(plant.state_names) :] = tanks_c
        return state

    decision, commands = decide({}, set_tanks)
    assert not decision.fell_back
    assert commands["modulation"][0] == pytest.approx(1 if tanks_c < 32 else 0)


@pytest.mark.lowest
def test_a_failed_solve_falls_back_to_the_reference():
    decision, commands = decide(
        {"control.milp.time_limit_s": 1e-6, "control.reference": "pv-controlled"}
    )
    assert decision.fell_back
    assert commands["follow_pv"].all()


@pytest.mark.parametrize("hours", [range(1, 5), range(11, 15)])
def test_the_milp_uses_negative_prices_by_night_and_in_the_sun(hours):
    tariff = [-0.3 if hour in hours else 0.34 for hour in range(24)]
    decision, commands = decide({"prices.import_eur_kwh": tariff, "battery.enabled": False})
    paid = np.isin(np.arange(96) // 4, hours)
    assert not decision.fell_back
    assert decision.cost < decision.reference_cost
    assert (
        commands["modulation"][:96][paid].mean() > 1.5 * commands["modulation"][:96][~paid].mean()
    )


def test_a_negative_price_is_out_of_reach_while_the_passive_battery_holds_anything():
    tariff = [-0.3] * 24
    scenario = wb.load_scenario(None, SPRING | {"prices.import_eur_kwh": tariff})
    system = build_system(scenario)
    state, day = Reference(scenario, system).state_on(DAY), system.boundary.window(DAY * 96, 96)
    situation = Situation(scenario, system, state, day, {"cost_eur": 1}, {})
    charged = situation.readings["battery_soc"][:-1] > 0.001
    prices = Supply.of(situation, np.arange(96)).import_price
    assert 10 < charged.sum() < 80
    assert prices[charged] == pytest.approx(0.11 + 0.0883)
    assert prices[:20] == pytest.approx(-0.3)


def test_the_milp_refuses_an_objective_that_it_cannot_see():
    with pytest.raises(wb.InputError, match="milp needs a weight"):
        decide({"control.objective": {"heat_pump_starts": 1}})


def test_a_program_finds_the_integer_optimum_and_survives_nan():
    def knapsack(room):
        program = Program()
        taken = program.variables(3, upper=1, cost=[-6, -5, -5], integer=True)
        program.require(*((w, taken[[i]]) for i, w in enumerate((4, 3, 3))), most=room)
        return program.solve(Milp())

    assert knapsack(6) == pytest.approx([0, 1, 1])
    assert knapsack(np.nan) is None
    assert knapsack(-1) is None


@pytest.mark.lowest
def test_learned_forecasts_read_nothing_of_the_future():
    scenario = wb.load_scenario(
        None, SPRING | {"control.forecast": "learned", "terrace.dwellings": 1}
    )
    system, now = build_system(scenario), DAY * 96 + 10
    altered = system.boundary.window(0, system.boundary.blocks)
    for names in system.uncertain.values():
        for name in names:
            altered[name][now:] += 1000
    state = system.plant.initial_state
    first, second = (
        Planner(scenario, one).problem(state, now).boundary
        for one in (system, replace(system, boundary=altered))
    )
    assert np.array_equal(first.values, second.values)
    assert not np.allclose(first["heat_load_w"], system.boundary.window(now, 144)["heat_load_w"])


def test_the_milp_saves_on_real_negative_market_prices(test_data):
    market = {
        "prices.file": str(test_data / "Gro_handelspreise_202401010000_202501010000_Stunde.csv"),
        "prices.surcharge_eur_kwh": 0.02,
        "prices.export_at_market": True,
        "simulation.year": 2024,
        "simulation.start": "05-11",
        "simulation.days": 3,
    }
    result = closed_loop("milp", **market)
    costs = result.key_figures.loc["cost_eur"]
    assert not result.tables["closed_loop_decisions"]["fell_back"].any()
    assert costs["closed_loop"] < costs["reference"]
