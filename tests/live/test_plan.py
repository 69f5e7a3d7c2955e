"""`plan`: from files to set points."""

import json
import sys
from datetime import UTC
from functools import cache
from itertools import count

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from benchmarks.plan import SYSTEMS, sample_inputs
from whitebox_mpc.cli import main
from whitebox_mpc.control.estimation import joint
from whitebox_mpc.control.estimation.unscented import correct
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.set_points import SetPoints
from whitebox_mpc.inputs.logs import Samples
from whitebox_mpc.inputs.weather_files.formats import read_files
from whitebox_mpc.inputs.weather_files.locality import clock_of, location_of
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.accounts import Totals
from whitebox_mpc.plant.engine.protocol import Schedule
from whitebox_mpc.reports.plan import render
from whitebox_mpc.workflows.calibrate.logged_period import logged_period
from whitebox_mpc.workflows.operate.disturbances import Disturbances
from whitebox_mpc.workflows.operate.model import LiveModel
from whitebox_mpc.workflows.operate.quantities import recordings
from whitebox_mpc.workflows.operate.years import Years

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"control.evaluations": 60, "simulation.threads": 1, "live.history_h": 3}


def scenario_of(system="air-source", **changes):
    return wb.load_scenario(None, QUICK | {"system": system} | changes)


@cache
def samples(system="air-source"):
    """The log ends at midnight between 31 January and 1 February 2018, German time."""
    log, forecast = sample_inputs(scenario_of(system, **{"simulation.start": "01-31"}))
    return log.iloc[-32:], forecast


@pytest.fixture
def files(tmp_path):
    def write(log=lambda table: table, forecast=lambda table: table, system="air-source"):
        paths = tmp_path / "log.csv", tmp_path / "forecast.csv"
        for path, change, table in zip(paths, (log, forecast), samples(system), strict=True):
            change(table.copy()).to_csv(path)
        return paths

    return write


def block_at(time):
    return int(pd.Timestamp(time).timestamp()) // 900


def plan_from_files(scenario, *paths):
    return wb.Controller(scenario).plan(*paths)


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_plan_starts_from_the_measured_state(files, system):
    plan = plan_from_files(scenario_of(system), *files(system=system))
    last = samples(system)[0].iloc[-1]
    assert plan.first_block == block_at("2018-01-31T23:00Z")
    assert plan.expected["room_c"][0] == pytest.approx(last["room_c"], abs=0.5)
    assert plan.expected["tank_c_at_0.9"][0] == pytest.approx(last["tank_c_at_0.9"], abs=4)
    assert len(plan.starts_s) == 4 * scenario_of(system).control.horizon_h


@pytest.mark.parametrize("system", SYSTEMS[:3])
def test_set_points_are_executable_and_do_what_the_commands_did(system):
    scenario = scenario_of(system)
    built, rng = build_system(scenario), np.random.default_rng(1)
    plant, boundary, set_points = (
        built.plant,
        built.boundary.window(0, 96),
        SetPoints(scenario, built),
    )
    commands = np.tile(built.commands_of(built.local_controller), (96, 1))
    for channel in plant.channels:
        drawn = rng.choice(channel.levels, 96) if channel.levels else rng.random(96) ** 2
        commands[:, plant.commands.index(channel.name)] = drawn
    table = pd.DataFrame(set_points.of(commands, boundary))
    executed = np.array([set_points.commands(row) for row in table.to_dict("records")])
    raw, clean = (
        plant.simulate(plant.initial_state, Schedule.of_table(rows), boundary).ledgers
        for rows in (commands, executed)
    )
    assert clean == pytest.approx(raw, rel=1e-6, abs=1e-6)
    if system == "solar-chp":
        assert table["boiler_limit_w"].min() == 0
        assert not table["boiler_limit_w"].between(1, 699).any()
    elif system == "air-source":
        least = 100 * scenario.heat_pump.min_modulation
        assert not table["modulation_percent"].between(1e-9, least).any()
    else:
        assert set(table["boosted_tanks"]) == set(range(9))


