"""`Controller`: a program holds the controller, and calls it with data frames."""

from functools import cache

import numpy as np
import pytest

import whitebox_mpc as wb
from benchmarks.plan import sample_inputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"control.evaluations": 40, "simulation.threads": 1, "live.history_h": 3}


def scenario_of(**changes):
    return wb.load_scenario(None, QUICK | {"system": "air-source"} | changes)


@cache
def samples():
    log, forecast = sample_inputs(scenario_of(**{"simulation.start": "01-31"}))
    return log.iloc[-32:], forecast


def test_data_frames_give_the_plan_of_their_files(tmp_path):
    paths = tmp_path / "log.csv", tmp_path / "forecast.csv"
    for table, path in zip(samples(), paths, strict=True):
        table.to_csv(path)
    from_files = wb.Controller(scenario_of()).plan(*paths)
    log, forecast = samples()
    plan = wb.Controller(scenario_of()).plan(log, forecast.reset_index())
    assert (plan.cost, plan.notes) == (from_files.cost, from_files.notes)
    table = plan.table()
    assert table.index[0] == log.index[-1]
    assert table["modulation_percent"].iloc[0] == plan.at(0)["modulation_percent"]
    np.testing.assert_array_equal(table["expected_room_c"], from_files.expected["room_c"])


def test_a_held_controller_searches_on_from_its_last_plan():
    controller = wb.Controller(scenario_of(**{"control.evaluations": 100}))
    costs = [controller.plan(*samples()).cost for _ in range(4)]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]


def test_a_refusal_names_the_table_and_no_temporary_folder():
    log, forecast = samples()
    with pytest.raises(wb.InputError, match=r"^measurements has no column 'room_c'"):
        wb.Controller(scenario_of()).plan(log.drop(columns="room_c"), forecast)


def test_a_command_may_be_logged_as_its_set_point_or_as_calibrate_has_it():
    log, forecast = samples()
    log = log.drop(columns=log.filter(like="command_").columns)
    usual, in_percent, as_share = (
        wb.Controller(scenario_of()).plan(log.assign(**columns), forecast)
        for columns in ({}, {"command_modulation_percent": 50}, {"command_modulation": 0.5})
    )
    assert in_percent.cost == as_share.cost != usual.cost
