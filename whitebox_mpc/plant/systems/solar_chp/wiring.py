"""The solar-CHP plant: which components it has and how one step runs through them."""

from typing import Any

import numpy as np

from whitebox_mpc.plant.compiled import Wiring
from whitebox_mpc.plant.compiler import entry_point, kernel
from whitebox_mpc.plant.components import (
    battery,
    boiler,
    building,
    collector,
    emitter,
    fresh_water,
    fuel_cell,
    heaters,
    tank,
)
from whitebox_mpc.plant.loop import Job, run_rows
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.systems.solar_chp import boiler_control, electricity
from whitebox_mpc.plant.systems.solar_chp.records import Command, Ledger, Now
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import HOUR_S, KWH_PER_J, Floats

_COMFORT_TOLERANCE_K, _LAX_TOLERANCE_K, _TAP_TOLERANCE_K = 0.5, 1.0, 2.0


class Parameters(Record):
    step_s: float
    radiant_gains_share: float
    tank: tank.Tank
    collector: collector.Collector
    boiler: boiler.Boiler
    boiler_control: boiler_control.Control
    fuel_cell: fuel_cell.FuelCell
    heaters: heaters.Heaters
    station: fresh_water.Station
    emitter: emitter.Emitter
    building: building.Building
    electrical: electricity.Electrical


class State(Record):
    collector: collector.State
    boiler_control: boiler_control.State
    fuel_cell: fuel_cell.State
    emitter: emitter.State
    building: building.State
    battery: battery.State


@kernel
def step(
    p: Parameters,
    state: State,
    nodes: Floats,
    scratch: Floats,
    now: Now,
    command: Command,
    ledger: Ledger,
) -> None:
    step_h = p.step_s / HOUR_S
    room_c = building.room_c(state.building)
    curve_c = emitter.curve_supply_c(p.emitter.curve, now.outside.air_c)
    boiler_supply_c, setback_k = boiler_control.decide(
        p.boiler_control, state.boiler_control, nodes, command.controller, now.outlook, curve_c
    )
    shortfall_k = now.room_set_point_c - room_c
    boiler_cap = command.boiler if boiler_supply_c > 0 else 0.0
    rescue_c = 0.0
    if command.safeguard:
        rescue_c = boiler_control.rescue_supply_c(p.boiler_control, nodes, shortfall_k, curve_c)
    if rescue_c > 0:
        boiler_supply_c, boiler_cap = rescue_c, 1.0
    flow_w_k = emitter.control_flow_w_k(p.emitter, state.emitter, shortfall_k - setback_k)

    fuel_cell_w = fuel_cell.ramp(p.fuel_cell, state.fuel_cell, command.fuel_cell_w)
    pv_spare_j, fuel_cell_spare_j = electricity.serve_load(
        p.electrical, state.battery, now, command, fuel_cell_w, ledger
    )
    spare_j = pv_spare_j + fuel_cell_spare_j
    heated_j = heaters.absorb(p.heaters, p.tank, nodes, spare_j, command.power_to_heat)
    electricity.book_surplus(pv_spare_j, fuel_cell_spare_j, heated_j, now, ledger)

    recovered_j = fuel_cell.recover_heat(p.fuel_cell, p.tank, nodes, fuel_cell_w)
    solar_j = collector.charge(
        p.collector, state.collector, p.tank, nodes, now.collector_sun_w_m2, now.outside.air_c
    )
    boiler_j, boiler_gas_j = boiler.burn(
        p.boiler, p.tank, nodes, boiler_supply_c, boiler_cap, rescue_c > 0
    )
    hot_water_j, tap_short_k = fresh_water.serve(
        p.station, p.tank, nodes, now.hot_water_w, now.cold_water_c
    )
    heating_j, emitted_w = emitter.heat_room(
        p.emitter, state.emitter, p.tank, nodes, flow_w_k, curve_c, room_c
    )
    tank_loss_j = tank.conduct_and_lose(p.tank, nodes, scratch, room_c)

    gains_w = now.internal_gains_w + tank_loss_j / p.step_s
    radiant_w = p.radiant_gains_share * gains_w + p.emitter.radiant_share * emitted_w
    sun_j, building_loss_j = building.advance(
        p.building, state.building, scratch, now.outside, gains_w + emitted_w - radiant_w, radiant_w
    )

    ledger.fuel_cell_heat_kwh += recovered_j * KWH_PER_J
    ledger.fuel_cell_gas_kwh += fuel_cell.gas_w(p.fuel_cell, fuel_cell_w) * p.step_s * KWH_PER_J
    ledger.solar_thermal_kwh += solar_j * KWH_PER_J
    ledger.boiler_heat_kwh += boiler_j * KWH_PER_J
    ledger.boiler_gas_kwh += boiler_gas_j * KWH_PER_J
    ledger.boiler_squared_kw2h += (boiler_j * KWH_PER_J) ** 2 / step_h
    ledger.hot_water_kwh += hot_water_j * KWH_PER_J
    ledger.unmet_hot_water_kwh += max(now.hot_water_w * p.step_s - hot_water_j, 0.0) * KWH_PER_J
    ledger.space_heating_kwh += heating_j * KWH_PER_J
    ledger.tank_loss_kwh += tank_loss_j * KWH_PER_J
    ledger.internal_gains_kwh += now.internal_gains_w * p.step_s * KWH_PER_J
    ledger.solar_gains_kwh += sun_j * KWH_PER_J
    ledger.building_loss_kwh += building_loss_j * KWH_PER_J
    mean_room_c = 0.5 * (room_c + building.room_c(state.building))
    _book_comfort(now.room_set_point_c - mean_room_c, tap_short_k, step_h, ledger)


