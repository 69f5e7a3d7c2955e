"""A back-up joins while the source before it is blocked, cut or cut out."""

from pathlib import Path

import numpy as np
import pytest

import whitebox_mpc as wb

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.slow]
HYBRID = Path(__file__).parents[2] / "examples/plants/hybrid.toml"
DAYS = {"type": "restriction", "when": "01-05..01-08", "devices": ["heat_pump"]}


def hybrid(changes):
    return wb.load_scenario(HYBRID, {"simulation.days": 14, "simulation.threads": 1} | changes)


def totals(changes):
    return wb.simulate(hybrid(changes)).key_figures["reference"]


@pytest.mark.parametrize(
    "changes",
    [
        {"off": DAYS},
        {"off": DAYS | {"when": ["06:00-08:00", "11:00-13:00", "17:00-19:00"]}},
        {"off": DAYS | {"power_w": 1000}},
        {"grid.import_limit_w": 1200},
        {"heat_pump.min_source_c": 2, "gas.bivalence_c": -10},
    ],
    ids=["for days", "for hours", "dimmed", "import limit", "too cold"],
)
def test_the_boiler_keeps_rooms_and_taps_warm(changes):
    cut = totals(changes)
    assert cut["discomfort_kh"] < 1
    assert cut["unmet_hot_water_kwh"] < 0.01 * cut["hot_water_kwh"]
    assert cut["gas_kwh"] > 2 * totals({})["gas_kwh"]
    assert cut["balance_error_kwh"] == pytest.approx(0, abs=1e-6)


def test_a_limit_that_does_not_bind_changes_nothing():
    free, limited = totals({}), totals({"off": DAYS | {"when": "01-01..01-14", "power_w": 4200}})
    assert limited["gas_kwh"] == pytest.approx(free["gas_kwh"])
    assert limited["cost_eur"] == pytest.approx(free["cost_eur"])


def test_a_car_that_takes_what_is_left_does_not_cut_the_heat_pump():
    car = {"grid.import_limit_w": 9000, "ev": {"type": "ev", "rule": "at-once", "trip_kwh": 15}}
    assert totals(car)["gas_kwh"] == pytest.approx(totals({})["gas_kwh"])


def test_the_boiler_joins_in_an_sg_ready_block():
    problem = wb.day_problem(hybrid({"control.command_mode": "sg-ready"}), "01-10")
    blocked = problem.series(np.zeros(problem.size))
    assert (blocked["heat_pump_heat_kwh"] == 0).sum() > 60
    assert blocked["discomfort_kh"].sum() < 0.1


def test_a_backup_that_leaves_the_hot_water_alone_is_named():
    result = wb.simulate(hybrid({"off": DAYS, "gas.makes_hot_water": False}))
    assert result.key_figures["reference"]["discomfort_kh"] < 1
    assert any("gas heats only the rooms" in note for note in result.summary["notes"])
