"""What must hold for every heat-pump system, whatever it is commanded."""

import numpy as np
import pytest

import whitebox_mpc as wb
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.receding import Position, drive
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.loading import vary
from whitebox_mpc.plant.engine.protocol import Schedule
from whitebox_mpc.plant.equipment.bus.annuity import annuity_eur
from whitebox_mpc.scenario import to_toml
from whitebox_mpc.scenario.economics import Annuity
from whitebox_mpc.workflows.run.reference import Reference

WEEK = {
    "simulation.start": "03-01",
    "simulation.days": 7,
    "simulation.threads": 1,
    "clustering.days": 2,
    "control.warm_up_days": 1,
    "control.replan_h": 24,
    "control.evaluations": 400,
    "control.tune": False,
}
PLANTS = {
    "air-source": {"system": "air-source"},
    "air-source-full": {
        "system": "air-source",
        "hot_water.annual_kwh": 3000,
        "battery.enabled": True,
    },
    "terraced": {"system": "terraced"},
    "pvt-ice": {"system": "pvt-ice"},
}
MODES = ("power", pytest.param("set-point", marks=pytest.mark.slow))  # each has its own wiring
each_plant = pytest.mark.parametrize("plant", PLANTS)
each_mode = pytest.mark.parametrize("mode", MODES)


def scenario_of(plant, mode="power", **changes):
    return wb.load_scenario(None, WEEK | PLANTS[plant] | {"control.command_mode": mode} | changes)


def assert_balanced(accounts, totals):
    for balance in accounts.balances:
        residual = sum(weight * totals[name] for name, weight in balance.identity.items())
        assert np.abs(residual).max() < 1e-6, balance.store


@each_plant
@each_mode
@pytest.mark.parametrize("date", ["01-11", "07-01"])
def test_each_balance_closes_under_random_and_optimised_plans(plant, mode, date):
    scenario = scenario_of(plant, mode)
    problem = wb.day_problem(scenario, date)
    random = np.random.default_rng(1).random((20, problem.size))
    best = wb.optimize(problem, evaluations=200).x
    totals = problem.totals(np.vstack((random, random.round(), 0 * best, 0 * best + 1, best)))
    assert_balanced(build_system(scenario).plant.accounts, totals)
    unsigned = [
        n for n in totals if n.endswith("_kwh") and not n.endswith(("change_kwh", "error_kwh"))
    ]
    signed = {"building_loss_kwh", "tank_loss_kwh", "ice_ground_kwh", "ice_coil_kwh"}
    signed |= {"earth_tubes_kwh", "ground_heat_kwh", "building_1_loss_kwh", "second_house_loss_kwh"}
    assert (totals[list(set(unsigned) - signed)] > -1e-9).all(axis=None)
    assert (
        totals["heat_pump_heat_kwh"]
        <= totals["heat_pump_drive_kwh"] + totals["heat_pump_source_kwh"] + 1e-9
    ).all()


@each_plant
@pytest.mark.parametrize("step_s", [60, 900])
def test_the_year_hardly_depends_on_the_step(plant, step_s):
    def year(step_s):
        scenario = wb.load_scenario(None, PLANTS[plant] | {"simulation.step_s": step_s})
        return Reference(scenario, build_system(scenario)).trace(0, 365, 96).total()

    names = ["space_heating_kwh", "heat_pump_electricity_kwh", "grid_import_kwh"]
    assert year(step_s)[names].to_dict() == pytest.approx(year(300)[names].to_dict(), rel=0.03)


def assert_least_times(system, states, run_min, rest_min, step_min):
    """Return the number of runs that were checked."""
    runs = 0
    for column, name in enumerate(system.plant.state_names):
        if name.endswith(".modulation") and "booster" not in name:
            running = states[:, column] > 0
            switches = np.flatnonzero(np.diff(running)) + 1
            least_min = np.where(running[switches[:-1]], run_min, rest_min)
            assert (np.diff(switches) * step_min >= least_min).all()
            runs += running[switches[:-1]].sum()
    return runs


@each_plant
@each_mode
def test_least_run_and_rest_times_hold_across_replanning(plant, mode):
    units = ("heat_pump", "second_heat_pump")[: 1 + (plant == "pvt-ice")]
    times = {f"{unit}.min_run_min": 50 for unit in units} | {
        f"{unit}.min_rest_min": 35 for unit in units
    }
    often = {"control.replan_h": 0.25, "control.horizon_h": 1, "control.evaluations": 10}
    # The objective rewards starts, so every new plan tries to cut the last one's run short.
    restless = {"control.objective": {"heat_pump_starts": -1}}
    scenario = scenario_of(plant, mode, **times, **often, **restless)
    system = build_system(scenario)
    start = Position(96 * 10, Reference(scenario, system).state_on(10))
    legs = list(drive(system, Mpc(scenario, system), start, start.block + 192))
    commands = np.vstack([leg.commands for leg in legs])
    boundary = system.boundary.window(start.block, len(commands))
    states = system.plant.simulate(
        start.state, Schedule.of_table(commands), boundary, sample_s=300
    ).states[0]
    assert states[-1] == pytest.approx(legs[-1].end.state)
    assert assert_least_times(system, states, 50, 35, 5) >= 5


