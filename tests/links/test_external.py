"""A user's own simulator: all kinds agree, and every job works on them."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from tests.links.own_simulators import (
    OPTIONS,
    SMALL,
    build_fmu,
    edit,
    load,
    on_each_step,
    plans,
    problem,
)
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.protocol import Schedule
from whitebox_mpc.scenario import to_toml
from whitebox_mpc.workflows.run.checkpoint import Checkpoint
from whitebox_mpc.workflows.run.result import rewrite_report
from whitebox_mpc.workflows.study.cases import identify


@pytest.mark.slow
def test_an_fmu_and_a_program_are_optimised_like_the_python_model(examples, python):
    build_fmu(examples)
    summaries = {}
    for kind in ("python", "fmu", "command"):
        python("-m", "whitebox_mpc", "run", f"{kind}.toml", *OPTIONS, "--out", kind, cwd=examples)
        summaries[kind] = json.loads((examples / kind / "summary.json").read_text())
    (expected,) = summaries["python"]["representative_days"]
    assert expected["cost"] < 0.9 * expected["reference_cost"]
    for summary in summaries.values():
        (note,) = summary["notes"]
        assert "from 1 representative day may be far off" in note
        assert summary["representative_days"][0]["cost"] == pytest.approx(expected["cost"], 1e-9)
        for run, figures in summaries["python"]["results"].items():
            assert summary["results"][run] == pytest.approx(figures, abs=1e-6)


def test_saved_states_replay_and_initial_values_give_the_same_costs(examples):
    expected = problem(examples, "python").evaluate(plans(3))
    assert len(set(expected)) == 3
    replaying = {"external.saved_state": False}
    for kind, overrides in (("python", replaying), ("command", {"external.pre_simulation_h": 5})):
        assert problem(examples, kind, overrides).evaluate(plans(3)) == pytest.approx(
            expected, 1e-9
        )


def test_a_longer_pre_simulation_comes_nearer_to_the_whole_past(examples):
    exact = problem(examples, "python").evaluate(plans(1))
    edit(examples / "python.toml", ", room_c = 20, tank_c = 45", "")
    errors = [
        abs(problem(examples, "python", settings).evaluate(plans(1)) - exact)[0]
        for hours in (0, 12, 1000)
        for settings in [{"external.saved_state": False, "external.pre_simulation_h": hours}]
    ]
    assert errors[0] > 10 * errors[1] > 0 == errors[2]


def test_a_run_goes_on_from_any_sample_in_another_plant(examples):
    system, other = (build_system(load(examples, "python")) for _ in range(2))
    commands = np.column_stack((np.linspace(35, 55, 40), np.arange(40) % 3))
    boundary = system.boundary.window(-10, 40)
    whole = system.plant.simulate(
        system.plant.initial_state, Schedule.of_table(commands), boundary, sample_s=900
    )
    rest = other.plant.simulate(
        whole.states[0, 15], Schedule.of_table(commands[15:]), boundary.window(15, 25)
    )
    assert rest.ledgers[0] == pytest.approx(whole.ledgers[0, -1] - whole.ledgers[0, 15])
    assert other.plant.readings(rest.states[0]) == system.plant.readings(whole.states[0, -1])


def test_electricity_is_priced_by_the_tariff_of_each_interval(examples):
    series = problem(examples, "python").series(plans(1))
    tariff = np.where((series.index < 6) | (series.index >= 22), 0.22, 0.36)
    assert series["cost_eur"].to_numpy() == pytest.approx(series["grid_import_kwh"] * tariff)
    assert series["co2_kg"].sum() == pytest.approx(0.366 * series["grid_import_kwh"].sum())
    assert series["balance_error_kwh"].abs().max() < 1e-9 < series["house_change_kwh"].abs().max()


BARE = """
system = "external"
[external]
kind = "python"
file = "bare.py"
object = "step"
ledger = ["miss"]
parameters = { aim = 0.7 }
names = { miss = "Miss" }
channels.knob = { block_h = 24, bounds = [0, 1], reference = 0 }
[control]
objective = { miss = 1 }
"""


def test_a_function_with_no_standard_name_runs_and_its_result_loads_without_it(examples):
    (examples / "bare.toml").write_text(BARE)
    code = "def step(model, now):\n    model.Miss += abs(now.knob - model.aim) * now.step_s / 86400"
    (examples / "bare.py").write_text(code)
    result = wb.run(load(examples, "bare", {"control.forecast": "noisy"}), closed_loop=True)
    miss = result.key_figures.loc["miss"]
    assert miss["reference"] == pytest.approx(3 * 0.7)
    assert miss["closed_loop"] < 0.3 and miss["extrapolated"] < 0.3
    assert result.summary["results"]["closed_loop"]["stored_change_kwh"] is None
    with pytest.raises(wb.InputError, match=r"cost needs cost_eur.*weights on: miss"):
        problem(examples, "bare", {"control.objective": "cost"})

    out = result.save(examples / "out")
    (examples / "bare.py").write_text(f"open({str(examples / 'ran')!r}, 'w')")
    assert wb.load_result(out).scenario == result.scenario
    assert "Miss" in rewrite_report(out).read_text("utf-8")
    assert not (examples / "ran").exists()


@pytest.mark.parametrize(
    "kind", ["python", pytest.param("command", marks=pytest.mark.slow)], ids=str
)
def test_a_closed_loop_resumes(examples, kind):
    scenario = load(examples, kind, {"control.evaluations": 12, "control.warm_up_days": 0})
    stages = []

    def interrupt(stage, done):
        if stage == "Closed loop" and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wb.run(scenario, closed_loop=True, progress=interrupt)
    resumed = wb.run(scenario, closed_loop=True, progress=lambda stage, _: stages.append(stage))
    assert "Closed loop, resumed" in stages
    pd.testing.assert_frame_equal(resumed.key_figures, wb.run(scenario, True).key_figures)


@pytest.mark.parametrize("file", ["program.py", "house.py", "house.dck"])
def test_each_file_decides_a_case_and_a_checkpoint(examples, file):
    def names(overrides=None):
        scenario = load(examples, "command", overrides)
        return {identify("run", scenario, {}), Checkpoint(scenario).path}

    before = names()
    assert names({"external.scheduler": "tcp://127.0.0.1:1"}) == before
    edit(examples / file, "\n", "\n\n")
    assert not names() & before


@pytest.mark.slow
def test_a_study_varies_a_parameter(examples):
    fixed = "\n".join(f'"{key}" = {value}' for key, value in SMALL.items())
    (examples / "study.toml").write_text(
        f'scenario = "python.toml"\n[set]\n{fixed}\n'
        '[grid]\n"external.parameters.loss_w_k" = [120, 200]\n'
    )
    table = wb.study(examples / "study.toml", examples / "out", jobs=2)
    low, high = table.query("run == 'extrapolated'")["grid_import_kwh"]
    assert high > 1.4 * low


def test_state_outside_of_the_object_is_noticed(examples):
    edit(
        examples / "house.py",
        "    @property",
        "    __slots__ = ('__dict__', 'age')\n\n    @property",
    )
    edit(
        examples / "house.py",
        "    @property",
        "    def __getstate__(self):\n        return self.__dict__\n\n    @property",
    )
    on_each_step(
        examples, "self.age = getattr(self, 'age', 0) + 1", "self.room_c -= self.age / 1e5"
    )
    (note,) = build_system(load(examples, "python")).notes
    assert "house.py does not restore all of its state" in note


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"tank.nodes": 5}, "external has no tank"),
        ({"building.preset": "kfw55"}, "external has no building"),
        ({"control.strategy": "milp"}, "external has no 'milp'"),
        ({"external.template": "house.dck"}, "the kind python has no external.template"),
        ({"external.ledger": []}, "external.ledger is missing"),
        ({"external.inputs": ["air"]}, "no input 'air'. Did you mean 'air_c'?"),
        ({"external.readings": ["room_c"]}, "add 'house_kwh'"),
        ({"external.readings": ["tank_set_c"]}, "'tank_set_c' is named twice"),
        ({"external.readings": ["zone.T"]}, "external.names"),
        ({"external.readings": ["time"]}, "'time' is taken"),
        ({"external.names.rom_c": "T"}, "Did you mean 'room_c'?"),
        ({"external.stores.house.inflows": ["sun"]}, "no ledger column 'sun'"),
        ({"external.channels.fan.levels": [0, 1]}, "external.channels.fan: give reference"),
        ({"external.channels.fan": 1}, "Set a key such as external.channels.fan.block_h"),
        ({"external.channels.tank_set_c.bounds": [5, 5]}, "in rising order"),
        ({"external.channels.tank_set_c.levels": [1, 2]}, "either bounds"),
        ({"external.channels.tank_set_c.block_h": 30}, "Use a value from 0.25 to 24"),
        ({"external.channels.tank_set_c.bonds": 1}, "mean 'external.channels.tank_set_c.bounds'"),
        ({"external.output_file": "../out.csv"}, "without a folder"),
        ({"control.warm_up_days": 2}, "must exceed control.warm_up_days"),
        ({"estimator.sensors": [["room_c", 0.1]]}, "estimator needs a state"),
        ({"control.model.external.parameters.loss_w_k": 1}, "control.model needs a state"),
    ],
)
@pytest.mark.lowest
def test_bad_settings_are_refused(examples, overrides, message):
    with pytest.raises(wb.InputError, match=re.escape(message)):
        load(examples, "python", overrides)


def test_a_resolved_file_follows_another_protocol(examples):
    (examples / "all.toml").write_text(to_toml(wb.load_scenario(examples / "command.toml")))
    changed = wb.load_scenario(examples / "all.toml", {"control.protocol": "published"})
    assert changed.control.horizon_h == 24
    assert changed.external == wb.load_scenario(examples / "command.toml").external


COUNTER = """
from whitebox_mpc.wiring import Record, kernel
class One(Record):
    value: float
