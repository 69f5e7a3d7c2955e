"""A twin's result speaks of the simulator as the plant, and of our parts only as its model."""

import html

import pytest
import tomli_w
from matplotlib.figure import Figure

import whitebox_mpc as wb
from tests.links.heavy_house import NIGHT_TARIFF, SETTINGS
from whitebox_mpc.cli.display import print_comparison
from whitebox_mpc.reports import facts
from whitebox_mpc.reports.study import render_study
from whitebox_mpc.workflows.run.result import rewrite_report
from whitebox_mpc.workflows.study.cases import _figures

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
TWIN = SETTINGS | {
    "system": "custom",
    "building.preset": "passive",
    "panels": {"type": "heater", "zone": "building", "power_w": 12000},
    "rooms.margin_k": 1,
    "grid.feed_in_limit": 0.6,
    "external.spin_up_days": 3,
    "external.calibration_days": 10,
    "simulation.days": 8,
    "prices.import_eur_kwh": NIGHT_TARIFF,
}


@pytest.fixture(scope="module")
def twin():
    return wb.run(wb.load_scenario(None, TWIN))


def test_terminal_report_and_notebook_tell_the_plant_from_the_model(twin, tmp_path, capsys):
    folder = twin.save(tmp_path / "twin")
    loaded, score = wb.load_result(folder), twin.summary["model"]["hold_out"]["room_c"]
    print_comparison(loaded)
    terminal, page = (
        " ".join(capsys.readouterr().out.split()),
        rewrite_report(folder).read_text("utf-8"),
    )
    assert not twin.scenario.estimator.sensors and twin.summary["model"]["sensors"] == ["room_c"]
    for text in (terminal, html.unescape(page), html.unescape(loaded._repr_html_())):
        for said in (
            "heavy_house.py, a Python model",
            "the planner had only its own model",
            "room_c, read with noise",
            "fitted to the 10 days before the period",
            f"24 h ahead: room_c {score['rmse']:.2f} K ({score['persistence_rmse']:.2f})",
            "perfect",
            "48 h after the closed loop",
        ):
            assert said in text
        for of_the_model in ("passive", "reference aims", "capped at", "warm-up", "overheating"):
            assert of_the_model not in text
    assert 'href="calibration/report.html"' in page and "calibration/report.html" in terminal
    assert (folder / "calibration" / "report.html").is_file()
    for strip in ("Room", "Set point room_raise_k", "Import price", "Grid import"):
        assert f'alt="{strip}, hour by hour"' in page


def test_any_day_of_a_twin_can_be_plotted(twin):
    reference, controlled = twin.plot("room_c", "01-11", Figure().subplots()).lines
    assert list(reference.get_xdata()) == list(range(24))
    assert list(controlled.get_ydata()) == list(twin.tables["closed_loop_hourly"]["room_c"][24:48])
    with pytest.raises(wb.InputError, match="Choose from 2018-01-10 to 2018-01-17"):
        twin.plot("room_c", "03-01")
    with pytest.raises(wb.InputError, match="stored_change_kwh is unknown"):
        twin.plot("stored_change_kwh")


def test_without_calibration_and_rooms_neither_is_claimed(tmp_path):
    settings = {
        "external.calibration_days": 0,
        "external.rooms": [],
        "simulation.days": 2,
        "estimator": {"sensors": [["room_c", 0.1]], "learn": ["building.loss_factor"]},
    }
    result = wb.run(wb.load_scenario(None, TWIN | settings))
    page = (result.save(tmp_path / "twin") / "report.html").read_text("utf-8")
    assert facts.setup(result)["Calibration"].startswith("none")
    assert "What the filter learned" in page
    for claim in ("Comfort", "calibration/report.html", "True value", "<th>True</th>"):
        assert claim not in page


@pytest.mark.usefixtures("cases_run_here")
def test_a_study_compares_twins_though_nothing_is_extrapolated(twin, tmp_path):
    study = {"set": TWIN | {"simulation.days": 2, "external.calibration_days": 0}}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
    table = wb.study(tmp_path / "study.toml", tmp_path / "out", jobs=1)
    loops = table[table["run"] == "closed_loop"]
    assert list(loops["owed_cost_eur"].notna()) == [True]
    scores = {name: one for name, one in _figures(twin)["closed_loop"].items() if "rmse" in name}
    assert scores["hold_out_rmse_room_c"] == twin.summary["model"]["hold_out"]["room_c"]["rmse"]
    page = render_study("twins", table.assign(**scores))
    for said in ("<td>unknown</td>", "Owed at the end", "Persistence, room_c"):
        assert said in page