@pytest.mark.parametrize("system", SYSTEMS[1:])
def test_the_orders_that_are_dropped_change_nothing(system):
    scenario = scenario_of(system, **{"heat_pump.min_rest_min": 90})
    built, rng = build_system(scenario), np.random.default_rng(2)
    plant, boundary, mpc = built.plant, built.boundary.window(0, 96), Mpc(scenario, built)
    commands = np.tile(built.commands_of(built.local_controller), (96, 1))
    for channel in (*plant.channels, *mpc.set_points.rule_channels()):
        drawn = rng.choice(channel.levels, 96) if channel.levels else rng.random(96) ** 2
        commands[:, plant.commands.index(channel.name)] = drawn

    def run(table):
        batch = plant.simulate(
            plant.initial_state, Schedule.of_table(table), boundary, sample_s=900
        )
        return batch.states[0], Totals(plant.accounts, np.diff(batch.ledgers[0], axis=0))

    states, totals = run(commands)
    planned = mpc.set_points.of(commands, boundary)
    sent = pd.DataFrame(mpc.set_points.that_run(planned, totals))
    assert (sent != pd.DataFrame(planned)).any(axis=None)
    replayed = np.array([mpc.set_points.commands(row) for row in sent.to_dict("records")])
    again = run(replayed)[0]
    assert plant.readings(again)["tank_c"] == pytest.approx(plant.readings(states)["tank_c"])


def test_the_forecast_and_not_the_reference_year_is_planned_for(files):
    def heat_w(**columns):
        plan = plan_from_files(scenario_of(), *files(forecast=lambda f: f.assign(**columns)))
        return plan.expected

    cold = heat_w(temp_air_c=-12.0, ghi_w_m2=0.0, household_w=777.0)
    mild = heat_w(temp_air_c=10.0, pv_w=1000.0)
    assert cold["heat_pump_heat_w"].sum() > 2 * mild["heat_pump_heat_w"].sum()
    assert cold["household_w"] == pytest.approx(777)
    assert cold["pv_w"].max() == 0
    assert mild["pv_w"].mean() == pytest.approx(1000, rel=0.06)


def test_hourly_temperature_and_irradiance_give_the_boundary_of_the_full_weather():
    scenario, first = scenario_of("solar-chp"), block_at("2018-05-10T00:00Z")
    years = Years(scenario, first)
    rows = slice(start := first - block_at("2017-12-31T23:00Z"), start + 384)
    hours_s = (first + 4.0 * np.arange(96)) * 900
    hourly = {
        name: Samples(hours_s, getattr(years.weather, name)[rows].reshape(-1, 4).mean(axis=1))
        for name in ("temp_air_c", "ghi_w_m2")
    }
    disturbances = Disturbances(scenario, years)
    known = disturbances.known(first, 384, recordings(hourly, "start"))
    derived, full = disturbances.boundary(first, 384, known), years.boundary(first, 384)
    assert np.abs(derived["air_c"] - full["air_c"]).mean() < 0.15
    for name in ("pv_dc_w", "collector_sun_w_m2", "window_sun_w"):
        assert np.abs(derived[name] - full[name]).sum() < 0.12 * full[name].sum()
    assert (derived["ground_c"] == full["ground_c"]).all()


def test_schedules_follow_the_clock_through_its_change_and_into_a_leap_year():
    years = Years(scenario_of("solar-chp"), block_at("2023-10-28T00:00Z"))

    def warm_from(midnight):
        return np.argmax(years.boundary(block_at(midnight), 96)["room_set_point_c"] == 20) / 4

    assert [warm_from(f"2023-10-{day}T00:00Z") for day in (28, 29)] == [4, 5]
    assert [warm_from(f"2024-03-{day}T00:00Z") for day in (30, 31)] == [5, 4]
    across = years.boundary(block_at("2023-12-31T22:00Z"), 8).values
    assert (across[4:] == years.boundary(block_at("2023-12-31T23:00Z"), 4).values).all()


def test_a_bare_log_in_local_time_of_another_year_is_enough(files):
    def moved(table):
        local = table.index.tz_convert("Europe/Berlin").tz_localize(None)
        return table.set_axis(
            local + (pd.Timestamp("2024-12-31 20:00") - pd.Timestamp("2018-02-01"))
        )

    paths = files(
        lambda log: moved(log.filter(regex="^(room|tank|temp_air|ghi)")).assign(battery_soc=0.6),
        lambda forecast: moved(forecast[["temp_air_c", "ghi_w_m2"]]).assign(ghi_w_m2=0),
    )
    battery = {"battery.enabled": True, "battery.capacity_kwh": 20}
    plan = plan_from_files(scenario_of(**battery), *paths)
    assert plan.first_block == block_at("2024-12-31T19:00Z")
    assert plan.expected["battery_soc"][0] == pytest.approx(0.6, abs=0.05)


