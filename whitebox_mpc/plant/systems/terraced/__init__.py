"""Terraced houses with central ground-source units, a booster each, PV and a battery."""

import numpy as np

from whitebox_mpc.inputs import loads
from whitebox_mpc.inputs.conditions import Conditions, load_conditions
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant.envelope_fit import with_fitted_envelope
from whitebox_mpc.plant.protocol import Channel
from whitebox_mpc.plant.records import numbered
from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems import heat_pump_base as base
from whitebox_mpc.plant.systems.heat_pump_base.books import Parts
from whitebox_mpc.plant.systems.terraced import wiring
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.heat_pumps import MOST_DWELLINGS
from whitebox_mpc.units import BLOCK_S, HOUR_S, KWH_PER_J, Floats

_PARTS = Parts(
    drives=("heat_pump_drive_kwh", "booster_drive_kwh"),
    into_tanks=("heat_pump_heat_kwh", "booster_heat_kwh"),
    out_of_tanks=("booster_source_kwh",),
)


def build(scenario: Scenario, weather: Weather | None = None) -> System:
    scenario, fit_notes = with_fitted_envelope(scenario)
    conditions = load_conditions(scenario, weather)
    parameters = wiring.build_parameters(scenario)
    idle = {"buffer_set_c": scenario.buffer.min_c}
    channels = [base.heat_pump_channel(scenario), Channel("boosters", BLOCK_S)]
    if scenario.rooms.most_raise_k:
        channels.append(Channel("room_raise_k", HOUR_S, bounds=(0, scenario.rooms.most_raise_k)))
    series = base.common_series(scenario, conditions) | _dwellings(scenario, conditions)

    def assemble(heat_load_w: Floats) -> System:
        return base.assemble(
            scenario,
            conditions,
            wiring.WIRING,
            _PARTS,
            parameters=parameters,
            initial_state=wiring.resting_state(parameters, scenario.occupants.day_c),
            hot_water_tanks=scenario.terrace.dwellings,
            channels=channels,
            series=series | {"heat_load_w": heat_load_w},
            controllers={
                "heat-controlled": idle,
                "pv-controlled": idle | {"follow_pv": 1},
                base.PLANNED: idle,
            },
            safeguard={},
            notes=fit_notes,
        )

    system = assemble(np.full_like(conditions.household_w, np.nan))
    return assemble(_metered_heat_w(system)) if scenario.control.forecast == "learned" else system


def _dwellings(scenario: Scenario, conditions: Conditions) -> dict[str, Floats]:
    """Standard profiles are varied from dwelling to dwelling. A meter's is shared out evenly."""
    count, timeline = scenario.terrace.dwellings, conditions.weather.timeline
    household_w, taps_w = conditions.household_w, np.zeros((MOST_DWELLINGS, timeline.size))
    if scenario.household.file is None:
        household_w = loads.among_dwellings(household_w, count, timeline).sum(axis=0)
    taps_w[:count] = conditions.hot_water_w / count
    if scenario.hot_water.file is None:
        taps_w[:count] = loads.among_dwellings(conditions.hot_water_w, count, timeline)
    area_m2 = scenario.building.floor_area_m2 / count
    gains_w = loads.internal_gains_w(scenario.occupants, area_m2, household_w / count, timeline)
    return dict(zip(numbered("hot_water_w", MOST_DWELLINGS), taps_w, strict=True)) | {
        "household_w": household_w,
        "internal_gains_w": count * gains_w,
    }


def _metered_heat_w(system: System) -> Floats:
    """Return the space heating of a year under `heat-controlled`, after one to settle."""
    plant, boundary = system.plant, system.boundary
    year = system.rule_based("heat-controlled", boundary.blocks)
    state = plant.simulate(plant.initial_state, year, boundary).states
    ledgers = plant.simulate(state, year, boundary, sample_s=BLOCK_S).ledgers[0]
    heat_kwh = np.diff(ledgers[:, plant.accounts.position["space_heating_kwh"]])
    return np.repeat(heat_kwh / KWH_PER_J / BLOCK_S, BLOCK_S // boundary.interval_s)
