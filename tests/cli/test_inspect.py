"""The command that shows how a file is read."""

import csv
import json
from datetime import datetime

import pytest
from typer.testing import CliRunner

from whitebox_mpc import InputError
from whitebox_mpc.cli import app

METER = "time,a,b\n" + "".join(
    f"2024-07-13 {hour:02}:00,{1 + hour % 2},3\n" for hour in (*range(6), *range(18, 24))
)


def inspect(path, use, *options):
    arguments = ["inspect", str(path), "--as", use, *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def facts(path, use, *assignments):
    return json.loads(inspect(path, use, "--json", *(f"--set={x}" for x in assignments)))


@pytest.fixture
def meter(tmp_path):
    (tmp_path / "meter.csv").write_text(METER)
    return tmp_path / "meter.csv"


@pytest.fixture
def expected(test_data):
    return json.loads((test_data / "expected.json").read_text(encoding="utf-8"))


def test_messages_name_keys_that_work_here(meter):
    with pytest.raises(InputError, match="Set column to one of: 'a', 'b'"):
        facts(meter, "electricity")
    found = facts(meter, "electricity", "column=a", "unit=kWh")
    assert (found["rows"], found["step_s"], found["total_kwh"]) == (12, 3600, 18)
    assert found["start"] == "2024-07-12T22:00:00Z"
    assert found["gaps"] == [{"start": "2024-07-13T04:00:00Z", "hours": 12}]


def test_a_scenarios_keys_work_too(meter):
    found = facts(meter, "hot-water", "hot_water.read.column=b", "unit=l", "site.timezone=UTC")
    assert (found["total_l"], found["start"]) == (36, "2024-07-13T00:00:00Z")
    with pytest.raises(InputError, match=r"Did you mean 'prices\.read\.unit'"):
        facts(meter, "price", "unti=ct/kWh")


def test_plain_text_shows_figures_and_assumptions(meter):
    text = inspect(meter, "electricity", "--set", "column=a", "--set", "unit=kW")
    assert "total_kwh  18\n" in text
    assert "start of its interval (stamp)" in text


@pytest.mark.slow
def test_the_hosts_zone_does_not_matter(meter, python):
    command = ("-m", "whitebox_mpc", "inspect", meter, "--as", "electricity", "--json")
    output = python(*command, "--set=column=a", "--set=unit=kW", cwd=meter.parent, TZ="Asia/Tokyo")
    assert json.loads(output)["start"] == "2024-07-12T22:00:00Z"


@pytest.mark.parametrize("pattern", ["Gro_handelspreise*", "entsoe*"])
def test_real_prices(test_data, expected, pattern):
    path = next(test_data.glob(pattern))
    found, true = facts(path, "price"), expected[path.name]
    for name in ("rows", "step_s", "negative_intervals"):
        assert found[name] == true[name]
    for name in ("mean", "min", "max"):
        assert found[f"{name}_eur_mwh"] == pytest.approx(true["price_eur_mwh"][name], abs=1e-3)
    assert found["start"] == true["first_interval_start_utc"]
    assert sum(gap["hours"] for gap in found["gaps"]) * 3600 == true["missing"] * true["step_s"]


def test_real_home_assistant_history(test_data, expected):
    found, true = facts(test_data / "ha_history.csv", "electricity"), expected["ha_history.csv"]
    assert (found["rows"], found["start"]) == (true["rows"], true["first_stamp_utc"])
    assert found["total_kwh"] == pytest.approx(true["last_minus_first_kwh"], abs=1e-3)
    assert found["step_s"] == pytest.approx(true["step_s"]["median"], rel=0.01)


def columns_of(path):
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def test_real_household_power(test_data):
    path = test_data / "household_30min_2024.csv"
    found, cells = facts(path, "electricity"), columns_of(path)["household_w"]
    assert (found["rows"], found["start"]) == (len(cells), "2024-02-28T21:00:00Z")
    assert found["total_kwh"] == pytest.approx(sum(float(x) for x in cells if x) / 2000)
    assert sum(gap["hours"] for gap in found["gaps"]) == cells.count("") / 2 == 168


@pytest.mark.parametrize(
    ("name", "step_s"),
    [
        ("houses/twin-n2/weather.csv", 600),
        ("houses/twin-o5/weather.csv", 600),
        ("dmi_forecasts_2010-2011.csv", 3600),
    ],
)
def test_real_weather_in_named_columns(test_data, name, step_s):
    found, cells = facts(test_data / name, "weather", "stamp=end"), columns_of(test_data / name)
    temp_c, ghi_w_m2 = ([float(x) for x in cells[key] if x] for key in ("temp_air_c", "ghi_w_m2"))
    assert (found["rows"], found["step_s"]) == (len(cells["time"]), step_s)
    first_end, start = map(datetime.fromisoformat, (cells["time"][0], found["start"]))
    assert (first_end - start).total_seconds() == step_s
    assert found["temp_air_mean_c"] == pytest.approx(sum(temp_c) / len(temp_c))
    assert found["ghi_kwh_m2"] == pytest.approx(sum(ghi_w_m2) * step_s / 3.6e6)


def test_real_dhwcalc_profile(test_data, expected):
    profile, log = sorted(test_data.glob("dhwcalc*"), key=lambda path: len(path.name))
    found, true = facts(profile, "hot-water"), expected[profile.name]
    assert (found["rows"], found["step_s"]) == (true["rows"], true["step_s"])
    assert found["total_l"] == pytest.approx(true["litres_per_year"])
    with pytest.raises(InputError, match="DHWcalc's log"):
        facts(log, "hot-water")
