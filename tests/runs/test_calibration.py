import json
import warnings

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from whitebox_mpc.inputs.logs import Samples
from whitebox_mpc.workflows.calibrate.calibration import calibrate

pytestmark = pytest.mark.filterwarnings(
    "ignore:site.weather is try", "ignore:.*log.csv", "ignore:The log has"
)
TEMPERATURES = ["room_c", "tank_c_at_0.100", "tank_c_at_0.500", "tank_c_at_0.900"]
METERS = ["heat_pump_heat_kwh", "space_heating_kwh"]
HOUSE = {"system": "air-source", "simulation.start": "01-20", "simulation.days": 8, "tank.nodes": 5}
FILTER = {
    "estimator.sensors": [[name, 0.1] for name in TEMPERATURES] + [[name, 0.03] for name in METERS],
    "estimator.learn": ["building.loss_factor", "heating.nominal_w"],
}


@pytest.fixture(scope="module")
def hourly():
    """A leakier house with a larger floor than the scenario's, as a result folder lists it."""
    real = wb.load_scenario(None, HOUSE | {"building.loss_factor": 1.25, "heating.nominal_w": 7000})
    return wb.simulate(real).tables["reference_hourly"]


@pytest.fixture
def log(hourly):
    """The same as a logger would write it: noisy, with counters, stamped when it was read."""
    noise = np.random.default_rng(1).normal(0, 0.1, (len(hourly), len(TEMPERATURES)))
    time = (hourly[["time"]] + pd.Timedelta(hours=1)).map(lambda t: t.tz_localize(None))
    return pd.concat([time, hourly[TEMPERATURES] + noise, 5000 + hourly[METERS].cumsum()], axis=1)


def calibrated(table, tmp_path, changes=None, **csv):
    table.to_csv(tmp_path / "log.csv", index=False, **csv)
    return calibrate(wb.load_scenario(None, HOUSE | FILTER | (changes or {})), tmp_path / "log.csv")


def assert_learned(scenario):
    assert scenario.building.loss_factor == pytest.approx(1.25, rel=0.04)
    assert scenario.heating.nominal_w == pytest.approx(7000, rel=0.08)


@pytest.mark.slow
def test_a_log_with_gaps_spikes_and_a_reset_in_german_notation(log, tmp_path):
    log.loc[60, "room_c"], log.loc[70:75, "tank_c_at_0.500"] = 85, np.nan
    log.loc[120:, METERS] -= 5000
    found = calibrated(
        log.drop(range(90, 100)), tmp_path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
    )
    assert_learned(found.scenario)
    assert found.series["wild_room_c"].sum() >= 1
    assert (found.parameters["doubt"] == "").all()


@pytest.mark.slow
def test_logged_commands_drive_the_model_and_a_stray_column_is_named(tmp_path):
    real = {"building.loss_factor": 1.25, "heating.nominal_w": 7000, "control.replan_h": 24}
    few = {"control.evaluations": 100, "clustering.days": 1, "control.warm_up_days": 0}
    # The log has only the modulation, so no hour may be handed to the rules.
    channel = {"control.horizon_h": 24, "control.tune": False, "control.choose_rules": False}
    tables = wb.run(wb.load_scenario(None, HOUSE | real | few | channel), closed_loop=True).tables
    hourly = tables["closed_loop_hourly"]
    read = pd.concat(
        [hourly[["time"]] + pd.Timedelta(hours=1), hourly[TEMPERATURES], hourly[METERS].cumsum()],
        axis=1,
    )
    log = tables["closed_loop_plans"][["time", "command_modulation"]].merge(read, how="left")
    with pytest.warns(UserWarning, match="not used: 'command_pump'"):
        found = calibrated(log.assign(command_pump=1), tmp_path, {"control.model.tank.nodes": 3})
    assert_learned(found.scenario)
    assert not found.scenario.control.model


@pytest.mark.slow
def test_a_result_table_is_a_log(hourly, tmp_path):
    assert_learned(calibrated(hourly, tmp_path, {"estimator.read.stamp": "start"}).scenario)


def test_it_says_what_it_could_not_identify_and_what_does_not_fit(log, tmp_path):
    log["tank_c_at_0.100"] = log["tank_c_at_0.100"] * 1.8 + 32
    with pytest.warns(UserWarning) as caught:
        calibrated(
            log, tmp_path, {"estimator.learn": ["building.loss_factor", "heat_pump.cop_factor"]}
        )
    notes = " ".join(str(warning.message) for warning in caught)
    assert "heat_pump.cop_factor is not identified" in notes
    assert "tank_c_at_0.100 was far from the model" in notes


@pytest.mark.slow
def test_the_command_writes_a_scenario_that_runs_and_a_report(log, tmp_path, python):
    log.to_csv(tmp_path / "log.csv", index=False)
    options = [f"--set={key}={json.dumps(value)}" for key, value in (HOUSE | FILTER).items()]
    (tmp_path / "s.toml").write_text("format = 1\n")
    output = python(
        "-m", "whitebox_mpc", "calibrate", "s.toml", "log.csv", *options, "--out=fit", cwd=tmp_path
    )
    assert "building.loss_factor" in output
    assert_learned(wb.load_scenario(tmp_path / "fit/scenario.toml"))
    assert json.loads((tmp_path / "fit/calibration.json").read_text())["format"] == 1
    assert "2 of 2 values identified" in (tmp_path / "fit/report.html").read_text()


def test_a_house_given_by_its_demand_is_written_with_its_fitted_envelope(log, tmp_path):
    house = {
        "building.floor_area_m2": 140,
        "building.heat_demand_kwh_m2": 50,
        "heating.emitter": "floor",
    }
    with warnings.catch_warnings(action="ignore"):
        found = calibrated(log.head(30), tmp_path, house)
    assert found.scenario.building.heat_demand_kwh_m2 is None
    assert (
        found.scenario.building.loss_factor == found.parameters["learned"]["building.loss_factor"]
    )


@pytest.mark.parametrize(
    ("spoil", "changes", "message"),
    [
        (lambda log: log.rename(columns={"room_c": "rooms_c"}), {}, "no column 'room_c'"),
        (lambda log: log.assign(room_c=np.nan), {}, "no values in column 'room_c'"),
        (lambda log: log.assign(command_modulation=40), {}, "from 0 to 1"),
        (lambda log: log.head(2), {}, "spans too little"),
    ],
)
def test_a_log_that_cannot_serve_is_refused(log, tmp_path, spoil, changes, message):
    with pytest.raises(wb.InputError, match=message):
        calibrated(spoil(log), tmp_path, changes)


def test_a_counter_gives_nothing_across_a_reset_or_a_long_gap():
    counter = Samples(np.array([0.0, 10, 20, 30, 90, 100]), np.array([5.0, 7, 1, 2, 8, 9]))
    rises = counter.counted(np.array([-5.0, 0, 5, 10, 20, 30, 40, 90, 100]), longest_s=20)
    assert rises == pytest.approx([np.nan, 1, 1, np.nan, 1, np.nan, np.nan, 1], nan_ok=True)
