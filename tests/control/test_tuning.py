"""Tuning finds better fixed settings, never worse ones, and leaves the occupants' wishes alone."""

from operator import attrgetter

import numpy as np
import pytest

import whitebox_mpc as wb
from tests.plant import random_decks
from whitebox_mpc.control.tuning.dials import Dial, decode, dials_of, encode, with_implied_tables
from whitebox_mpc.control.tuning.trials import Trials
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.loading import vary
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.optimizers import cma, minimize
from whitebox_mpc.optimizers.search import Limits, Series, Space
from whitebox_mpc.plant.catalogue import build_deck
from whitebox_mpc.plant.engine.assembly import row_of
from whitebox_mpc.scenario.model import to_table
from whitebox_mpc.scenario.tables import flatten

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WEEK = {"simulation.start": "02-01", "simulation.days": 7, "control.tune_evaluations": 100}
LIMITS = ("discomfort_kh", "unmet_hot_water_kwh")
WISHES = ("occupants.", "hot_water.", "household.", "rooms.tolerance_k", "rooms.upper_c")


def week(system="air-source", **changes):
    return wb.load_scenario(None, WEEK | {"system": system} | changes)


def totals(scenario):
    return wb.simulate(scenario).summary["results"]["reference"]


@pytest.mark.parametrize("system", ["solar-chp", "air-source", "terraced", "pvt-ice"])
def test_tuned_rules_cost_less_at_no_more_discomfort_and_their_file_says_so(system, tmp_path):
    scenario = week(system, **{"control.objective": "cost"})
    tuning = wb.tune(scenario)
    given, tuned = tuning.result.summary["results"].values()
    assert tuned["cost_eur"] < 0.99 * given["cost_eur"]
    assert all(tuned[name] <= given[name] + 1e-9 for name in LIMITS)
    stored = wb.load_scenario(tuning.save(tmp_path / "tuned.toml"))
    assert totals(stored)["cost_eur"] == tuned["cost_eur"]
    before, after = (dict(flatten(to_table(one))) for one in (scenario, stored))
    changed = {key for key in after if after[key] != before.get(key)}
    assert changed == set(tuning.changes.index)
    assert not [key for key in changed if key.startswith(WISHES)]


def test_the_result_does_not_depend_on_the_threads():
    one, two = (wb.tune(week(**{"simulation.threads": count})).changes for count in (1, 2))
    assert len(one) and one.equals(two)


def test_what_is_to_stay_stays():
    free = set(wb.tune(week()).changes.index)
    assert any(key.startswith("rooms.") for key in free)
    kept = wb.tune(week(**{"control.untuned": ["rooms", "buffer.deadband_k"]})).changes.index
    assert not [key for key in kept if key.startswith(("rooms.", "buffer.deadband_k"))]
    nothing = wb.tune(week(**{"control.untuned": ["rooms", "buffer", "heating"]}))
    assert nothing.changes.empty
    assert nothing.result.key_figures["tuned"].equals(nothing.result.key_figures["reference"])
    with pytest.raises(wb.InputError, match=r"control.untuned: 'room' is not tuned.*rooms"):
        wb.tune(week(**{"control.untuned": ["room"]}))


def test_a_colder_house_is_not_allowed_however_cheap():
    scenario = week()
    system = build_system(scenario)
    accounts = system.plant.accounts
    only_cost = vary(scenario, {"control.objective": {"cost_eur": 1}})
    objective = build_objective(only_cost, (*accounts.ledger, *accounts.sums))
    trials = Trials(scenario, system, objective, is_quick=False)
    cold, dear = {"heating.max_supply_c": 26.0}, {"buffer.min_c": 40.0}
    impossible = {"heating.min_supply_c": 38.5}
    assert totals(vary(scenario, cold))["cost_eur"] < totals(scenario)["cost_eur"]
    assert [one.is_allowed for one in trials([cold, dear, impossible])] == [False] * 3
    assert trials.best == {}