def build(step_s, aim):
    return One(value=aim), One(value=0), []
@kernel
def step(p, state, nodes, scratch, now, command, ledger):
    ledger.miss += 1 * p.value
def readings(p, state, nodes):
    return {}
"""


@pytest.mark.slow
def test_a_wiring_is_compiled_once_for_each_version_of_its_file(examples, python):
    (examples / "bare.py").write_text(COUNTER)
    settings = re.sub(r"(object|names) = .*", "", BARE).replace('"python"', '"wiring"')
    (examples / "bare.toml").write_text(settings)
    script = """if True:
        import pathlib, whitebox_mpc as wb
        for text in (first := open("bare.py").read(), first.replace("1 *", "2 *"), first):
            pathlib.Path("bare.py").write_text(text)
            scenario = wb.load_scenario("bare.toml", {"simulation.days": 1})
            print(round(wb.simulate(scenario).key_figures["reference"]["miss"] / 288, 6))
    """
    compiled, empty = [], examples.parent / "empty cache"
    for _ in range(2):
        printed = python("-c", script, cwd=examples, NUMBA_CACHE_DIR=str(empty))
        assert printed.split() == ["0.7", "1.4", "0.7"]
        compiled.append({file: file.stat().st_mtime_ns for file in empty.rglob("*.nbc")})
    assert len(compiled[0]) == 2 and compiled[1] == compiled[0]


@pytest.mark.slow
def test_a_wiring_needs_no_parameters(examples):
    source = COUNTER.replace("One(value=aim)", "Nothing()").replace("1 * p.value", "2.0")
    (examples / "bare.py").write_text(f"{source}class Nothing(Record):\n    pass\n")
    settings = re.sub(r"(object|names) = .*", "", BARE).replace('"python"', '"wiring"')
    (examples / "bare.toml").write_text(settings)
    scenario = wb.load_scenario(examples / "bare.toml", {"simulation.days": 1})
    assert wb.simulate(scenario).key_figures["reference"]["miss"] == 2 * 288


@pytest.mark.slow
def test_a_wiring_is_controlled_from_sensors_and_another_model(examples):
    believed = {
        "control.model.external.parameters.loss_w_k": 150,
        "estimator.sensors": [["room_c", 0.05], ["tank_c_at_0.9", 0.2]],
        "control.evaluations": 300,
    }
    figures = wb.run(load(examples, "wiring", believed), closed_loop=True).key_figures
    assert figures.loc["gas_kwh", "closed_loop"] < figures.loc["gas_kwh", "reference"]
    assert figures.loc["balance_error_kwh"].abs().max() < 1e-6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def readings", "def shown", "has no readings"),
        ("volume_m3=1", "volume_m3=-1", r"in line 31: .*volume_m3"),
        ("    room_c: float", "    room_c: int", "no float"),
        pytest.param(
            "now.air_c", "now.air", "uses 'air', which is no field", marks=pytest.mark.slow
        ),
        ("@kernel", "", "does not compile"),
    ],
)
@pytest.mark.lowest
def test_a_faulty_wiring_is_explained(examples, old, new, message):
    edit(examples / "boiler_house.py", old, new)
    with pytest.raises(wb.InputError, match=message):
        build_system(load(examples, "wiring"))
