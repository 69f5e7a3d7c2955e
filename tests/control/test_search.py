"""The compiled search, its coarse stage, ensembles, and comfort as a constraint."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import whitebox_mpc as wb
from whitebox_mpc.control import compiled_search
from whitebox_mpc.control.coarse import coarsen
from whitebox_mpc.control.forecasts import Forecaster
from whitebox_mpc.control.planner import Planner
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.optimizers import block
from whitebox_mpc.optimizers.search import Limits, Search
from whitebox_mpc.plant.engine.protocol import Schedule
from whitebox_mpc.workflows.run.reference import Reference

DAY = 40
REALISTIC = {"control.forecast": "realistic"}
AIR_SOURCE = {"system": "air-source", "simulation.threads": 1}
ONLY_MONEY = {"control.objective": {"cost_eur": 1}}


def air_source(changes):
    return wb.load_scenario(None, AIR_SOURCE | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"control.objective": "jb", "control.protocol": "published"},
        REALISTIC | {"control.ensemble": 3, "control.replan_h": 1.25, "control.horizon_h": 20.5},
    ],
)
def test_the_kernels_score_as_the_batch_does(small, changes, monkeypatch):
    """Each poll is scored again in full, without resuming and without ending early."""
    problem, polls, run_polls = wb.day_problem(small(changes), "02-10"), [], compiled_search._polls

    def fitness(plans):
        return problem.scorer.fitness(problem.layout.decode(plans))

    def watched(loop, task, shared, run, walk, thread):
        run_polls(loop, task, shared, run, walk, thread)
        polls.append((walk.poll.copy(), shared.costs[0].copy()))

    monkeypatch.setattr(compiled_search, "_polls", watched)
    monkeypatch.setattr(compiled_search, "_WORK_AT_ONCE", 1)
    search = Search(fitness, problem.layout.space, problem.seeds, Limits(240))
    walk = compiled_search.CompiledWalk(problem.scorer, problem.layout)
    block.improve(search, np.random.default_rng(1), walk)
    assert len(polls) == 10
    for plans, costs in polls[:-1]:  # the budget ends within the last
        assert_allclose(costs, fitness(plans), rtol=1e-8)


def test_the_result_depends_neither_on_threads_nor_on_how_often_python_takes_over(
    small, monkeypatch
):
    def best(threads):
        problem = wb.day_problem(small({"simulation.threads": threads}), "02-10")
        return wb.optimize(problem, evaluations=3600)  # enough for restarts

    one, others = best(1), [best(2), best(5)]
    monkeypatch.setattr(compiled_search, "_WORK_AT_ONCE", 1)
    for other in (*others, best(2)):
        assert_array_equal(other.x, one.x)
        assert_array_equal(other.history, one.history)


@pytest.mark.parametrize("evaluations", [1, 3, 4, 50, 9000])
@pytest.mark.parametrize("coarse_share", [0, 0.85, 1])
def test_every_stage_counts_and_only_true_costs_are_shown(evaluations, coarse_share):
    problem = wb.day_problem(air_source({"control.coarse_share": coarse_share}), "02-10")
    best = wb.optimize(problem, evaluations=evaluations)
    assert best.evaluations == len(best.history) == evaluations
    assert best.cost == best.history[-1] == problem.evaluate(best.x)[0]
    assert (np.diff(best.history) <= 0).all()


def test_a_term_in_python_takes_the_same_search(small, monkeypatch):
    settings = {"control.objective": {"base": "cost", "gas": 0.1}}
    problem = wb.day_problem(small(settings), "02-10", terms={"gas": lambda t: t["gas_kwh"]})
    walk, calls = block.walk, []
    monkeypatch.setattr(block, "walk", lambda *given: calls.append(given) or walk(*given))
    best = wb.optimize(problem, evaluations=200)
    assert len(calls) == 2  # coarse, then fine
    found, *seeds = problem.scorer.fitness(
        problem.layout.decode(np.vstack((best.x, problem.seeds)))
    )
    assert found < min(seeds)


def test_an_ensemble_scores_the_mean_of_its_members():
    scenario = air_source(REALISTIC | {"control.ensemble": 4, "control.protocol": "published"})
    problem, system = wb.day_problem(scenario, "02-10"), build_system(scenario)
    plan = np.full(problem.size, 0.6)
    state, column = Reference(scenario, system).state_on(DAY), system.plant.accounts.position
    ledgers = [
        system.plant.simulate(state, problem.layout.decode(plan[None]), member).ledgers[0]
        for member in Forecaster(scenario, system).members(DAY * 96, 96, 4)
    ]
    too_cold_kh = [ledger[column["reserve_used_kh"]] for ledger in ledgers]
    imported_kwh = [ledger[column["grid_import_kwh"]] for ledger in ledgers]
    assert np.ptp(imported_kwh) > 0.5
    terms = problem.terms(plan).iloc[0]
    assert terms["reserve_used_kh"] == pytest.approx(0.5 * np.mean(too_cold_kh))
    settled = problem.scorer.settled(problem.layout.decode(plan[None]))
    assert settled["grid_import_kwh"] == pytest.approx(np.mean(imported_kwh))
    assert terms.sum() == pytest.approx(problem.evaluate(plan)[0])


@pytest.mark.parametrize("corrects", [True, False])
def test_the_forecast_is_corrected_unless_that_is_turned_off(corrects):
    scenario = air_source({"control.forecast": "history", "control.correct_forecast": corrects})
    issued = Forecaster(scenario, build_system(scenario)).expected(DAY * 96, 96)
    planned_on = wb.day_problem(scenario, "02-10").boundary
    assert np.array_equal(planned_on["air_c"], issued["air_c"]) != corrects


@pytest.mark.parametrize("method", ["block", "pso"])
@pytest.mark.parametrize(
    ("changes", "is_kept"),
    [
        ({}, True),
        ({"control.keep_comfort": False}, False),
        ({"control.protocol": "published"}, False),
    ],
)
def test_an_objective_without_comfort_cannot_buy_with_it_under_fair(method, changes, is_kept):
    problem = wb.day_problem(air_source(ONLY_MONEY | changes), "01-11")
    best = wb.optimize(problem, method, evaluations=800)
    discomfort_kh = problem.totals(best.x)["discomfort_kh"][0]
    assert discomfort_kh < 0.05 if is_kept else discomfort_kh > 0.3


@pytest.mark.slow
def test_je_does_not_warm_a_summers_rooms_to_export_less():
    summer = {"simulation.start": "06-01", "simulation.days": 92, "simulation.threads": 1}
    house = {"building.preset": "kfw55", "fuel_cell.enabled": False, "control.tune": False}
    figures = wb.run(wb.load_scenario(None, summer | house), closed_loop=True).key_figures
    more = figures["closed_loop"] - figures["reference"]
    assert figures.at["overheating_h", "reference"] > 500
    assert more["too_warm_kh"] < 0.5 and more["overheating_h"] < 0.2


def test_excess_is_what_goes_beyond_the_reference():
    problem = wb.day_problem(air_source({}), "01-11")
    never_heating, always = np.zeros(problem.size), np.ones(problem.size)
    excess = problem.excess([never_heating, always])["discomfort_kh"]
    assert excess[0] == pytest.approx(problem.totals(never_heating)["discomfort_kh"][0])
    assert excess[0] > 1
    assert excess[1] == 0


@pytest.mark.parametrize(
    "plant",
    [{"building.preset": "wschvo95", "tank.nodes": 20}, AIR_SOURCE | ONLY_MONEY],
    ids=["je", "money"],
)
def test_a_closed_loop_is_as_comfortable_as_the_reference(plant):
    period = {"simulation.start": "01-20", "simulation.days": 8, "clustering.days": 1}
    control = {"control.evaluations": 500, "control.replan_h": 24, "simulation.threads": 1}
    result = wb.run(
        wb.load_scenario(None, plant | period | control | {"control.tune": False}), True
    )
    usual, found = result.key_figures["reference"], result.key_figures["closed_loop"]
    assert found["discomfort_kh"] <= 1.05 * usual["discomfort_kh"] + 0.1
    assert found["unmet_hot_water_kwh"] <= usual["unmet_hot_water_kwh"] + 0.1
    assert not result.tables["closed_loop_decisions"]["fell_back"].all()


@pytest.mark.parametrize("chooses", [True, False])
def test_a_plan_hands_hours_to_the_rules_where_its_own_controller_is_too_cold(
    small, system, chooses
):
    """On this day `predictive` is colder than `status-quo`, and caps cannot change that."""
    scenario = small({"control.choose_rules": chooses, "control.evaluations": 1000})
    planner, state = Planner(scenario, system), Reference(scenario, system).state_on(35)
    decision = planner.decide(state, 35 * 96, None)
    controllers = set(decision.commands[:, system.plant.commands.index("controller")])
    assert decision.fell_back != chooses
    assert (len(controllers) > 1) == chooses
    excess = planner.problem(state, 35 * 96).scorer.excess(Schedule.of_table(decision.commands))
    assert excess.max() < 0.05


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        ({}, {"tank.nodes": 20, "simulation.step_s": 900}),
        ({"system": "terraced"}, {"simulation.step_s": 900}),
        ({"system": "air-source", "simulation.step_s": 900}, None),
        ({"system": "custom", "panels": {"type": "heater", "zone": "building"}}, None),
        ({"system": "custom", "unit": {"type": "boiler"}}, None),
    ],
)
def test_only_a_buffered_plant_is_searched_at_a_long_step(settings, changes):
    coarse = coarsen(wb.load_scenario(None, settings))
    assert (coarse and coarse.changes) == changes


def test_a_barrier_that_the_reference_breaks_leaves_the_search_its_feasible_plans(small):
    def barrier(totals):
        return np.where(totals["fuel_cell_kwh"] > 45, np.inf, 0.0)

    settings = {"control.objective": {"base": "cost", "barrier": 1}}
    problem = wb.day_problem(small(settings), "02-10", terms={"barrier": barrier})
    with np.errstate(invalid="ignore"):
        assert problem.evaluate(problem.seeds)[0] == np.inf
        assert np.isfinite(wb.optimize(problem, evaluations=300).cost)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_store_with_a_kink_is_not_taken_for_linear(system, side):
    plant, first = system.plant, system.plant.state_names[0]
    assert plant.kwh_per_state is not None

    def kinked(p, states, nodes):
        values = np.ascontiguousarray(states).view(np.float64).reshape(len(states), -1)[:, 0]
        return {first: np.maximum(side * (values - plant.initial_state[0]) - 5, 0)}

    other = copy(plant).with_parameters(plant.parameters)
    other._wiring = replace(plant._wiring, stored_kwh=kinked)
    assert other.kwh_per_state is None


def test_a_search_in_a_run_gives_up_only_where_nothing_is_to_gain():
    scenario = air_source({"control.evaluations": 1500, "control.replan_h": 24})
    system = build_system(scenario)
    reference, planner = Reference(scenario, system), Planner(scenario, system)
    winter, summer = (planner.decide(reference.state_on(day), 96 * day, None) for day in (40, 200))
    assert len(winter.history) == 1500
    assert len(summer.history) < 500


@pytest.mark.parametrize(
    "more",
    [
        REALISTIC,
        {"control.protocol": "published"},
        {"prices.import_eur_kwh": [0.2] * 12 + [0.4] * 12},
        {"prices.peak_eur_kw": 4},
        {"ev.type": "ev"},
    ],
)
def test_a_plant_with_more_to_plan_has_a_larger_budget(more):
    daily = {"control.replan_h": 24}
    assert air_source(daily).control.evaluations == 1900
    assert air_source(daily | more).control.evaluations == 4000
