"""A building with its emitter, heated from a buffer, and the account of its comfort."""

from typing import Any

import numpy as np

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import building, emitter, tank
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario import building as settings
from whitebox_mpc.units import HOUR_S, KWH_PER_J, Floats


class House(Record):
    building: building.Building
    emitter: emitter.Emitter
    radiant_gains_share: float
    tolerance_k: float
    reserve_k: float
    upper_c: float
    overheating_c: float
    margin_k: float
    #: A step's weight in the comfort figures, which are means over the houses of a system.
    comfort_h: float


class State(Record):
    building: building.State
    emitter: emitter.State


class Ledger(Record):
    space_heating_kwh: float
    internal_gains_kwh: float
    solar_gains_kwh: float
    building_loss_kwh: float
    discomfort_kh: float
    #: How far the room dipped into the reserve, just above discomfort.
    reserve_used_kh: float
    too_warm_kh: float
    overheating_h: float
    #: The room's excess over the occupants' schedule.
    above_schedule_kh: float


def build(
    scenario: Scenario, envelope: settings.Building, heating: settings.Heating, houses: int = 1
) -> House:
    step_s, store, rooms = scenario.simulation.step_s, scenario.tank, scenario.rooms
    port = tank.port(store.nodes, store.heating_inlet_height, store.heating_outlet_height)
    zone = building.build(envelope, step_s)
    room_k_w = building.step_response_k_w(zone, heating.radiant_share)
    return House(
        building=zone,
        emitter=emitter.build(heating, port, step_s, room_k_w),
        radiant_gains_share=scenario.occupants.radiant_share,
        tolerance_k=rooms.tolerance_k,
        reserve_k=rooms.reserve_k,
        upper_c=rooms.upper_c,
        overheating_c=rooms.overheating_c,
        margin_k=rooms.margin_k,
        comfort_h=step_s / HOUR_S / houses,
    )


def at(room_c: float) -> State:
    return State(
        building=building.State(masses_c=np.full(building.MASSES, room_c)),
        emitter=emitter.State(mean_c=room_c, pump=0, integral=0),
    )


def stored_kwh(p: Any, states: Any) -> Floats:
    masses_j = (states["building"]["masses_c"] * p["building"]["capacities_j_k"]).sum(axis=-1)
    return (masses_j + states["emitter"]["mean_c"] * p["emitter"]["capacity_j_k"]) * KWH_PER_J


def readings(states: Any, prefix: str = "") -> dict[str, Floats]:
    return {
        f"{prefix}room_c": states["building"]["masses_c"][..., building.AIR],
        f"{prefix}emitter_c": states["emitter"]["mean_c"],
    }


@kernel
def room_c(state: State) -> float:
    return building.room_c(state.building)


@kernel
def draw_heat(
    p: House,
    state: State,
    store: tank.Tank,
    nodes: Floats,
    aim_c: float,
    supply_c: float,
    ledger: Ledger,
) -> float:
    """Let the room controller draw on the buffer. Return the W that the emitter gives off."""
    flow_w_k = emitter.control_flow_w_k(p.emitter, state.emitter, aim_c - room_c(state))
    drawn_j, emitted_w = emitter.heat_room(
        p.emitter, state.emitter, store, nodes, flow_w_k, supply_c, room_c(state)
    )
    ledger.space_heating_kwh += drawn_j * KWH_PER_J
    return emitted_w


@kernel
def advance(
    p: House,
    state: State,
    scratch: Floats,
    outside: building.Outside,
    emitted_w: float,
    internal_w: float,
    equipment_j: float,
    schedule_c: float,
    ledger: Ledger,
) -> None:
    """Advance by one step. `equipment_j` is what tanks lose to the rooms, less any cooling."""
    before_c, step_s = room_c(state), p.building.step_s
    gains_w = internal_w + equipment_j / step_s
    radiant_w = p.radiant_gains_share * gains_w + p.emitter.radiant_share * emitted_w
    sun_j, loss_j = building.advance(
        p.building, state.building, scratch, outside, gains_w + emitted_w - radiant_w, radiant_w
    )
    ledger.internal_gains_kwh += internal_w * step_s * KWH_PER_J
    ledger.solar_gains_kwh += sun_j * KWH_PER_J
    ledger.building_loss_kwh += loss_j * KWH_PER_J

    mean_c = 0.5 * (before_c + room_c(state))
    short_k = schedule_c - p.tolerance_k - mean_c
    ledger.discomfort_kh += max(short_k, 0.0) * p.comfort_h
    ledger.reserve_used_kh += min(max(short_k + p.reserve_k, 0.0), p.reserve_k) * p.comfort_h
    ledger.too_warm_kh += max(mean_c - p.upper_c, 0.0) * p.comfort_h
    ledger.overheating_h += p.comfort_h if mean_c > p.overheating_c else 0.0
    ledger.above_schedule_kh += (mean_c - schedule_c) * p.comfort_h
