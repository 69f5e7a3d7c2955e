"""The HTML report and the terminal's table, from small real runs."""

import base64
import io
import re
import subprocess
import sys
from copy import deepcopy
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

import whitebox_mpc as wb
from whitebox_mpc.cli import display
from whitebox_mpc.cli import progress as progress_display
from whitebox_mpc.parts import kernel
from whitebox_mpc.reports import canvas, days, labels, render_report, wording
from whitebox_mpc.reports.comparison import Row, number

SMALL = {
    "control.evaluations": 30,
    "control.warm_up_days": 0,
    "control.tune": False,
    "simulation.start": "03-20",
    "simulation.days": 10,
    "clustering.days": 1,
}
HOSTILE = '<script>alert("x")</script> [/bold] $^$ 家'


class Page(HTMLParser):
    """A report as its reader sees it."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.images, self.links, self._words = html, set(), [], [], []
        self.feed(html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]
        if tag == "img":
            self.images.append(dict(attrs))

    def handle_data(self, data):
        self._words.append(data)

    def drawings(self, alt):
        """Return the texts in each figure whose description contains `alt`."""
        return [texts_in(image["src"]) for image in self.images if alt in image["alt"]]


def texts_in(uri):
    drawing = ElementTree.fromstring(base64.b64decode(uri.partition(",")[2]))
    return [element.text for element in drawing.iterfind(".//{*}text")]


def run(overrides=None):
    return wb.run(wb.load_scenario(overrides=SMALL | (overrides or {})))


def report(result):
    return Page(render_report(result))


def with_figures(result, **runs):
    """Return the result with some key figures replaced. A new run starts as the reference."""
    summary = deepcopy(result.summary)
    for name, figures in runs.items():
        summary["results"].setdefault(name, dict(summary["results"]["reference"])).update(figures)
    return replace(result, summary=summary)


@pytest.fixture(scope="module")
def result():
    return run()


@pytest.fixture(scope="module")
def page(result):
    return report(result)


@pytest.fixture(scope="module")
def closed_loop(result):
    fabricated = with_figures(
        result,
        reference={"gas_kwh": 1_000_000.0, "solar_fraction": 0.3},
        closed_loop={"gas_kwh": 800_000.0, "solar_fraction": 0.4},
        extrapolated={"gas_kwh": 600_000.0, "solar_fraction": 0.45},
    )
    copies = {f"closed_loop_{n}": result.tables[f"reference_{n}"] for n in ("hourly", "daily")}
    return replace(fabricated, tables=result.tables | copies)


@pytest.fixture(scope="module")
def hostile(result):
    scenario, summary = result.scenario, deepcopy(result.summary)
    summary["versions"][HOSTILE] = HOSTILE
    site = scenario.site.model_copy(update={"weather": "/data/<script>[bold]家.epw"})
    summary["notes"] = [HOSTILE, "/data/<script>[bold]家.epw has a gap."]
    terms = result.tables["day_terms"].assign(**{HOSTILE: 1000.0})
    return replace(
        result,
        scenario=scenario.model_copy(update={"site": site}),
        summary=summary,
        tables=result.tables | {"day_terms": terms},
    )


def test_the_page_is_self_contained(page):
    assert not page.tags & {"script", "link", "iframe", "object"}
    assert all(link.startswith(("data:image/", "#")) for link in page.links)
    assert not re.search(r"https?:|url\(|@import", page.html)
    assert len(page.images) == 9
    assert all(image["alt"] and texts_in(image["src"]) for image in page.images)


def test_the_answer_comes_first_with_comfort_and_stored_energy(result, page):
    answer = page.text[: page.text.index("What was run")]
    gas = Row("gas_kwh", result.key_figures.loc["gas_kwh"].to_dict())
    assert f"Gas kWh {gas.text('reference')} {gas.text('extrapolated')}" in answer
    for words in ("Discomfort", "Unmet hot water", "Stored energy change", "Prices are assumed"):
        assert words in answer
    assert "extrapolated from 1 representative day and a quick survey" in answer
    assert "stored heat is borrowed" not in answer
    headings = " ".join(re.findall("<h2>(.*)</h2>", page.html))
    assert headings == (
        "What was run Emissions Fractions Daily balances Representative days Extrapolation Versions"
    )


def test_a_rise_is_not_called_a_saving(result):
    mixed = with_figures(
        result,
        reference={"gas_kwh": 1000.0, "co2_kg": 200.0, "cost_eur": -50.0},
        extrapolated={"gas_kwh": 900.0, "co2_kg": 250.0, "cost_eur": -20.0},
    )
    assert wording.answer(mixed) == (
        "MPC lowers gas by 10.0 %, but raises CO₂ by 25.0 % and cost by 30.0 EUR."
    )
    assert Row("co2_kg", {"reference": 200, "other": 250}).verdict("other") == "worse"


def test_rounding_noise_is_no_change():
    row = Row("grid_import_kwh", {"reference": 1e-12, "other": -1e-9})
    assert (row.text("other"), row.change("other").percent, row.verdict("other")) == ("0", "", "")
    assert number(float("nan"), 1) == "n/a"


def test_an_unlisted_column_gets_a_label_and_a_unit():
    assert labels.axis_label("pv_curtailed_kwh") == "PV curtailed (kWh)"


def test_the_estimate_states_its_range(result):
    steps = result.tables["extrapolation"].assign(uncertainty=12.0)
    ranged = replace(result, tables={**result.tables, "extrapolation": steps})
    assert re.search(r"cost by \S+ ± 12(\.0+)? EUR", " ".join(wording.caveats(ranged)))
    assert "±" not in " ".join(wording.caveats(result))  # one day shows no scatter


def test_without_a_survey_a_meaningless_sigma_is_shown_as_additive(result):
    steps = result.tables["extrapolation"].drop(columns=["survey_year", "uncertainty"])
    page = Page(render_report(replace(result, tables={**result.tables, "extrapolation": steps})))
    assert page.html.count("<td><em>additive</em></td>") >= 4
    assert re.search(r"Stored energy change kWh \S+ \S+ additive", page.text)
    sigma = result.tables["extrapolation"].set_index("total").loc["household_kwh", "sigma"]
    assert re.search(rf"Household kWh \S+ \S+ {sigma:.3f}", page.text)


def test_dispatch_is_drawn_as_power():
    quarter_hours = pd.DataFrame({"boiler_heat_kwh": [10.0] * 96, "hot_water_kwh": 0.0})
    (heat,) = labels.of_catalogue().balances(quarter_hours.columns)
    with canvas.report_style():
        picture = days.dispatch({"Reference": quarter_hours}, heat)
    assert {"40", "Power (kW)"} <= set(texts_in(picture.uri))
    assert [key.label for key in picture.legend] == ["Boiler heat"]


def test_hostile_text_is_escaped(hostile):
    page = report(hostile)
    assert "script" not in page.tags
    assert page.text.count(HOSTILE) == 4
    assert page.text.count("<script>[bold]家.epw") == 3
    assert "/data" not in page.text


def test_the_callers_matplotlib_settings_neither_matter_nor_change(result, page):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        before = dict(matplotlib.rcParams.copy())
        is_identical = render_report(result) == page.html
        assert dict(matplotlib.rcParams.copy()) == before
    assert is_identical


@pytest.mark.slow
def test_a_loaded_result_is_drawn_without_the_planner(result, page, tmp_path):
    script = (
        "import sys, whitebox_mpc as wb; from whitebox_mpc.reports import render_report;"
        "print(render_report(wb.load_result(sys.argv[1])).count('<img'),"
        "{'whitebox_mpc.control.planner', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, result.save(tmp_path / "result")]
    assert subprocess.check_output(command, text=True).strip() == f"{len(page.images)} set()"


def test_a_reference_run_across_new_year_keeps_its_months_in_order():
    overrides = {"simulation.start": "11-20", "simulation.days": 80}
    page = report(wb.simulate(wb.load_scenario(overrides=overrides)))
    assert "MPC" not in page.text
    assert "Extrapolation" not in page.text
    (texts,) = page.drawings("Heat supplied and used per month")
    assert texts[:6] == ["Nov", "2018", "Dec", "Jan", "2019", "Feb"]


def test_absent_parts_are_left_out():
    absent = {f"{part}.enabled": False for part in ("fuel_cell", "battery", "collector", "pv")}
    page = report(run(absent | {"tank.nodes": 5}))
    assert "without PV, battery, fuel cell and collector" in page.text
    for label in ("Fuel-cell", "Fuel cell", "Battery", "Solar heat", "PV electricity"):
        assert label not in page.text
    assert not page.drawings("state of charge")
    assert page.drawings("Tank temperature")


def test_a_rule_based_strategy_on_fewer_days_than_clusters():
    short = {"simulation.start": "12-31", "simulation.days": 2, "clustering.days": 6}
    page = report(run(short | {"control.strategy": "predictive", "control.protocol": "published"}))
    assert len(page.drawings("Reference beside Predictive")) == 2 * 3
    assert not page.drawings("evaluations")
    assert "MPC" not in page.text
    assert "Optimiser" not in page.text
    assert "stored heat is borrowed" in page.text


def test_only_the_heaviest_of_many_days_are_drawn(monkeypatch):
    monkeypatch.setattr(days, "MOST_DAYS_DRAWN", 2)
    result = run({"clustering.days": 5})
    page = report(result)
    weights = {day["date"]: day["weight"] for day in result.summary["representative_days"]}
    drawn = re.findall('<section id="day-(.*)">', page.html)
    assert sorted(weights[date] for date in drawn) == sorted(weights.values())[-2:]
    assert "Only the 2 heaviest of the 5 days" in page.text
    assert all(date in page.text for date in weights)


def test_a_repeated_date_and_its_fall_backs_are_shown(result):
    (day,) = result.summary["representative_days"]
    summary = result.summary | {"representative_days": [day, day | {"fallbacks": 2}]}
    twice = {n: pd.concat([t, t]) for n, t in result.tables.items() if n.startswith("day_")}
    page = report(replace(result, summary=summary, tables=result.tables | twice))
    assert len(page.drawings("Tank temperature")) == 2
    assert page.text.count("2 plans fell back") == 1


def test_the_closed_loop_leads_and_shows_the_error_of_extrapolation(closed_loop):
    page = report(closed_loop)
    assert "MPC lowers gas by 20.0 %" in page.text
    assert "The closed loop is the true period" in page.text
    assert "1,000,000 800,000 -200,000 -20.0 % better 600,000 -200,000 -25.0 %" in page.text
    assert "Solar % 30.0 40.0 +10.0 45.0 +5.0" in page.text
    (texts,) = page.drawings("Heat supplied and used per")
    assert {"Heat: Reference", "Heat: MPC"} <= set(texts)


def test_the_terminal_table_fits_80_columns(closed_loop, capsys):
    display.print_comparison(closed_loop)
    out, err = capsys.readouterr()
    assert max(map(len, out.splitlines())) <= 80
    assert re.search(r"Gas, kWh +1,000,000 +800,000 +-200,000 +-20.0 % +600,000\n", out)
    assert all(label in out for label in ("Discomfort", "Unmet hot water", "Stored energy change"))
    assert not err


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_the_terminal_table_survives_narrow_encodings(hostile, encoding, monkeypatch):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stdout)
    display.print_comparison(hostile)
    out = stdout.buffer.getvalue().decode(encoding)
    assert "CO2, kg" in out
    assert "[bold]" in out


@pytest.mark.parametrize("must_compile", [True, False])
def test_a_log_gets_few_lines_of_progress(must_compile, monkeypatch, capsys):
    now_s = 0.0
    monkeypatch.setattr(progress_display.time, "monotonic", lambda: now_s)
    with progress_display.progress_bars() as progress:
        if must_compile:
            kernel(lambda: 1)()
        for wait_s, share in ((0, 0), (20, 0.05), (0, 0.2), (5, 0.9), (5, 1)):
            now_s += wait_s
            progress("Days", share)
    out, err = capsys.readouterr()
    assert err.count("Compiling") == must_compile
    assert err.splitlines()[must_compile:] == ["Days: 0 %", "Days: 20 %", "Days: 100 %"]
    assert not out
