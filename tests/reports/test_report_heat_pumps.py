"""What a user sees of the heat-pump systems, and of a plant with other columns."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.figure import Figure

import whitebox_mpc as wb
from tests.reports.test_report import HOSTILE, SMALL, Page, report, with_figures
from whitebox_mpc.cli import display
from whitebox_mpc.reports import labels, wording
from whitebox_mpc.reports.comparison import headline
from whitebox_mpc.reports.facts import setup
from whitebox_mpc.reports.study import render_study

SHORT = SMALL | {"simulation.days": 2, "control.replan_h": 24}
ABSENT = re.compile(r"\bgas\b|boiler|fuel.cell|collector|heaters", re.IGNORECASE)


def run(system, strategy, closed_loop=False):
    overrides = SHORT | {"system": system, "control.strategy": strategy}
    return wb.run(wb.load_scenario(overrides=overrides), closed_loop)


@pytest.fixture(scope="module")
def air():
    return run("air-source", "mpc", closed_loop=True)


@pytest.fixture(scope="module")
def terraced():
    return run("terraced", "pv-controlled")


@pytest.fixture(params=["air", "terraced"])
def either(request):
    return request.getfixturevalue(request.param)


def study_table(*results):
    rows = []
    for case, result in enumerate(results):
        runs = result.summary["results"]
        runs = runs | {"reference_days": runs["reference"]}
        named = {"case": str(case), "system": result.scenario.system, "status": "done", "error": ""}
        scores = {"objective": 1.0, "reference_objective": 2.0}
        rows += [named | {"run": run} | figures | scores for run, figures in runs.items()]
    return pd.DataFrame(rows)


def test_every_view_shows_the_heat_pump_and_no_gas(either, capsys):
    display.print_comparison(either)
    terminal, page = capsys.readouterr().out, report(either)
    assert max(map(len, terminal.splitlines())) <= 80
    study = Page(render_study("study", study_table(either))).text
    for text in (terminal, page.text, either._repr_html_(), study):
        assert not ABSENT.search(text)
        for label in ("Heat-pump cost", "Load cover", "SPF", "starts", "Curtailed", "Overheating"):
            assert label in text
        assert all(label in text for label in ("over schedule", "Too warm", "Stored energy"))
        assert "Annuity" not in text
    assert page.drawings("Heat-pump power against PV") and page.drawings("Buffer temperature")
    assert bool(page.drawings("Hot-water tank")) == (either.scenario.system == "terraced")
    assert "Comfort band" in page.text


def test_the_drawn_balances_close(either):
    totals = either.key_figures["reference"]
    heat, electricity = (
        totals.reindex(flows.supply).sum() - totals.reindex(flows.use).sum()
        for flows in labels.of(either).balances(totals.index)[:2]
    )
    assert heat == pytest.approx(totals["tank_change_kwh"], abs=1e-6)
    assert 0 <= electricity <= totals["electric_loss_kwh"] + 1e-6


def test_a_saving_stands_beside_cooler_rooms_and_the_references_margin(air):
    common = {"co2_kg": 0.0, "grid_import_kwh": 10.0, "grid_export_kwh": 20.0}
    common |= {"export_revenue_eur": 2.0}
    cooler = with_figures(
        air,
        reference=common | {"cost_eur": 2.0, "heat_pump_cost_eur": 10.0, "above_schedule_k": 1.0},
        closed_loop=common | {"cost_eur": 1.0, "heat_pump_cost_eur": 9.0, "above_schedule_k": 0.25},
    )
    assert wording.answer(cooler) == "MPC lowers cost by 1.00 EUR and heat-pump cost by 10.0 %."
    assert wording.caveats(cooler)[:2] == [
        "The reference aims 1 K above the bottom of the comfort band, which a plan may use.",
        "On average the rooms are 0.75 K cooler, so comfort is not equal.",
    ]


def test_a_whole_year_has_its_annuity():
    year = wb.simulate(wb.load_scenario(overrides={"system": "air-source"}))
    assert headline(year)[0][-1].heading == "Annuity, EUR/a"
    assert "MPC" not in report(year).text


@pytest.mark.parametrize("strategy", ["milp", "simple-predictive"])
def test_a_simplified_planner_is_not_called_rule_based(terraced, strategy):
    control = terraced.scenario.control.model_copy(update={"strategy": strategy})
    scenario = terraced.scenario.model_copy(update={"control": control})
    facts = setup(replace(terraced, scenario=scenario))
    assert facts["Strategy"].lower().startswith(f"{strategy}, planning")
    assert "Optimiser" not in facts


def test_a_reading_is_plotted_as_a_mean_in_its_unit(air):
    axes = air.plot("modulation", ax=Figure().subplots())
    assert axes.get_ylabel() == "Heat-pump modulation (%)"
    hourly = air.tables["reference_hourly"]["modulation"]
    assert axes.lines[0].get_ydata()[0] == pytest.approx(100 * hourly[:24].mean())


def test_a_plant_with_only_its_own_columns_is_reported(air, capsys):
    known = {*air.key_figures.index, "ghi_w_m2", "temp_air_c", "room_c", "room_set_point_c"}
    tables = {
        name: table[[c for c in table if c not in known and labels.AT_HEIGHT not in c]]
        for name, table in air.tables.items()
        if not name.endswith("_monthly")
    }
    results = {run: {HOSTILE: 1.0} for run in air.summary["results"]}
    tables["extrapolation"] = tables["extrapolation"].head(1).assign(total=HOSTILE)
    foreign = replace(air, summary=air.summary | {"results": results}, tables=tables)
    page = report(foreign)
    assert HOSTILE in page.text and "script" not in page.tags
    display.print_comparison(foreign)
    assert "books neither" in capsys.readouterr().out
    assert foreign._repr_html_()
    assert "1 of 1 case done" in render_study("study", study_table(foreign))


def test_a_study_may_mix_systems(air, terraced, result):
    assert "Heat-pump cost" in render_study("study", study_table(air, terraced, result))