@each_plant
@each_mode
def test_mpc_costs_less_at_no_worse_comfort(plant, mode):
    results = wb.run(scenario_of(plant, mode), closed_loop=True).summary["results"]
    reference, mpc = results["reference"], results["closed_loop"]
    borrowed_kwh = max(reference["stored_change_kwh"] - mpc["stored_change_kwh"], 0)
    assert mpc["cost_eur"] + 0.34 / 4 * borrowed_kwh < reference["cost_eur"]
    for name in ("discomfort_kh", "unmet_hot_water_kwh", "overheating_h"):
        assert mpc[name] <= reference[name] + 0.05
    for figures in results.values():
        assert abs(figures["balance_error_kwh"]) < 1e-3
        taken, given = (
            sum(figures[f"heat_pump_{name}_kwh"] for name in names)
            for names in (("drive", "source"), ("heat", "lost"))
        )
        assert taken == pytest.approx(given)


@each_plant
def test_a_resolved_scenario_reads_back_and_names_only_its_own_parts(plant, tmp_path):
    scenario = scenario_of(plant)
    (tmp_path / "s.toml").write_text(text := to_toml(scenario), encoding="utf-8")
    assert wb.load_scenario(tmp_path / "s.toml") == scenario
    assert "[boiler]" not in text


def test_a_resolved_scenario_can_become_another_system():
    assert vary(wb.load_scenario(), {"system": "air-source"}).tank.volume_m3 == 0.5


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"system": "air-sauce"}, "Did you mean 'air-source'"),
        ({"system": "air-source", "boiler.power_w": 9000}, "air-source has no boiler"),
        ({"system": "pvt-ice", "heat_pump.max_supply_c": 55}, "charging never ends"),
        ({"system": "pvt-ice", "heat_pump.min_modulation": 0.3}, "only switch on and off"),
        ({"system": "terraced", "control.model.terrace.dwellings": 4}, "do not add or remove"),
        ({"heat_pump.heat_w": 9000}, "solar-chp has no heat_pump"),
        ({"system": "air-source", "control.strategy": "milp"}, "Choose from: mpc, heating-curve"),
        ({"system": "terraced", "control.objective": "je"}, "je is for solar-chp"),
        ({"system": "terraced", "heat_pump.model": "Bosch CS7000iAW 7 IRB"}, "a brine or water"),
        ({"system": "air-source", "heat_pump.model": "Bosch CS7000iAW 7"}, "Did you mean"),
        ({"system": "air-source", "heat_pump.data_sheet": [[2, 35, 6000, 12]]}, "Carnot"),
        ({"system": "air-source", "heat_pump.data_sheet": [[2, 35, 6, 4]]}, "data_sheet, entry 1"),
    ],
)
def test_settings_that_do_not_fit_the_system_are_refused(overrides, message):
    with pytest.raises(wb.InputError, match=message):
        wb.day_problem(wb.load_scenario(None, overrides), "01-11")


@pytest.mark.parametrize(
    ("plant", "changes", "message"),
    [
        ("terraced", {"boreholes.length_m": 150}, "source was too cold"),
        ("air-source", {"tank.volume_m3": 0.05}, "turns the buffer over"),
    ],
)
def test_a_result_that_depends_on_the_step_says_so(plant, changes, message):
    with pytest.warns(UserWarning, match=message):
        wb.simulate(scenario_of(plant, **changes))


def test_feed_in_is_capped_and_the_rest_is_curtailed():
    def summer(limit):
        changes = {"simulation.start": "05-01", "simulation.days": 30, "grid.feed_in_limit": limit}
        return wb.simulate(scenario_of("air-source", **changes)).tables["reference_hourly"]

    capped, free = summer(0.4), summer(1)
    assert capped["grid_export_kwh"].max() == pytest.approx(0.4 * 16 * 0.300456)
    assert free["curtailed_kwh"].sum() == 0
    assert (capped["curtailed_kwh"] + capped["grid_export_kwh"]).to_numpy() == pytest.approx(
        free["grid_export_kwh"].to_numpy()
    )


def test_the_annuity_follows_the_closed_forms_of_vdi_2067():
    terms, q, years = Annuity(battery_life_years=12, maintenance=0.02), 1.015, 30
    factor = (q - 1) / (1 - q**-years)

    def cash_value(r, years=years):
        return (1 - (r / q) ** years) / (q - r)

    battery = 9000 * (1 + q**-12 + q**-24 - 6 / 12 * q**-30)
    upkeep = 0.02 * (6500 + 9000) * cash_value(1.01)
    running = 1000 * cash_value(1.02) - 400 * cash_value(1, 20)
    assert annuity_eur(terms, 5, 10, 1000, 400) == pytest.approx(
        factor * (6500 + battery + upkeep + running)
    )
