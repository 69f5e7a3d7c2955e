"""Wrong, odd and merely unusual inputs of `plan`, from the invented files in `cases`."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import whitebox_mpc as wb
from whitebox_mpc.control.estimation.ranges import is_temperature

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = Path(__file__).with_name("cases")
#: Few evaluations, from a start that is found in no time.
QUICK = {"control.evaluations": 100, "simulation.threads": 1}


def table(name):
    return pd.read_csv(CASES / name, index_col="time")


def plan_of(log="m.csv", forecast="f.csv", changes=None):
    scenario = wb.load_scenario(CASES / "house.toml", QUICK | (changes or {}))
    rows = (CASES / each if isinstance(each, str) else each for each in (log, forecast))
    return wb.Controller(scenario).plan(*rows)


def case(name, changes=None):
    log, forecast = (
        f"{name}.{kind}.csv" if (CASES / f"{name}.{kind}.csv").exists() else f"{kind}.csv"
        for kind in "mf"
    )
    return plan_of(log, forecast, changes)


def notes(plan):
    return "\n".join(plan.notes)


@pytest.mark.parametrize("name", ["plain", "march-control", "legionella", "command-in-rest"])
def test_good_files_have_no_note(name):
    assert case(name).notes == ()


@pytest.mark.parametrize(("name", "soc"), [("soc-off-grid", 0.87), ("soc-101", 0.97)])
def test_a_valid_charge_is_not_dropped(name, soc):
    plan = case(name)
    assert plan.expected["battery_soc"][0] == pytest.approx(soc, abs=0.03)
    assert not plan.notes


@pytest.mark.parametrize("minutes", [2, 7, 10, 14])
@pytest.mark.parametrize("every", [1, 4])
def test_the_last_row_counts_at_any_minute(minutes, every):
    log = table("m.csv").iloc[::every].copy()
    log.index = pd.to_datetime(log.index) + pd.Timedelta(minutes=minutes)
    log.loc[log.index[-1], "battery_soc"] = 0.9
    unsearched = plan_of(log, changes={"control.evaluations": 1})  # else it may draw on the battery
    assert unsearched.expected["battery_soc"][0] == pytest.approx(0.88, abs=0.03)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("soc-stale", "battery_soc has had no reading for 5.25 h"),
        ("ghi-kw", "ghi_w_m2 is never above 0.575 W/m²"),
        ("pv-kw", "pv_w adds up to 0.024 kWh, where the irradiance gives 2"),
        ("household-kw", "household_w is never above 0.45 W"),
        ("export-ct", "export_eur_kwh is 8.1, and import_eur_kwh 0.3"),
        ("sun-2h-early", "ghi_w_m2 is 255 .* more than the sun gives.* h later"),
        ("cut-out", r"room_c is expected to fall to 16\.\d °C(.|\n)* cut out"),
        ("second-two-oclock", "the hour of 2025-10-26 02:00 came twice.* second"),
    ],
)
def test_what_is_unlikely_is_named(name, note):
    plan = case(name)
    assert re.search(note, notes(plan))
    assert plan.expected["room_c"].max() < 24
    assert len(plan.starts_s) == 24 * 4


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("air-fahrenheit", "f.csv: temp_air_c starts 33 K above the last measured"),
        ("tank-fahrenheit", r"hot_water_tank_c_at_0.35 is 115.7(.|\n)*\n- .*tank_c_at_0.9 is 85.1"),
        ("sun-at-night", "ghi_w_m2 is 569 .* below the horizon"),
        ("command-range", "command_modulation_percent is 4000 .* from 0 to 100"),
    ],
)
@pytest.mark.lowest
def test_what_is_impossible_is_refused(name, message):
    with pytest.raises(wb.InputError, match=message):
        case(name)


def test_a_refusal_shows_the_notes_that_explain_it():
    forecast = table("f.csv").rename(columns={"temp_air_c": "outdoors"})
    log = table("m.csv").rename(columns={"temp_air_c": "temp_aer_c"})
    with pytest.raises(wb.InputError, match=r"\n- measurements: .* Is 'temp_aer_c' meant as"):
        plan_of(log, forecast)


def test_unused_missing_empty_and_skipped_readings_are_named():
    log = table("m.csv").assign(grid_co2_g_kwh=400, household_w=np.nan)
    log.loc[log.index[3], "room_c"] = -127
    found = notes(plan_of(log.drop(columns="battery_soc")))
    for note in (
        "grid_co2_g_kwh is not used",
        "'household_w' is empty",
        "room_c is -127",
        "no battery_soc",
    ):
        assert note in found
    assert "battery_soc is not used" in notes(plan_of(changes={"battery.enabled": False}))


@pytest.mark.parametrize(
    ("name", "header", "convert"),
    [
        ("temp_air_c", "temp_air_c [°F]", lambda c: 1.8 * c + 32),
        ("temp_air_c", "Temp air (K)", lambda c: c + 273.15),
        ("room_c", "room_f", lambda c: 1.8 * c + 32),
        ("tank_c_at_0.5", "tank_f_at_0.5", lambda c: 1.8 * c + 32),
        ("tank_c_at_0.5", "tank_at_0.5 [°F]", lambda c: 1.8 * c + 32),
        ("ghi_w_m2", "ghi (kW/m²)", lambda w: w / 1000),
        ("battery_soc", "battery_soc [%]", lambda share: 100 * share),
        ("import_eur_kwh", "import_ct_kwh", lambda eur: 100 * eur),
        ("import_eur_kwh", "import [€/MWh]", lambda eur: 1000 * eur),
        ("household_w", "household_kw", lambda w: w / 1000),
    ],
)
def test_a_unit_in_a_header_is_converted(name, header, convert):
    def changed(rows):
        return rows.assign(**{header: convert(rows.pop(name))}) if name in rows else rows

    plan = plan_of(*(changed(rows.copy()) for rows in good_inputs()))
    assert plan.notes == ()
    assert plan.reference_cost == pytest.approx(clean_plan().reference_cost, rel=1e-6)


def test_a_log_may_name_the_weather_as_a_weather_file_does():
    names = {"temp_air_c": "Außentemperatur", "ghi_w_m2": "Globalstrahlung"}
    plan = plan_of(table("m.csv").rename(columns=names))
    assert plan.reference_cost == case("plain").reference_cost
    assert "'Außentemperatur' is read as temp_air_c" in notes(plan)


def test_no_modulation_is_sent_during_a_rest():
    rest = {"heat_pump.min_run_min": 60, "heat_pump.min_rest_min": 60, "control.evaluations": 1000}
    plan = case("command-in-rest", rest)
    is_idle = plan.expected["heat_pump_heat_w"] == 0
    assert is_idle[:3].all()
    assert not plan.set_points["modulation_percent"][is_idle].any()
    assert plan.set_points["modulation_percent"].any()


def test_a_legionella_cycle_is_believed():
    assert case("legionella").expected["hot_water_tank_c_at_0.35"][0] == pytest.approx(64, abs=1.5)


@pytest.mark.parametrize(
    ("sensor", "change_k"),
    [
        ("hot_water_tank_c_at_0.35", [-25.0] * 5),
        ("room_c", [-3.0, -3.6, -3.9, -4.0]),
        ("room_c", np.minimum(0.7 * np.arange(1, 17), 4)),
    ],
    ids=["bath", "open window", "wood stove"],
)
def test_an_ordinary_event_is_no_fault(sensor, change_k):
    log = table("m.csv")
    log.loc[log.index[-len(change_k) :], sensor] += change_k
    plan = plan_of(log)
    assert "not believed" not in notes(plan)
    moved_k = plan.expected[sensor][0] - case("plain").expected[sensor][0]
    assert 0.25 < moved_k / change_k[-1] < 1.1


@pytest.mark.parametrize(
    ("off_k", "message"), [(20, "is 19 K warmer than tank_c_at_0.5"), (9, "shows 36.5 .* far off")]
)
def test_a_sensor_that_its_neighbours_contradict_is_a_fault(off_k, message):
    log = table("m.csv")
    log.loc[log.index[-16:], "tank_c_at_0.3"] += off_k
    with pytest.raises(wb.InputError, match=f"tank_c_at_0.3 {message}"):
        plan_of(log)


def test_a_top_sensor_that_leaps_and_sticks_is_not_believed():
    log = table("m.csv")
    log.loc[log.index[-4:], "hot_water_tank_c_at_0.9"] = 85.0
    plan = plan_of(log)
    assert plan.expected["hot_water_tank_c_at_0.9"][0] < 50
    assert "hot_water_tank_c_at_0.9 has leapt by 36 K" in notes(plan)


@pytest.mark.parametrize("header", ["Wind [°]", "T_out", "Solar", "battery_soc [kWh]", "room_f"])
def test_a_column_that_only_looks_like_ours_is_left_unused(header):
    log = table("m.csv").drop(columns="ghi_w_m2").assign(**{header: 350})
    assert f"not used: '{header}'" in notes(plan_of(log))


def test_prices_that_are_padded_with_zeros_are_named():
    forecast = table("f.csv")
    forecast.loc[forecast.index[18:], "import_eur_kwh"] = 0
    assert "import_eur_kwh is about zero for 18 h" in notes(plan_of(forecast=forecast))


def test_a_command_a_little_out_of_range_only_warns():
    log = table("m.csv").assign(**{"command_modulation [%]": 102})
    assert "command_modulation_percent is 102" in notes(plan_of(log))


def test_a_held_controller_takes_a_newer_reading_of_the_same_quarter_hour():
    controller, log = wb.Controller(wb.load_scenario(CASES / "house.toml", QUICK)), table("m.csv")
    controller.plan(log, table("f.csv"))
    log.loc["2025-01-31T06:10+01:00"] = {**log.iloc[-1], "battery_soc": 0.95}
    assert controller.plan(log, table("f.csv")).expected["battery_soc"][0] > 0.9


def test_one_spike_is_not_believed():
    log = table("m.csv")
    log.loc[log.index[-1], "room_c"] = 28
    plan = plan_of(log)
    assert plan.expected["room_c"][0] == pytest.approx(20.6, abs=0.3)
    assert "room_c shows 28" in notes(plan)


@cache
def good_inputs():
    log, forecast = table("march-control.m.csv"), table("march-control.f.csv")
    forecast["household_w"] = 400 + 200 * np.sin(np.arange(len(forecast)) * np.pi / 12)
    return log, forecast.assign(export_eur_kwh=0.08, pv_w=4 * forecast["ghi_w_m2"])


@cache
def clean_plan():
    return plan_of(*good_inputs())


@st.composite
def spoiled_inputs(draw):
    """The errors are those of units and clocks. A smaller one looks like any wrong forecast."""
    inputs = [rows.copy() for rows in good_inputs()]
    rows = inputs[draw(st.integers(0, 1))]
    column = rows[name := draw(st.sampled_from(list(rows.columns)))]
    spoiled = [column * factor for factor in (1e-3, 1e-2, 0.1, 10, 100, 1000)]
    if is_temperature(name):
        spoiled += [1.8 * column + 32, *(column + off_k for off_k in (-15, 15, 273.15))]
    else:
        spoiled += [-column, *(column + times * column.mean() for times in (-10, 10))]
    if name != "import_eur_kwh":  # a price at another time is just another tariff
        spoiled += [column.shift(late).ffill().bfill() for late in (-12, -6, -2, 2, 6, 12)]
    rows[name] = spoiled[draw(st.integers(0, len(spoiled) - 1))]
    return name, inputs


def assert_close_or_named(name, inputs):
    try:
        plan = plan_of(*inputs)
    except wb.InputError as refusal:
        said = str(refusal)
    else:
        said, clean = notes(plan), clean_plan()
        if name not in said:
            # The search's own choices vary by chance, and what the rules would cost does not.
            assert plan.reference_cost == pytest.approx(clean.reference_cost, abs=1.0)
            assert plan.expected["room_c"] == pytest.approx(clean.expected["room_c"], abs=1.0)
            assert plan.expected["battery_soc"][0] == pytest.approx(
                clean.expected["battery_soc"][0], abs=0.1
            )
            return
    assert name in said


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(spoiled_inputs())
@pytest.mark.slow
def test_a_spoiled_column_changes_little_or_is_named(spoiled):
    assert_close_or_named(*spoiled)


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(spoiled_inputs())
def test_so_it_is_for_many(spoiled):
    assert_close_or_named(*spoiled)