@kernel
def _book_comfort(room_short_k: float, tap_short_k: float, step_h: float, ledger: Ledger) -> None:
    if room_short_k > _COMFORT_TOLERANCE_K:
        ledger.discomfort_kh += (room_short_k - _COMFORT_TOLERANCE_K) * step_h
        ledger.room_shortfall_strict_k2h += room_short_k**2 * step_h
    if room_short_k > _LAX_TOLERANCE_K:
        ledger.room_shortfall_k2h += room_short_k**2 * step_h
    if tap_short_k > _TAP_TOLERANCE_K:
        ledger.hot_water_shortfall_kh += tap_short_k * step_h


@entry_point
def run(job: Job) -> None:
    run_rows(step, job)


def build_parameters(scenario: Scenario) -> Parameters:
    step_s, store = scenario.simulation.step_s, scenario.tank
    heating_port = tank.port(store.nodes, store.heating_inlet_height, store.heating_outlet_height)
    house = building.build(scenario.building, step_s)
    room_k_w = building.step_response_k_w(house, scenario.heating.radiant_share)
    return Parameters(
        step_s=step_s,
        radiant_gains_share=scenario.occupants.radiant_share,
        tank=tank.build(store, step_s),
        collector=collector.build(scenario.collector, store.nodes, step_s),
        boiler=boiler.build(scenario.boiler, store.nodes, step_s),
        boiler_control=boiler_control.build(scenario),
        fuel_cell=fuel_cell.build(scenario.fuel_cell, store.nodes, step_s),
        heaters=heaters.build(scenario.heaters, store.nodes, step_s),
        station=fresh_water.build(scenario.hot_water, store.nodes, step_s),
        emitter=emitter.build(scenario.heating, heating_port, step_s, room_k_w),
        building=house,
        electrical=electricity.build(scenario),
    )


def resting_state(p: Parameters, room_c: float, fuel_cell_w: float) -> State:
    """Return a house at one temperature throughout, with all pumps off and an empty battery."""
    return State(
        collector=collector.State(mean_c=room_c, pump=0),
        boiler_control=boiler_control.State(hot_water_call=0, heating_call=0),
        fuel_cell=fuel_cell.State(power_w=fuel_cell_w),
        emitter=emitter.State(mean_c=room_c, pump=0, integral=0),
        building=building.State(masses_c=np.full(building.MASSES, room_c)),
        battery=battery.State(charge_j=p.electrical.battery.empty_j),
    )


def _stored_kwh(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    masses_j = (states["building"]["masses_c"] * p["building"]["capacities_j_k"]).sum(axis=-1)
    emitter_j = states["emitter"]["mean_c"] * p["emitter"]["capacity_j_k"]
    return {
        "tank": nodes.sum(axis=-1) * (p["tank"]["node_j_k"] * KWH_PER_J),
        "building": (masses_j + emitter_j) * KWH_PER_J,
        "battery": states["battery"]["charge_j"] * KWH_PER_J,
    }


def _readings(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    return {
        "room_c": states["building"]["masses_c"][..., building.AIR],
        "emitter_c": states["emitter"]["mean_c"],
        "collector_c": states["collector"]["mean_c"],
        "battery_soc": states["battery"]["charge_j"] / p["electrical"]["battery"]["capacity_j"],
        "tank_c": nodes,
    }


WIRING = Wiring(run, State, Now, Command, Ledger, _stored_kwh, _readings, build_parameters)