@pytest.mark.slow
def test_every_number_that_a_part_offers_is_valid_and_reaches_the_plant():
    """Were one to act through a series, the search would not see it."""
    seen = set()
    for seed in range(12):
        scenario = random_decks.random_scenario(seed)
        scenario = with_implied_tables(scenario)
        system = build_system(scenario)
        usual = row_of(build_deck(scenario), system.plant)
        for dial in dials_of(scenario):
            if dial.label in seen or isinstance(dial.given, str):
                continue
            place = dial.values.index(dial.given)
            value = dial.values[place - 1 if place else 1]
            changed = vary(scenario, {dial.key: value})
            assert attrgetter(dial.key)(changed) == value
            row = row_of(build_deck(changed), system.plant)
            if any(a.tobytes() != b.tobytes() for a, b in zip(row, usual, strict=True)):
                seen.add(dial.label)
                np.testing.assert_array_equal(
                    build_system(changed).boundary.values, system.boundary.values, dial.key
                )
    assert len(seen) >= 15


@pytest.mark.slow
def test_any_deck_keeps_its_parts_and_takes_a_turn_of_all_its_dials():
    for seed in range(90):
        given = random_decks.random_scenario(seed)
        scenario = with_implied_tables(given)
        turned = {d.key: d.values[max(d.values.index(d.given) - 1, 0)] for d in dials_of(scenario)}
        turned = {key: value for key, value in turned.items() if not key.endswith("_c")}
        names = [{p.name for p in build_deck(s).parts} for s in (given, vary(scenario, turned))]
        assert names[0] == names[1], seed


def test_a_thermostat_without_a_table_gets_one_that_changes_nothing(checkout):
    scenario = wb.load_scenario(checkout / "examples/plants/solar-combi.toml")
    keyed = with_implied_tables(scenario)
    assert "combi_hot_water_thermostat.timer.raise_k" in [dial.key for dial in dials_of(keyed)]
    before, after = ({p.name: p.settings for p in build_deck(s).parts} for s in (scenario, keyed))
    assert before.keys() == after.keys()
    for name in keyed.parts.keys() - scenario.parts.keys():
        assert before[name] == after[name].model_copy(update={"type": ""})


def test_points_and_settings_correspond():
    dials = [Dial("a", "", 1.0, [0.0, 1.0, 2.0]), Dial("b", "", "x", ["x", "y"])]
    assert decode(dials, encode(dials, {})) == {}
    assert decode(dials, np.ones(2)) == {"a": 2.0, "b": "y"}


def test_the_evolution_strategy_follows_a_narrow_valley_to_the_edge():
    def valley(x):
        return 100 * (x[:, 0] - 0.5 * x[:, 1] - 0.2) ** 2 + (1 - x[:, 1]) + (x[:, 2] - 0.3) ** 2

    space, rng = Space((Series(np.zeros(1)),) * 3), np.random.default_rng(1)
    best = minimize(valley, space, np.zeros((1, 3)), cma.improve, Limits(600), rng)
    np.testing.assert_allclose(best.x, [0.7, 1, 0.3], atol=0.03)


def hourly(**changes):
    days = {"simulation.start": "01-10", "simulation.days": 4}
    table = wb.simulate(week("pvt-ice", **days, **changes)).tables["reference_hourly"]
    return table.groupby(table["time"].dt.hour).mean(numeric_only=True)


def test_preheating_and_a_smaller_setback_warm_the_night_and_not_the_schedule():
    night = {"occupants.night_c": 16}
    usual = hourly(**night)
    early = hourly(**night, **{"rooms.preheat_h": 3})
    mild = hourly(**night, **{"rooms.night_raise_k": 25})
    assert usual["room_set_point_c"].equals(early["room_set_point_c"])
    starts = [table["space_heating_kwh"].diff().loc[1:9].idxmax() for table in (usual, early)]
    assert starts == [6, 3]
    steady = hourly(**{"occupants.night_c": 20})
    np.testing.assert_allclose(mild["room_c"], steady["room_c"], atol=1e-6)


def test_a_timer_acts_in_its_hours_across_midnight():
    timer = {"hot_water_tank.timer": {"raise_k": 5, "from_h": 23, "for_h": 2}}
    top = max(name for name in hourly() if name.startswith("hot_water_tank_c_at"))
    gained_k = hourly(**timer)[top].diff().fillna(0) - hourly()[top].diff().fillna(0)
    assert hourly(**timer).at[0, top] > hourly().at[0, top] + 1
    assert gained_k.idxmax() == 23
