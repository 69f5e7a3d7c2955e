"""The rule by which a battery buys and sells, and several batteries on one bus."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import whitebox_mpc as wb
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.accounts import audit
from whitebox_mpc.plant.equipment.battery.rule import Amounts, Rule, Values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NIGHT = [0.08] * 5 + [0.30] * 19
TARIFFS = {
    "flat": (0.3, 0.08),
    "export above the night": (NIGHT, 0.17),
    "export below the night": (NIGHT, 0.05),
    "hardly a spread": ([0.27] * 5 + [0.30] * 19, 0.08),
    "evening peak": (
        [0.16] * 5 + [0.27] * 11 + [0.38] * 3 + [0.27] * 5,
        [0.05] * 5 + [0.15] * 11 + [0.27] * 3 + [0.15] * 5,
    ),
}
TRADES = {"charge_from_grid": True, "export_to_grid": True}
TWO = {
    "system": "air-source",
    "simulation.threads": 1,
    "battery": {"enabled": True, "capacity_kwh": 10, "power_w": 3600} | TRADES,
    "garage": {"type": "battery", "capacity_kwh": 5, "power_w": 2500} | TRADES,
    "prices": {"import_eur_kwh": NIGHT, "export_eur_kwh": 0.17},
}


def priced(name):
    return dict(zip(("prices.import_eur_kwh", "prices.export_eur_kwh"), TARIFFS[name], strict=True))


def year_eur(scenario, charges_until_h=None):
    """Under the rule, or under a timer that fills the battery from midnight on."""
    system = build_system(scenario)
    plant, boundary = system.plant, replace(system.boundary, values=system.boundary.values.copy())
    if charges_until_h is not None:
        hours = system.timeline.wall_clock_s() // 3600 % 24
        boundary["battery_rule_aim_percent"][:] = 100 * (hours < charges_until_h)
        boundary["battery_rule_keep_percent"][:] = 100
    rules = system.rule_based(scenario.control.reference, boundary.blocks)
    batch = plant.simulate(plant.initial_state, rules, boundary)
    stored = plant.stored_kwh(plant.initial_state), plant.stored_kwh(batch.states)
    return audit(plant.accounts, batch.ledgers, *stored)["cost_eur"][0]


def test_the_level_to_buy_is_that_of_a_linear_program():
    """The prices give even odds, so that the load is taken as it is."""
    random, size = np.random.default_rng(1), 97
    found = []
    for _ in range(10):
        prices, load = random.uniform(0.21, 0.29, size), random.uniform(0, 0.04, size)
        prices[0], prices[random.integers(8, 60, 3)], prices[70] = 0.2, 0.1, 0.3
        never = np.zeros(size)
        values = Values(prices, never, prices + 1e-3, never)
        rule = Rule(values, Amounts(load, never, never + 1, never), 0.4, 1, 1, known_blocks=96)
        # What is bought and what is given; the first quarter hour may buy any amount.
        content = np.hstack((np.tri(size), -np.tri(size)))
        best = optimize.linprog(
            np.r_[values.bought, -prices],
            A_ub=np.vstack((content, -content)),
            b_ub=np.r_[never + 1, never],
            bounds=[(0, 1), *[(0, 0.4)] * 96, (0, 0), *((0, each) for each in load[1:])],
        )
        found.append((rule.buy_to()[0], best.x[0]))
    ours, programs = np.transpose(found)
    assert ours == pytest.approx(programs, abs=0.005)
    assert 0.05 < min(programs) < max(programs) - 0.1


def test_the_rule_reads_no_price_before_it_is_published(house, series_file):
    file = series_file("price [EUR/kWh]", lambda times: 0.2 + 0.1 * np.sin(times.hour / 3.8))
    market = {"prices.file": file, "prices.export_at_market": True, "battery.export_to_grid": True}
    midnight = 96 * 20
    for changes, known_from in (({}, 44), ({"prices.published_h": 18}, 24)):
        system = build_system(house(market | changes))
        other = system.boundary.window(0, 2 * midnight)
        for name in ("import_eur_kwh", "export_eur_kwh"):
            other[name][midnight:] -= 1
        system.fill_preview(other)
        names = ("battery_rule_aim_percent", "battery_rule_keep_percent")
        differs = sum(other[n] != system.boundary[n][: 2 * midnight] for n in names)
        assert midnight - known_from <= np.flatnonzero(differs)[0] < midnight


@pytest.mark.parametrize("tariff", TARIFFS)
def test_no_timer_beats_the_rule(house, tariff):
    scenario = house(priced(tariff))
    assert year_eur(scenario) <= min(year_eur(scenario, hours) for hours in (0, 5)) + 0.01


@pytest.mark.slow
@pytest.mark.parametrize("tariff", TARIFFS)
@pytest.mark.parametrize("has_pv", [True, False])
def test_a_freedom_costs_nothing(house, tariff, has_pv):
    settings = priced(tariff) | {"pv.enabled": has_pv, "battery.export_to_grid": True}
    both, buying, neither = (
        year_eur(house(settings | bounds))
        for bounds in (
            {},
            {"battery.export_to_grid": False},
            {"battery.rule_buys_to": 0, "battery.rule_sells_to": 1},
        )
    )
    assert both <= buying + 0.01 <= neither + 0.02
    assert neither == pytest.approx(year_eur(house(settings), charges_until_h=0))
    if has_pv and tariff in ("export above the night", "evening peak"):
        assert both < buying - 5


def test_the_rule_does_not_count_on_blocked_hours(house):
    def evening_keep(changes):
        system = build_system(house(priced("export above the night") | changes))
        return system.boundary["battery_rule_keep_percent"][96 * 170 : 96 * 171].min()

    selling = {"battery.export_to_grid": True}
    assert evening_keep(selling) == 0
    assert evening_keep(selling | {"cut": {"type": "restriction", "when": "00:00-05:00"}}) > 50


def test_the_bounds_of_the_rule_are_parameters(house):
    """Tuning changes no series. Not buying saves the losses, and so CO2."""
    free, bound = (house({"pv.enabled": False, "battery.rule_buys_to": to}) for to in (1, 0))
    assert np.array_equal(*(build_system(one).boundary.values for one in (free, bound)))
    buying, resting = (wb.simulate(one).key_figures["reference"] for one in (free, bound))
    assert buying["grid_to_battery_kwh"] > resting["grid_to_battery_kwh"] == 0
    assert buying["co2_kg"] > resting["co2_kg"]


def test_a_battery_that_the_feed_in_limit_shuts_in_is_named(house):
    changes = {"battery.export_to_grid": True, "pv.enabled": False, "grid.feed_in_limit": 0.7}
    assert any("cannot sell" in note for note in build_system(house(changes)).notes)


@pytest.mark.slow
@pytest.mark.parametrize("first", [TRADES, dict.fromkeys(TRADES, False)], ids=["trades", "stores"])
def test_two_batteries_never_work_against_each_other(first, by_rules, under_plans):
    scenario = wb.load_scenario(
        None, TWO | {"battery": TWO["battery"] | first, "simulation.step_s": 900}
    )
    tables = [by_rules(scenario, day=80, days=10), *under_plans(scenario, day=80, days=4)]
    for table in tables:
        assert np.minimum(table["battery_in_kwh"], table["battery_out_kwh"]).max() < 1e-9
        assert table["balance_error_kwh"].abs().max() < 1e-9
    # Neither keeps the other from filling up at night.
    assert tables[0]["garage_battery_soc"][15::96].min() == pytest.approx(1)
    assert tables[0]["battery_to_grid_kwh"].sum() > 1