def test_files_without_irradiance_give_a_plan_with_notes(files):
    def sunless(table):
        return table.drop(columns=["ghi_w_m2", "pv_w"], errors="ignore")

    scenario = scenario_of(**{"live.history_h": 12})
    full = plan_from_files(scenario, *files(forecast=lambda f: f[["temp_air_c", "ghi_w_m2"]]))
    plan = plan_from_files(scenario, *files(sunless, sunless))
    assert "no ghi_w_m2 in the measurements" in plan.notes[0]
    assert "no ghi_w_m2 in the forecast" in plan.notes[1]
    assert not any("estimated" in note for note in full.notes)
    assert len(plan.starts_s) == len(full.starts_s)
    assert 0.3 < plan.expected["pv_w"].sum() / full.expected["pv_w"].sum() < 3


def test_only_the_sun_that_is_not_given_is_estimated_and_from_its_whole_day():
    scenario, first = scenario_of(), block_at("2018-05-10T00:00Z")
    hours = np.arange(48.0)
    columns = {
        "temp_air_c": Samples(900 * first + 3600 * hours, 10 - 4.5 * np.cos(np.pi * hours / 12)),
        "ghi_w_m2": Samples(900 * first + 3600 * hours[:24], np.full(24, 50.0)),
    }
    disturbances, given = (
        Disturbances(scenario, Years(scenario, first)),
        recordings(columns, "start"),
    )
    whole = disturbances.known(first, 192, given)["ghi_w_m2"]
    assert whole[:96].mean() == pytest.approx(50)
    # Above the atmosphere, 11 May has 38.6 MJ/m² at this latitude.
    assert whole[96:].sum() * 900 == pytest.approx(0.16 * 9**0.5 * 38.6e6, rel=0.03)
    assert disturbances.known(first + 140, 2, given)["ghi_w_m2"] == pytest.approx(whole[140:142])


def test_a_short_forecast_shortens_the_plan_and_says_so(files):
    def short(table):
        return table.iloc[:14].assign(import_eur_kwh=[0.3] * 7 + [None] * 7)

    plan = plan_from_files(scenario_of(), *files(lambda log: log.assign(pv_kva=1), short))
    assert len(plan.starts_s) == 14 * 4
    assert "'pv_kva'. Is 'pv_kva' meant as 'pv_w'?" in plan.notes[0]
    assert "for 14 h" in plan.notes[-2]
    assert "lacks import_eur_kwh for 50%" in plan.notes[-1]


@pytest.mark.parametrize("late_h", [1, 2])
def test_the_measured_weather_bridges_the_time_to_a_forecast_that_starts_later(files, late_h):
    def late(table):
        return table.assign(import_eur_kwh=[0.5] * 12 + [None] * (len(table) - 12)).iloc[late_h:]

    plan = plan_from_files(scenario_of(), *files(forecast=late))
    log, forecast = samples()
    ends_c = log["temp_air_c"].iloc[-1], forecast["temp_air_c"].iloc[late_h]
    assert len(plan.starts_s) == 24 * 4
    assert plan.conditions["air_c"][: 4 * late_h].mean() == pytest.approx(np.mean(ends_c), abs=0.2)
    assert plan.conditions["import_eur_kwh"][4 * late_h :] == pytest.approx(0.5)
    assert f"import_eur_kwh for {late_h / 24:.0%} of the plan. The scenario's" in str(plan.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"forecast": lambda f: f.iloc[:5]}, r"forecast.csv: .* for 5 h .* needs 12 h"),
        ({"forecast": lambda f: f.shift(-9, "D")}, "for 0 h"),
        ({"forecast": lambda f: f.drop(f.index[3:9])}, "for 3 h"),
        ({"forecast": lambda f: f.iloc[3:]}, "for 0 h .* rows run from 2018-02-01T02:00"),
        ({"forecast": lambda f: f.iloc[::6]}, "for 0 h .* at least every 3 h"),
        ({"forecast": lambda f: f.drop(columns="temp_air_c")}, "no column 'temp_air_c'"),
        ({"forecast": lambda f: f.assign(temp_air_c=275)}, "temp_air_c is 275 .* to 60 °C"),
        ({"forecast": lambda f: f.assign(import_eur_kwh=85)}, "to 10 EUR/kWh"),
        ({"log": lambda m: m.drop(columns="room_c")}, "no column 'room_c'"),
        ({"log": lambda m: m.drop(columns="temp_air_c")}, "Neither measurements nor forecast"),
        ({"log": lambda m: m.assign(room_c=m["room_c"].iloc[:9])}, "room_c has no reading"),
        ({"log": lambda m: m.assign(room_c=21.037)}, "room_c has shown 21.037 °C"),
        (
            {"log": lambda m: m.assign(room_c=m["room_c"] * 1.8 + 32)},
            "room_c is .* to 50 °C.* unit",
        ),
        ({"forecast": lambda f: f.assign(**{"pv_w [kWh]": 1})}, r"'pv_w \[kWh\]' does not fit"),
        ({"forecast": lambda f: f.assign(**{"pv_kw": 1, "PV [W]": 1})}, "has both"),
    ],
)
def test_bad_files_are_refused_with_the_cause(files, change, message):
    with pytest.raises(wb.InputError, match=message):
        plan_from_files(scenario_of(), *files(**change))


