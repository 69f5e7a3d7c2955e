"""A house with an air-source heat pump, a buffer and PV; hot water and battery optional."""

from whitebox_mpc.inputs.conditions import load_conditions
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant.envelope_fit import with_fitted_envelope
from whitebox_mpc.plant.protocol import OFF_ON, Channel
from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems import heat_pump_base as base
from whitebox_mpc.plant.systems.air_source import wiring
from whitebox_mpc.plant.systems.heat_pump_base.books import Parts
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import HOUR_S


def build(scenario: Scenario, weather: Weather | None = None) -> System:
    scenario, fit_notes = with_fitted_envelope(scenario)
    conditions = load_conditions(scenario, weather)
    parameters = wiring.build_parameters(scenario)
    idle = {"buffer_set_c": scenario.buffer.min_c, "battery_charge": 1, "battery_discharge": 1}
    return base.assemble(
        scenario,
        conditions,
        wiring.WIRING,
        Parts(),
        parameters=parameters,
        initial_state=wiring.resting_state(parameters, scenario.occupants.day_c),
        hot_water_tanks=int(wiring.has_hot_water(scenario)),
        channels=_channels(scenario),
        series=base.common_series(scenario, conditions),
        controllers={"heating-curve": idle, base.PLANNED: idle | {"planned": 1}},
        safeguard={"safeguard": 1.0},
        notes=fit_notes,
    )


def _channels(scenario: Scenario) -> list[Channel]:
    channels = [base.heat_pump_channel(scenario)]
    if wiring.has_hot_water(scenario):
        channels.append(Channel("hot_water_boost", HOUR_S, OFF_ON))
    if scenario.battery.enabled and scenario.pv.enabled:
        channels.append(Channel("battery_charge", HOUR_S, OFF_ON))
        channels.append(Channel("battery_discharge", HOUR_S, OFF_ON))
    return channels
