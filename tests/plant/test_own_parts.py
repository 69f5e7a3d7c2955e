"""A part from the user's own file works like ours, and its faults are named."""

import shutil

import pytest

import whitebox_mpc as wb
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.loading import vary
from whitebox_mpc.reports import render_report

SMALL = {
    "simulation.start": "02-01",
    "simulation.days": 6,
    "simulation.threads": 1,
    "clustering.days": 1,
    "control.evaluations": 200,
    "control.warm_up_days": 0,
    "control.tune": False,
}
#: It has all that the example lacks: a state, an input, a command, a sensor and a required key.
STOVE = """
from typing import Annotated
from whitebox_mpc.parts import *

class Settings(PartSettings):
    power_w: float
    zone: str | None = option(None, "Where it stands")

class Parameters(Record):
    power_w: float
    step_s: float

class State(Record):
    glow: float

class Inputs(Record):
    evening: float

class Ledger(Record):
    kwh: Annotated[float, Flow("stove_kwh", "Stove", source=World.FUEL, sink="zone")]

@kernel
def burn(p, state, now, lit, ledger):
    state.glow += 0.2 * (lit * now.evening - state.glow)
    ledger.kwh += state.glow * p.power_w * p.step_s * KWH_PER_J
    return state.glow * p.power_w

class Stove(Part):
    type_name, title = "stove", "Stove"
    Settings, State, Inputs, Ledger = Settings, State, Inputs, Ledger

    def connect(self):
        self.zone = self.deck.find(self, "zone", Zone)

    def parameters(self):
        return Parameters(power_w=self.settings.power_w, step_s=self.step_s)

    def series(self, conditions):
        return {"evening": 1.0 * (conditions.weather.timeline.clock_h >= 18)}

    def commands(self):
        return [Command("lit", "Stove lit", usual=1, block_s=3600, levels=(0, 1))]

    def readings(self):
        return [Reading("glow", "Glow", lambda view: view.state(self)["glow"])]

    def wire(self, step):
        yield Stage.EMIT
        heat_w = step.call(burn, self.p, self.state, self.now, self.command.lit, self.ledger)
        self.zone.emitted_w.append((heat_w, 0.5))
"""


@pytest.fixture
def example(checkout, tmp_path):
    return shutil.copytree(checkout / "examples" / "own-part", tmp_path / "my part")


def with_stove(tmp_path, source=STOVE, **keys):
    (tmp_path / "stove.py").write_text(source)
    table = {"type": "stove", "file": tmp_path / "stove.py"} | (keys or {"power_w": 2000})
    table = {f"stove.{key}": value for key, value in table.items()}
    return wb.load_scenario(None, SMALL | {"system": "air-source", "control.replan_h": 24} | table)


def test_the_example_runs_and_its_result_opens_without_its_code(example, tmp_path):
    result = wb.run(wb.load_scenario(example / "pellets.toml", SMALL))
    totals = result.key_figures["reference"]
    assert totals["pellets_heat_kwh"] == pytest.approx(0.9 * totals["pellets_fuel_kwh"])
    assert totals["cost_eur"] == pytest.approx(
        totals["import_cost_eur"] + 0.07 * totals["pellet_fuel_kwh"]
    )
    assert totals["balance_error_kwh"] == pytest.approx(0, abs=1e-6)
    assert totals["pellets_heat_kwh"] > 0.5 * totals["space_heating_kwh"] > 0
    result.save(tmp_path / "run")
    (example / "pellet_boiler.py").write_text("raise SystemExit('it ran')")
    stored = wb.load_result(tmp_path / "run")
    assert stored.scenario.pellets.power_w == 15_000
    assert "Pellet" in render_report(stored)


@pytest.mark.slow
def test_a_part_has_its_state_command_and_sensor_and_can_be_learned(tmp_path):
    scenario = with_stove(tmp_path)
    plant = build_system(scenario).plant
    assert "stove.glow" in plant.state_names and "lit" in [c.name for c in plant.channels]
    hourly = wb.simulate(scenario).tables["reference_hourly"]
    assert hourly["stove_kwh"].sum() == pytest.approx(6 * 6 * 2, rel=0.02)
    log = hourly[["time", "room_c", "tank_c_at_0.900"]].assign(
        stove_kwh=hourly["stove_kwh"].cumsum()
    )
    log.to_csv(tmp_path / "log.csv", index=False)
    estimator = {
        "estimator.sensors": [["room_c", 0.1], ["tank_c_at_0.900", 0.5], ["stove_kwh", 0.02]],
        "estimator.learn": ["stove.power_w"],
        "estimator.read.stamp": "start",
        "stove.power_w": 1400,
    }
    with pytest.warns(UserWarning):
        found = wb.calibrate(vary(scenario, estimator), tmp_path / "log.csv")
    assert found.scenario.stove.power_w == pytest.approx(2000, rel=0.03)


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (STOVE, {"zone": "building"}, "stove.power_w is missing"),
        (STOVE, {"power_w": 1, "powr": 2}, "unknown key 'stove.powr'"),
        (STOVE, {"power_w": 1, "zone": "attic"}, "stove.zone: there is no zone 'attic'"),
        (STOVE, {"type": "stov"}, "there is no type 'stov' in .*stove.py. Did you mean 'stove'"),
        (STOVE, {"file": "nowhere.py"}, "stove.file: .*nowhere.py"),
        ("x = 1", {}, "stove.py has no part"),
        ("\n1 / 0", {}, "stove.py: ZeroDivisionError in line 2"),
        (
            STOVE.replace("self.deck.find", "self.deck.fnd"),
            {},
            "stove.py: AttributeError in line 33",
        ),
    ],
    ids=range(8),
)
@pytest.mark.lowest
def test_a_wrong_table_or_file_is_refused_as_it_is_loaded(tmp_path, source, keys, message):
    with pytest.raises(wb.InputError, match=message):
        with_stove(tmp_path, source, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("return state.glow *", "return 2 * state.glow *", "balance of 'building' is .* off"),
        ("0.2 * (lit", "0.2 / (0 * lit) * (lit", "is not finite after a day"),
        ("now.evening", "now.morning", "stove: .*stove.py.*morning"),
        ("@kernel\n", "", "stove: .*stove.py does not compile"),
    ],
)
def test_a_wrong_kernel_is_named_before_a_run(tmp_path, old, new, message):
    with pytest.raises(wb.InputError, match=message):
        build_system(with_stove(tmp_path, STOVE.replace(old, new)))


@pytest.mark.slow
def test_an_edited_kernel_is_compiled_anew(tmp_path):
    def heat_kwh(source):
        return wb.simulate(with_stove(tmp_path, source)).key_figures["reference"]["stove_kwh"]

    assert heat_kwh(STOVE.replace("lit * now", "0.5 * lit * now")) == pytest.approx(
        heat_kwh(STOVE) / 2
    )
