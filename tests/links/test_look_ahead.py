"""A simulator that declares no stores is judged by what the reference needs afterwards."""

import json

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from tests.links.heavy_house import NIGHT_TARIFF, SETTINGS
from whitebox_mpc.cli.display import print_comparison
from whitebox_mpc.control.horizon import last_day_repeated
from whitebox_mpc.plant.engine.protocol import Boundary
from whitebox_mpc.reports import wording
from whitebox_mpc.workflows.run.result import rewrite_report

pytestmark = pytest.mark.filterwarnings("ignore:Stored energy")
BRIEF = {
    "simulation.days": 2,
    "external.spin_up_days": 2,
    "clustering.days": 1,
    "control.warm_up_days": 1,
    "control.evaluations": 20,
}
#: The lowest set point throughout, and what the reference does.
COOL_AND_USUAL = [[0.0] * 4, [2 / 3] * 4]


def house(overrides=None):
    return wb.load_scenario(None, SETTINGS | (overrides or {}))


@pytest.fixture(scope="module")
def brief():
    return wb.run(house(BRIEF), closed_loop=True)


def test_a_plan_is_charged_for_the_heat_that_the_reference_must_put_back():
    day, blind = (
        wb.day_problem(house(BRIEF | {"external.look_ahead_h": hours}), "01-10")
        for hours in (200.25, 0)
    )
    totals, terms = day.totals(COOL_AND_USUAL), day.terms(COOL_AND_USUAL)
    pd.testing.assert_frame_equal(totals, blind.totals(COOL_AND_USUAL))
    cool, usual = (day.series(plan)["house_kwh"].iloc[-1] for plan in COOL_AND_USUAL)
    eur_kwh = totals["cost_eur"][0] / totals["grid_import_kwh"][0]
    assert list(terms["stored_heat"]) == pytest.approx([eur_kwh * (usual - cool), 0], 0.01, 1e-9)
    assert list(terms.sum(axis=1)) == pytest.approx(day.evaluate(COOL_AND_USUAL))
    assert not blind.terms(COOL_AND_USUAL)["stored_heat"].any()


def test_the_look_ahead_is_forecast_as_the_horizon_is():
    def expected(overrides):
        history = {"control.forecast": "history", "control.correct_forecast": False}
        day = wb.day_problem(house(history | overrides), "01-10")
        return day.scorer.look_ahead, day.boundary

    ahead, horizon = expected({"external.look_ahead_h": 24})
    assert list(ahead.boundary["air_c"]) == list(horizon["air_c"])
    assert list(ahead.boundary["time_s"]) == list(horizon["time_s"] + 86400)
    assert expected({"control.protocol": "published"})[0] is None


@pytest.mark.parametrize(
    ("air_c", "following"), [([1, 2, 3, 4], [2, 3, 4, 2]), ([1, 2], [0, 1, 2, 0])]
)
def test_a_forecast_from_elsewhere_goes_on_as_its_last_day(air_c, following):
    def eight_hourly(times, air_c):
        return Boundary(("time_s", "air_c"), np.column_stack((times, air_c)), 8 * 3600)

    ahead = last_day_repeated(eight_hourly(air_c, air_c), eight_hourly([5, 6, 7, 8], [0] * 4))
    assert list(ahead["air_c"]) == following
    assert list(ahead["time_s"]) == [5, 6, 7, 8]


@pytest.mark.slow
def test_an_undeclared_store_is_unknown_wherever_it_is_shown(brief, tmp_path, capsys):
    folder = brief.save(tmp_path / "out")
    for figures in json.loads((folder / "summary.json").read_text())["results"].values():
        assert figures["stored_change_kwh"] is figures["balance_error_kwh"] is None
    for name in ("reference_daily", "closed_loop_hourly", "day_totals"):
        cells = pd.read_csv(folder / f"{name}.csv", keep_default_na=False)
        assert set(cells["stored_change_kwh"]) == set(cells["balance_error_kwh"]) == {""}
    steps = pd.read_csv(folder / "extrapolation.csv", index_col="total")
    assert steps.loc["stored_change_kwh"].isna().all()
    loaded = wb.load_result(folder)
    print_comparison(loaded)
    (row,) = (line for line in capsys.readouterr().out.splitlines() if "Stored energy" in line)
    assert row.split()[-3:] == ["unknown"] * 3
    for page in (rewrite_report(folder).read_text("utf-8"), loaded._repr_html_()):
        assert "<td>unknown</td>" in page


def what_is_owed(result):
    (sentence,) = (note for note in wording.caveats(result) if "after its own run" in note)
    return sentence


def test_the_closed_loop_says_how_much_of_its_saving_is_owed(brief):
    owed, cost = brief.summary["look_ahead"]["owed"], brief.key_figures.loc["cost_eur"]
    usual, left = (
        brief.tables[f"{run}_hourly"]["house_kwh"].iloc[-1] for run in ("reference", "closed_loop")
    )
    assert 0.7 * (usual - left) < owed["grid_import_kwh"] < usual - left
    percent = 100 * owed["cost_eur"] / (cost["reference"] - cost["closed_loop"])
    assert f"{percent:.0f} % of the saving is owed" in what_is_owed(brief)


@pytest.mark.parametrize(
    ("closed_loop_eur", "owed", "said"),
    [
        (40, (-2, 0), "2.00 EUR less cost than after its own run: 20 % is banked on top"),
        (
            40,
            (12, 3),
            "12.0 EUR more cost and 3.00 K h more discomfort than after its own run: all",
        ),
        (40, (0, 0), "the same cost as after its own run."),
        (55, (1, 0), "that is still owed"),
    ],
)
def test_what_is_owed_or_banked_is_put_in_words(brief, closed_loop_eur, owed, said):
    runs = {
        run: {"cost_eur": eur, "discomfort_kh": 0}
        for run, eur in (("reference", 50), ("closed_loop", closed_loop_eur))
    }
    look_ahead = {"hours": 48, "owed": dict(zip(runs["reference"], owed, strict=True))}
    summary = brief.summary | {"results": runs, "look_ahead": look_ahead}
    assert said in what_is_owed(type(brief)(brief.scenario, summary, brief.tables))


@pytest.mark.slow
def test_the_look_ahead_brings_the_extrapolated_saving_close_to_the_closed_loops():
    def savings_eur(look_ahead_h):
        settings = {"external.look_ahead_h": look_ahead_h, "prices.import_eur_kwh": NIGHT_TARIFF}
        cost = wb.run(house(settings), closed_loop=True).key_figures.loc["cost_eur"]
        return cost["reference"] - cost["extrapolated"], cost["reference"] - cost["closed_loop"]

    estimate, true = savings_eur(0)
    assert estimate > 2 * true > 0
    estimate, true = savings_eur(48)
    assert estimate == pytest.approx(true, rel=0.15)
