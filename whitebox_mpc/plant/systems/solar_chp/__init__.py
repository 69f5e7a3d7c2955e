"""A house with solar heat, a gas boiler, a fuel cell, PV and a battery around one tank."""

from functools import partial

import numpy as np

from whitebox_mpc.inputs.conditions import load_conditions
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant.compiled import CompiledPlant
from whitebox_mpc.plant.envelope_fit import with_fitted_envelope
from whitebox_mpc.plant.protocol import OFF_ON, Channel
from whitebox_mpc.plant.surroundings import daily_weather
from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems.solar_chp import figures, wiring
from whitebox_mpc.plant.systems.solar_chp.boiler_control import CONTROLLERS
from whitebox_mpc.plant.systems.solar_chp.boundary import UNCERTAIN, Estimates, build_boundary
from whitebox_mpc.plant.systems.solar_chp.records import Outlook
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, HOUR_S


def build(scenario: Scenario, weather: Weather | None = None) -> System:
    scenario, fit_notes = with_fitted_envelope(scenario)
    conditions = load_conditions(scenario, weather)
    boundary = build_boundary(scenario, conditions)
    estimates = Estimates(scenario)
    estimates.fill_outlook(boundary)
    uncapped = {
        "boiler": 1.0,
        "power_to_heat": 1.0,
        "battery_charge": 1.0,
        "battery_discharge": 1.0,
        "fuel_cell_w": _rule_based_fuel_cell_w(scenario),
        "safeguard": 0.0,
    }
    return System(
        plant=build_plant(scenario),
        timeline=conditions.weather.timeline,
        boundary=boundary,
        daily_weather=daily_weather(conditions.weather),
        controllers={name: uncapped | {"controller": code} for name, code in CONTROLLERS.items()},
        local_controller="predictive",
        safeguard={"safeguard": 1.0},
        executed={
            "boiler_w": "boiler_heat_kwh",
            "power_to_heat_w": "power_to_heat_kwh",
            "battery_charge_w": "battery_in_kwh",
            "battery_discharge_w": "battery_out_kwh",
            "fuel_cell_w": "fuel_cell_kwh",
        },
        uncertain=UNCERTAIN,
        outlook=Outlook.flat_names(),
        fill_outlook=estimates.fill_outlook,
        scarcity=estimates.scarcity,
        year_rules=figures.build_year_rules(scenario),
        key_figures=partial(figures.key_figures, scenario),
        notes=(*conditions.notes, *fit_notes),
    )


def build_plant(scenario: Scenario) -> CompiledPlant:
    parameters = wiring.build_parameters(with_fitted_envelope(scenario)[0])
    room_c = scenario.occupants.day_c
    return CompiledPlant(
        wiring.WIRING,
        parameters=parameters,
        initial_state=wiring.resting_state(parameters, room_c, _rule_based_fuel_cell_w(scenario)),
        initial_tanks_c={
            "tank_c": np.linspace(room_c, scenario.boiler.hot_water_c, scenario.tank.nodes)
        },
        channels=_channels(scenario),
        accounts=figures.build_accounts(scenario),
        step_s=scenario.simulation.step_s,
        threads=scenario.simulation.threads,
    )


def _rule_based_fuel_cell_w(scenario: Scenario) -> float:
    return scenario.fuel_cell.rule_based_w if scenario.fuel_cell.enabled else 0.0


def _channels(scenario: Scenario) -> tuple[Channel, ...]:
    """A part that is absent, or that nothing feeds, has nothing to plan."""
    channels = [Channel("boiler", BLOCK_S)]
    if scenario.heaters.elements and (scenario.pv.enabled or scenario.fuel_cell.enabled):
        channels.append(Channel("power_to_heat", BLOCK_S))
    if scenario.battery.enabled and scenario.pv.enabled:
        channels.append(Channel("battery_charge", HOUR_S, OFF_ON))
        channels.append(Channel("battery_discharge", HOUR_S, OFF_ON))
    if scenario.fuel_cell.enabled:
        channels.append(Channel("fuel_cell_w", 3 * HOUR_S, scenario.fuel_cell.set_points_w))
    return tuple(channels)