def test_a_round_value_from_a_new_sensor_gives_only_a_note(files):
    plan = plan_from_files(scenario_of(), *files(lambda log: log.assign(room_c=21.0)))
    assert any("room_c has shown 21 °C for 7.75 h, and nothing else" in n for n in plan.notes)


def test_home_assistants_export_gives_the_plan_of_the_plain_log(files):
    paths = files()
    plain, log = plan_from_files(scenario_of(), *paths), samples()[0]
    entities = {name: f"sensor.my_{place}" for place, name in enumerate(log)}
    rows = log.rename(columns=entities).rename_axis("last_changed")
    rows = rows.where(rows.diff() != 0).reset_index()
    rows = rows.melt("last_changed", var_name="entity_id", value_name="state").dropna()
    rows.to_csv(paths[0], index=False)
    plan = plan_from_files(scenario_of(**{"estimator.columns": entities}), *paths)
    assert plan.first_block == plain.first_block
    assert plan.expected["room_c"][0] == pytest.approx(plain.expected["room_c"][0], abs=0.1)
    assert plan.reference_cost == pytest.approx(plain.reference_cost, rel=0.03)


def test_a_battery_charge_in_percent_is_refused(files):
    paths = files(lambda log: log.assign(battery_soc=60))
    with pytest.raises(wb.InputError, match=r"battery_soc is 60 .* from 0 to 1"):
        plan_from_files(scenario_of(**{"battery.enabled": True}), *paths)


def test_headers_may_carry_our_units(files):
    def with_units(table):
        units = {"room_c": "[°C]", "temp_air_c": "[°C]", "ghi_w_m2": "(W/m²)"}
        units["import_eur_kwh"] = "[€/kWh]"
        return table.rename(columns={name: f"{name} {unit}" for name, unit in units.items()})

    plain = plan_from_files(scenario_of(), *files())
    labelled = plan_from_files(scenario_of(), *files(with_units, with_units))
    assert (labelled.cost, labelled.notes) == (plain.cost, plain.notes)


@pytest.mark.lowest
def test_a_note_stays_text_on_the_page(files):
    plan = plan_from_files(scenario_of(), *files(lambda log: log.assign(**{"<b>x": 1})))
    page = render(plan, UTC)
    assert ("&lt;b&gt;x" in page, "<b>x" in page) == (True, False)


@pytest.mark.parametrize(
    ("site", "zone"),
    [((41.98, -87.92), "America/Chicago"), ((-33.9, 151.0), "Australia/Sydney"), ((48, 11), None)],
)
def test_a_time_zone_is_suggested_from_the_coordinates(site, zone):
    site = scenario_of(site={"latitude_deg": site[0], "longitude_deg": site[1]}).site
    files = read_files(site.weather, site)
    notes = clock_of(files, site, location_of(files, site))[1]
    assert [zone in note for note in notes] == [True] * bool(zone)


@pytest.mark.lowest
def test_calibrate_and_plan_read_the_same_log(tmp_path):
    scenario = scenario_of(**{"hot_water.annual_kwh": 2000, "battery.enabled": True})
    log, forecast = sample_inputs(scenario)
    log = log.drop(columns=["import_eur_kwh", "export_eur_kwh", "state_battery.charge_j"])
    log["room_f"], log["Outdoor [K]"] = 1.8 * log.pop("room_c") + 32, log.pop("temp_air_c") + 273.15
    log["household_kw"] = 0 * log.pop("household_w") + 0.777
    log.assign(battery_soc=0.5).to_csv(tmp_path / "log.csv")
    period = logged_period(scenario, tmp_path / "log.csv")
    assert period.log.columns["room_c"].values == pytest.approx(21, abs=2)
    assert period.met["household_w"] == pytest.approx(777)
    assert period.met["air_c"].mean() == pytest.approx(log["Outdoor [K]"].mean() - 273.15, abs=0.3)
    assert "state_battery.charge_j" in period.log.columns
    plan = plan_from_files(period.scenario, tmp_path / "log.csv", forecast)
    assert not any("columns are not used" in note for note in (*period.notes, *plan.notes))


