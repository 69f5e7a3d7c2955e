"""The handle of a heat pump that takes only set points."""

from pathlib import Path

import numpy as np
import pytest

import whitebox_mpc as wb
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.accounts import Totals
from whitebox_mpc.plant.engine.protocol import Schedule
from whitebox_mpc.plant.equipment.emitter import physics as emitter
from whitebox_mpc.plant.equipment.emitter.settings import Heating
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.units import BLOCKS_PER_DAY

SEMI, EXAMPLES = Path(__file__).parent / "semi.toml", Path(__file__).parents[2] / "examples/plants"
BY_SET_POINT = {"control.command_mode": "set-point", "simulation.threads": 1}
each_plant = pytest.mark.parametrize(
    "file",
    [
        SEMI,
        *(
            pytest.param(EXAMPLES / f"{n}.toml", marks=pytest.mark.slow)
            for n in ("floor", "hybrid")
        ),
    ],
    ids=lambda file: file.stem,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def three_winter_days(file, changes, **commands):
    system = build_system(wb.load_scenario(file, BY_SET_POINT | changes))
    plant, blocks = system.plant, 3 * BLOCKS_PER_DAY
    usual = system.controllers[system.local_controller]
    row = np.array([(usual | commands)[name] for name in plant.commands], float)
    schedule = Schedule.constant(row, blocks)
    boundary = system.boundary.window(14 * BLOCKS_PER_DAY, blocks)
    ledger = plant.simulate(plant.initial_state, schedule, boundary).ledgers[0]
    return {name: float(total) for name, total in Totals(plant.accounts, ledger).items()}


def curve(shift_k):
    return {
        "heating.min_supply_c": 26 + shift_k,
        "heating.max_supply_c": 34 + shift_k,
        "heating.most_shift_k": 5,
    }


@each_plant
@pytest.mark.parametrize("shift_k", [-4, 4])
def test_a_shift_acts_as_another_heating_curve(file, shift_k):
    alone = {"heat_pump.heat_w": 16_000}  # so that no bivalence point moves with the curve
    shifted = three_winter_days(file, alone | curve(0), curve_shift_k=shift_k)
    assert shifted == pytest.approx(
        three_winter_days(file, alone | curve(shift_k)), rel=1e-6, abs=1e-9
    )
    usual = three_winter_days(file, alone | curve(0))
    assert shift_k * (shifted["heat_pump_heat_kwh"] - usual["heat_pump_heat_kwh"]) > 0


def test_the_safeguard_lifts_a_lowered_curve_for_a_cold_room():
    steady = curve(8) | {"occupants.night_c": 20}
    bare, guarded = (
        three_winter_days(SEMI, steady, curve_shift_k=-10, safeguard=on)["discomfort_kh"]
        for on in (0, 1)
    )
    assert guarded < 0.2 * bare


@pytest.mark.parametrize(
    ("file", "changes", "offered"),
    [
        (SEMI, {}, True),
        (EXAMPLES / "solar-combi.toml", {}, False),
        (EXAMPLES / "solar-combi.toml", {"heating.most_shift_k": 5}, True),
        (SEMI, {"heating.most_shift_k": 0}, False),
        (SEMI, {"control.command_mode": "power"}, False),
        (SEMI, {"control.command_mode": "sg-ready"}, False),
        (None, {"system": "air-source"}, False),
    ],
)
def test_it_is_offered_where_a_heat_pump_has_no_other_supply_set_point(file, changes, offered):
    plant = build_system(wb.load_scenario(file, BY_SET_POINT | changes)).plant
    assert ("curve_shift_k" in {channel.name for channel in plant.channels}) == offered


@pytest.mark.parametrize("exponent", [1, 1.01, 1.3, 2])
def test_the_series_of_a_bent_curve_gives_its_power_law(exponent):
    heating = Heating(curve_exponent=exponent)
    curve = emitter.build(heating, tank.port(2, 0, 1), 300).curve.pack()[0]
    outdoors_c = np.linspace(heating.design_outdoor_c - 2, heating.mild_outdoor_c + 2, 5001)
    cold = np.interp(outdoors_c, (heating.design_outdoor_c, heating.mild_outdoor_c), (1, 0))
    rises_k = [emitter.curve_supply_c(curve, air_c) - heating.min_supply_c for air_c in outdoors_c]
    whole_k = heating.max_supply_c - heating.min_supply_c
    assert rises_k == pytest.approx(whole_k * cold ** (1 / exponent), rel=1e-10, abs=1e-13)


def test_an_emitters_output_is_its_law_between_even_steps_of_the_root():
    heating = Heating()
    p = emitter.build(heating, tank.port(2, 0, 1), 300).pack()[0]
    supply_k, return_k = heating.nominal_supply_c - 20, heating.nominal_return_c - 20
    rated_k, roots = (supply_k - return_k) / np.log(supply_k / return_k), np.linspace(0, 10, 101)
    law_w_k = heating.nominal_w / rated_k * (roots**2 / rated_k) ** (heating.exponent - 1)
    excesses_k = np.r_[roots**2, np.linspace(-120, 120, 2001), np.inf]
    found_w_k = [emitter._output_w_k(p, excess_k) for excess_k in excesses_k]
    assert found_w_k == pytest.approx(np.interp(abs(excesses_k) ** 0.5, roots, law_w_k), rel=1e-12)
