"""The air-source plant: one unit charges a buffer, or by priority a hot-water tank."""

from typing import Annotated, Any

from whitebox_mpc.inputs.solar import pv_peak_w
from whitebox_mpc.plant.compiled import Wiring
from whitebox_mpc.plant.compiler import entry_point, kernel
from whitebox_mpc.plant.components import (
    battery,
    buffer,
    building,
    emitter,
    grid,
    heat_pump,
    hot_water_store,
    house,
    tank,
)
from whitebox_mpc.plant.loop import Job, run_rows
from whitebox_mpc.plant.records import PREFIXED, Record
from whitebox_mpc.plant.systems.heat_pump_base import observing
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import KWH_PER_J, Floats


class Parameters(Record):
    takes_power: bool
    has_hot_water: bool
    heat_pump: heat_pump.HeatPump
    buffer: buffer.Buffer
    hot_water: hot_water_store.Store
    house: house.House
    grid: grid.Grid


class State(Record):
    heat_pump: heat_pump.State
    buffer: buffer.State
    hot_water: hot_water_store.State
    house: house.State
    battery: battery.State


class Now(Record):
    outside: building.Outside
    grid: grid.Now
    pv_dc_w: float
    hot_water_w: float
    internal_gains_w: float
    cold_water_c: float
    room_set_point_c: float


class Command(Record):
    modulation: float
    buffer_set_c: float
    hot_water_boost: float
    battery_charge: float
    battery_discharge: float
    #: Whether a plan is in force. The room valve then stays open up to the comfort band's top.
    planned: float
    #: Whether the heating curve overrides a plan that lets the rooms use half of the reserve.
    safeguard: float


class Ledger(Record):
    heat_pump: Annotated[heat_pump.Ledger, PREFIXED]
    house: house.Ledger
    hot_water: hot_water_store.Ledger
    grid: grid.Ledger
    tank_loss_kwh: float


@kernel
def _heating_modulation(
    p: Parameters, state: State, nodes: Floats, command: Command, curve_c: float, cold: bool
) -> float:
    by_curve = not command.planned or (command.safeguard > 0 and cold)
    set_point_c = command.buffer_set_c if command.planned and not p.takes_power else p.buffer.min_c
    held = buffer.hold(p.buffer, state.buffer, nodes, max(set_point_c, curve_c * by_curve))
    if not (command.planned and p.takes_power):
        return held
    wanted = 0.0 if buffer.is_full(p.buffer, nodes) else command.modulation
    return max(heat_pump.obeyed(p.heat_pump, wanted), held * by_curve)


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
    heating, hot_water = nodes[: p.buffer.nodes], nodes[p.buffer.nodes :]
    air_c, room_c, schedule_c = now.outside.air_c, house.room_c(state.house), now.room_set_point_c
    curve_c = emitter.curve_supply_c(p.house.emitter.curve, air_c)
    cold = room_c < schedule_c - p.house.tolerance_k + 0.5 * p.house.reserve_k
    modulation = _heating_modulation(p, state, heating, command, curve_c, cold)
    hot_water_c = 0.0
    if p.has_hot_water:
        hot_water_c = hot_water_store.wanted_supply_c(
            p.hot_water, state.hot_water, hot_water, command.hot_water_boost > 0
        )

    if hot_water_c > 0:
        store, port, charged, modulation = p.hot_water.tank, p.hot_water.port, hot_water, 1.0
    else:
        store, port, charged = p.buffer.tank, p.buffer.port, heating
    drive_j, _ = heat_pump.charge(
        p.heat_pump,
        state.heat_pump,
        store,
        port,
        charged,
        modulation,
        air_c,
        hot_water_c,
        ledger.heat_pump,
    )
    grid.dispatch(
        p.grid,
        state.battery,
        now.grid,
        now.pv_dc_w,
        drive_j,
        command.battery_charge,
        command.battery_discharge,
        ledger.grid,
    )

    aim_c = max(p.house.upper_c, schedule_c) if command.planned else schedule_c + p.house.margin_k
    supply_c = p.buffer.max_c if command.planned else curve_c
    emitted_w = house.draw_heat(
        p.house, state.house, p.buffer.tank, heating, aim_c, supply_c, ledger.house
    )
    lost_j = tank.conduct_and_lose(p.buffer.tank, heating, scratch, room_c)
    ledger.tank_loss_kwh += lost_j * KWH_PER_J
    if p.has_hot_water:
        lost_j += hot_water_store.serve(
            p.hot_water,
            hot_water,
            scratch,
            now.hot_water_w,
            now.cold_water_c,
            room_c,
            ledger.hot_water,
        )
    house.advance(
        p.house,
        state.house,
        scratch,
        now.outside,
        emitted_w,
        now.internal_gains_w,
        lost_j,
        schedule_c,
        ledger.house,
    )


@entry_point
def run(job: Job) -> None:
    run_rows(step, job)


def has_hot_water(scenario: Scenario) -> bool:
    return scenario.hot_water.annual_kwh > 0 or scenario.hot_water.file is not None


def build_parameters(scenario: Scenario) -> Parameters:
    step_s = scenario.simulation.step_s
    return Parameters(
        takes_power=scenario.control.command_mode == "power",
        has_hot_water=has_hot_water(scenario),
        heat_pump=heat_pump.build(scenario.heat_pump, "heat_pump", step_s, uses_air=True),
        buffer=buffer.build(scenario.tank, scenario.buffer, step_s),
        hot_water=hot_water_store.build(scenario.hot_water_tank, scenario.hot_water, step_s),
        house=house.build(scenario, scenario.building, scenario.heating),
        grid=grid.build(scenario, pv_peak_w(scenario.pv)),
    )


def resting_state(p: Parameters, room_c: float) -> State:
    return State(
        heat_pump=heat_pump.at_rest(),
        buffer=buffer.idle(p.buffer),
        hot_water=hot_water_store.State(call=0),
        house=house.at(room_c),
        battery=battery.State(charge_j=p.grid.battery.empty_j),
    )


def _readings(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    return observing.readings(p, states, nodes) | {"modulation": states["heat_pump"]["modulation"]}


WIRING = Wiring(run, State, Now, Command, Ledger, observing.stored_kwh, _readings, build_parameters)
