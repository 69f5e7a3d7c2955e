"""The terraced plant: central units charge a buffer, which feeds the floors and the boosters."""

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
    ground_loop,
    heat_pump,
    hot_water_store,
    house,
    tank,
)
from whitebox_mpc.plant.loop import Job, run_rows
from whitebox_mpc.plant.records import PREFIXED, Record
from whitebox_mpc.plant.systems.heat_pump_base import observing
from whitebox_mpc.plant.systems.terraced import boosters, cascade
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.heat_pumps import MOST_DWELLINGS
from whitebox_mpc.units import KWH_PER_J, Floats

#: The floors get this much more than the heating curve for each kelvin of a raised set point.
_SUPPLY_PER_RAISE = 2.0


class Parameters(Record):
    takes_power: bool
    surplus_raise_k: float
    cascade: cascade.Cascade
    boreholes: ground_loop.GroundLoop
    buffer: buffer.Buffer
    boosters: boosters.Boosters
    hot_water: hot_water_store.Store
    house: house.House
    grid: grid.Grid


class State(Record):
    cascade: cascade.State
    boreholes: ground_loop.State
    buffer: buffer.State
    boosters: boosters.State
    house: house.State
    battery: battery.State


class Now(Record):
    outside: building.Outside
    grid: grid.Now
    pv_dc_w: float
    hot_water_w: Annotated[Floats, MOST_DWELLINGS]
    internal_gains_w: float
    cold_water_c: float
    room_set_point_c: float
    #: For planners without a building model, where it is to be learned; NaN otherwise.
    heat_load_w: float


class Command(Record):
    """Whatever is commanded, the thermostats keep the stores at their minimum."""

    #: Share of the capacity of all central units.
    modulation: float
    buffer_set_c: float
    #: Share of the boosters that charge to their maximum, the emptiest first.
    boosters: float
    room_raise_k: float
    #: Whether the PV surplus sets the four above.
    follow_pv: float


class Ledger(Record):
    booster: Annotated[heat_pump.Ledger, PREFIXED]
    heat_pump: Annotated[heat_pump.Ledger, PREFIXED]
    house: house.Ledger
    hot_water: hot_water_store.Ledger
    grid: grid.Ledger
    tank_loss_kwh: float


@kernel
def _follow_pv(
    p: Parameters, state: State, nodes: Floats, now: Now, brine_c: float
) -> tuple[float, float, float]:
    """Return the modulation, the buffer's set point and the raise that the surplus pays for."""
    surplus_w = grid.surplus_w(p.grid, now.grid, now.pv_dc_w)
    supply_c = tank.read(p.buffer.sensor, nodes)
    modulation = cascade.modulation_for(p.cascade, surplus_w, brine_c, supply_c)
    if modulation == 0:
        return 0.0, p.buffer.min_c, 0.0
    # Once full, it waits for the deadband like a thermostat.
    resting = cascade.modulation(p.cascade, state.cascade) == 0
    waits = resting and supply_c > p.buffer.max_c - 2 * p.buffer.deadband_k
    return 0.0 if waits else modulation, p.buffer.max_c, p.surplus_raise_k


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
    room_c = house.room_c(state.house)
    brine_c = ground_loop.brine_c(p.boreholes, state.boreholes, state.cascade.source_w)
    planned, set_point_c, raise_k = command.modulation, command.buffer_set_c, command.room_raise_k
    if command.follow_pv:
        planned, set_point_c, raise_k = _follow_pv(p, state, heating, now, brine_c)
    held = buffer.hold(p.buffer, state.buffer, heating, 0.0 if p.takes_power else set_point_c)
    obeyed = p.takes_power and not buffer.is_full(p.buffer, heating)
    modulation = max(cascade.obeyed(p.cascade, planned) * obeyed, held)

    central_j, source_j = cascade.charge(
        p.cascade, state.cascade, p.buffer, heating, modulation, brine_c, ledger.heat_pump
    )
    ground_loop.draw(p.boreholes, state.boreholes, scratch, source_j, now.outside.ground_c)

    boosted = round(command.boosters * p.boosters.count)
    if command.follow_pv:
        left_w = grid.surplus_w(p.grid, now.grid, now.pv_dc_w) - central_j / p.grid.step_s
        boosted = int(max(left_w, 0.0) / p.boosters.boost_w)
    boosters.choose(p.boosters, state.boosters, p.hot_water, hot_water, scratch, boosted)
    boosters_j = boosters.charge(
        p.boosters, state.boosters, p.hot_water, hot_water, p.buffer, heating, ledger.booster
    )
    drives_j = central_j + boosters_j
    grid.dispatch(p.grid, state.battery, now.grid, now.pv_dc_w, drives_j, 1.0, 1.0, ledger.grid)

    aim_c = now.room_set_point_c + p.house.margin_k + raise_k
    supply_c = emitter.curve_supply_c(p.house.emitter.curve, now.outside.air_c)
    supply_c += _SUPPLY_PER_RAISE * raise_k
    emitted_w = house.draw_heat(
        p.house, state.house, p.buffer.tank, heating, aim_c, supply_c, ledger.house
    )
    lost_j = tank.conduct_and_lose(p.buffer.tank, heating, scratch, room_c)
    ledger.tank_loss_kwh += lost_j * KWH_PER_J
    for dwelling in range(p.boosters.count):
        lost_j += hot_water_store.serve(
            p.hot_water,
            boosters.tank_of(p.hot_water, hot_water, dwelling),
            scratch,
            now.hot_water_w[dwelling],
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
        now.room_set_point_c,
        ledger.house,
    )


@entry_point
def run(job: Job) -> None:
    run_rows(step, job)


def build_parameters(scenario: Scenario) -> Parameters:
    step_s = scenario.simulation.step_s
    return Parameters(
        takes_power=scenario.control.command_mode == "power",
        surplus_raise_k=scenario.rooms.surplus_raise_k,
        cascade=cascade.build(scenario),
        boreholes=ground_loop.build(scenario.boreholes, step_s),
        buffer=buffer.build(scenario.tank, scenario.buffer, step_s),
        boosters=boosters.build(scenario),
        hot_water=hot_water_store.build(scenario.hot_water_tank, scenario.hot_water, step_s),
        house=house.build(scenario, scenario.building, scenario.heating),
        grid=grid.build(scenario, pv_peak_w(scenario.pv)),
    )


def resting_state(p: Parameters, room_c: float) -> State:
    return State(
        cascade=cascade.at_rest(),
        boreholes=ground_loop.undisturbed(p.boreholes),
        buffer=buffer.idle(p.buffer),
        boosters=boosters.at_rest(),
        house=house.at(room_c),
        battery=battery.State(charge_j=p.grid.battery.empty_j),
    )


def _readings(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    drop_k = states["cascade"]["source_w"] / p["boreholes"]["brine_w_k"]
    modulations = states["cascade"]["units"]["modulation"]
    return observing.readings(p, states, nodes) | {
        "modulation": modulations.sum(axis=-1) / p["cascade"]["count"],
        "brine_c": ground_loop.wall_reading_c(states["boreholes"]) - drop_k,
    }


WIRING = Wiring(run, State, Now, Command, Ledger, observing.stored_kwh, _readings, build_parameters)