def test_the_hourly_example_is_planned_from_its_last_readings(checkout):
    folder = checkout / "examples" / "live"
    scenario = wb.load_scenario(folder / "house.toml", {"control.evaluations": 60})
    plan = plan_from_files(scenario, folder / "measurements.csv", folder / "forecast.csv")
    assert plan.notes == ()
    model = LiveModel(scenario, plan.first_block)
    table = pd.read_csv(folder / "measurements.csv").drop(columns="hot_water_w")
    seconds = (plan.first_block - 4.0 * np.arange(len(table))[::-1]) * 900
    log = {name: Samples(seconds, table[name].to_numpy(float)) for name in table.columns[1:]}
    belief = model.follow(None, plan.first_block, log, {}).belief
    shown = model.sensors.show(belief.state[None], np.zeros((1, 0)))[0]
    assert shown == pytest.approx(belief.readings, abs=0.5)
    assert not belief.wild.any()
    # The invented tank warms while the heat pump rests, so the model parts from it by 5 K an hour.
    quarters_s = np.arange(seconds[0], seconds[-1] + 1, 900)
    for name in model.sensors.names:
        log[name] = Samples(quarters_s, np.interp(quarters_s, seconds, log[name].values))
    belief = model.follow(None, plan.first_block, log, {}).belief
    assert belief.expected == pytest.approx(belief.readings, abs=5)


def test_a_failed_step_is_noted_and_no_plan_starts_from_one(files, monkeypatch):
    def plan_with_failure(at):
        calls = count()

        def failing(*arguments):
            if next(calls) == at:
                raise np.linalg.LinAlgError
            return correct(*arguments)

        monkeypatch.setattr(joint, "correct", failing)
        return plan_from_files(scenario_of(), *files())

    assert "The filter failed in 1 step(s)" in " ".join(plan_with_failure(1).notes)
    with pytest.raises(wb.InputError, match="failed on the last readings"):
        plan_with_failure(5)


@pytest.mark.lowest
def test_the_command_writes_the_same_plan_as_json_and_csv(files, tmp_path, monkeypatch, capsys):
    log, forecast = files()
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def run(*options):
        settings = [f"--set={key}={value}" for key, value in QUICK.items()]
        inputs = [f"--measurements={log}", f"--forecast={forecast}", "--set=system=air-source"]
        monkeypatch.setattr(sys, "argv", ["whitebox-mpc", "plan", *settings, *inputs, *options])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, capsys.readouterr()

    plan = json.loads(run()[1].out)
    assert run(f"--out={tmp_path / 'plan.csv'}")[0] == 0
    table = pd.read_csv(tmp_path / "plan.csv")
    assert (plan["format"], plan["time"][0]) == (1, "2018-01-31T23:00:00Z")
    assert table["time"].tolist() == plan["time"]
    assert list(table["modulation_percent"]) == pytest.approx(
        plan["set_points"]["modulation_percent"]
    )
    assert list(table["expected_room_c"]) == pytest.approx(plan["expected"]["room_c"])
    assert run(f"--out={tmp_path / 'plan.html'}")[0] == 0
    page = (tmp_path / "plan.html").read_text("utf-8")
    for shown in ("from 2018-02-01 00:00", 'alt="Prices"', 'alt="Rooms"', 'alt="tank_c"'):
        assert shown in page
    for option, message in (
        ("--at=2018-02-01T06:00Z", "no reading in the last"),
        ("--at=2018-02-01T06:00", "with its zone"),
        ("--out=plan.xlsx", ".json or .csv"),
        (f"--out={log}", "overwrite an input"),
    ):
        status, output = run(option)
        assert (status, message in output.err) == (2, True), output.err


IMPORTS = """
import sys
from whitebox_mpc.cli import app

app(["plan", "--out=plan.json", *sys.argv[1:]], standalone_mode=False)
print(*sys.modules)
"""
#: Each would add between a fiftieth and a half to the command's time.
SLOW_TO_IMPORT = {
    *("numba", "scipy", "pvlib", "highspy", "matplotlib", "pymoo", "pyswarms", "cmaes", "sklearn"),
    *("sqlalchemy", "rich.progress", "joblib", "jinja2", "openpyxl", "filelock", "pandas"),
}


@pytest.mark.slow
@pytest.mark.parametrize("system", SYSTEMS)
def test_once_compiled_the_command_imports_no_slow_library(python, files, tmp_path, system):
    log, forecast = files(system=system)
    options = f"--set=system={system}", f"--measurements={log}", f"--forecast={forecast}"
    _, again = (python("-c", IMPORTS, *options, cwd=tmp_path).split() for _ in range(2))
    assert "whitebox_mpc.control.planner" in again and not SLOW_TO_IMPORT & set(again)
