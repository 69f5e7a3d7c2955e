"""The PV/T-ice plant: two on/off units charge a buffer for two houses; the first also hot water."""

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
    ice_store,
    pvt,
    tank,
)
from whitebox_mpc.plant.loop import Job, run_rows
from whitebox_mpc.plant.records import PREFIXED, Record
from whitebox_mpc.plant.systems.heat_pump_base import observing
from whitebox_mpc.plant.systems.pvt_ice import sources
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.heat_pumps import SUPPLY_MARGIN_K
from whitebox_mpc.units import KWH_PER_J, Floats

#: The values of the command `first`.
OFF, TO_BUFFER, TO_HOT_WATER = 0.0, 1.0, 2.0
#: The tanks stand in a plant room of this temperature (assumed).
PLANT_ROOM_C = 15.0


class Parameters(Record):
    takes_power: bool
    first: heat_pump.HeatPump
    second: heat_pump.HeatPump
    sources: sources.Sources
    buffer: buffer.Buffer
    hot_water: hot_water_store.Store
    second_house: house.House
    house: house.House
    grid: grid.Grid


class State(Record):
    first: heat_pump.State
    second: heat_pump.State
    sources: sources.State
    buffer: buffer.State
    hot_water: hot_water_store.State
    second_house: house.State
    house: house.State
    battery: battery.State


class Now(Record):
    outside: building.Outside
    second: Annotated[building.Outside, PREFIXED]
    grid: grid.Now
    #: With the cells at 25 °C.
    pv_dc_w: float
    pvt_sun_w_m2: float
    hot_water_w: float
    internal_gains_w: float
    second_internal_gains_w: float
    cold_water_c: float
    room_set_point_c: float


class Command(Record):
    """Whatever is commanded, the thermostats keep the tops of both tanks at their minimum."""

    first: float
    second: float
    first_supply_c: float
    second_supply_c: float
    #: In place of those four, for units that take only set points.
    buffer_set_c: float
    hot_water_boost: float


class Ledger(Record):
    heat_pump: Annotated[heat_pump.Ledger, PREFIXED]
    house: house.Ledger
    hot_water: hot_water_store.Ledger
    sources: sources.Ledger
    grid: grid.Ledger
    tank_loss_kwh: float


@kernel
def _charge_tanks(
    p: Parameters,
    state: State,
    heating: Floats,
    hot_water: Floats,
    curve_c: float,
    command: Command,
    ledger: heat_pump.Ledger,
) -> tuple[float, float]:
    """Run both units. Return the J of electricity and from the sources."""
    set_point_c = curve_c if p.takes_power else max(curve_c, command.buffer_set_c)
    called = buffer.hold(p.buffer, state.buffer, heating, set_point_c) > 0
    called_c = state.buffer.set_point + p.buffer.deadband_k + SUPPLY_MARGIN_K
    short_k = state.buffer.set_point - tank.read(p.buffer.sensor, heating)
    helps = called and short_k > (0.0 if state.first.modulation > 0 else 2 * p.buffer.deadband_k)
    boost = command.hot_water_boost > 0 and not p.takes_power
    hot_water_c = hot_water_store.wanted_supply_c(p.hot_water, state.hot_water, hot_water, boost)
    first_c, second_c = called_c * helps, called_c * called
    if p.takes_power:
        if not buffer.is_full(p.buffer, heating):
            first_c = max(first_c, command.first_supply_c * (command.first == TO_BUFFER))
            second_c = max(second_c, command.second_supply_c * command.second)
        if (
            command.first == TO_HOT_WATER
            and tank.read(p.hot_water.sensor, hot_water) < p.hot_water.max_c
        ):
            hot_water_c = max(hot_water_c, command.first_supply_c)

    if hot_water_c > 0:
        store, port, charged, first_c = p.hot_water.tank, p.hot_water.port, hot_water, hot_water_c
    else:
        store, port, charged = p.buffer.tank, p.buffer.port, heating
    brine_c = sources.brine_c(p.sources, state.sources)
    first_j, first_source_j = heat_pump.charge(
        p.first, state.first, store, port, charged, 1.0 * (first_c > 0), brine_c, first_c, ledger
    )
    store, port, wanted = p.buffer.tank, p.buffer.port, 1.0 * (second_c > 0)
    second_j, second_source_j = heat_pump.charge(
        p.second, state.second, store, port, heating, wanted, brine_c, second_c, ledger
    )
    return first_j + second_j, first_source_j + second_source_j


@kernel
def _heat_and_cool(
    p: Parameters,
    state: State,
    home: house.House,
    rooms: house.State,
    heating: Floats,
    scratch: Floats,
    outside: building.Outside,
    gains_w: float,
    schedule_c: float,
    ledger: Ledger,
) -> tuple[float, float]:
    """Advance one house. Return the J of its cooling, and of that pump."""
    cooling_j, pump_j = sources.cool(
        p.sources, state.sources, house.room_c(rooms), home.upper_c, ledger.sources
    )
    aim_c, curve_c = (
        schedule_c + home.margin_k,
        emitter.curve_supply_c(home.emitter.curve, outside.air_c),
    )
    emitted_w = house.draw_heat(home, rooms, p.buffer.tank, heating, aim_c, curve_c, ledger.house)
    house.advance(
        home, rooms, scratch, outside, emitted_w, gains_w, -cooling_j, schedule_c, ledger.house
    )
    return cooling_j, pump_j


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
    air_c, schedule_c = now.outside.air_c, now.room_set_point_c
    curve_c = max(
        emitter.curve_supply_c(p.house.emitter.curve, air_c),
        emitter.curve_supply_c(p.second_house.emitter.curve, air_c),
    )
    drive_j, drawn_j = _charge_tanks(
        p, state, heating, hot_water, curve_c, command, ledger.heat_pump
    )

    cooling_j = 0.0
    for first in (True, False):
        cooled_j, pump_j = _heat_and_cool(
            p,
            state,
            p.house if first else p.second_house,
            state.house if first else state.second_house,
            heating,
            scratch,
            now.outside if first else now.second,
            now.internal_gains_w if first else now.second_internal_gains_w,
            schedule_c,
            ledger,
        )
        cooling_j, drive_j = cooling_j + cooled_j, drive_j + pump_j
    lost_j = tank.conduct_and_lose(p.buffer.tank, heating, scratch, PLANT_ROOM_C)
    ledger.tank_loss_kwh += lost_j * KWH_PER_J
    hot_water_store.serve(
        p.hot_water,
        hot_water,
        scratch,
        now.hot_water_w,
        now.cold_water_c,
        PLANT_ROOM_C,
        ledger.hot_water,
    )

    dc_w = pvt.expose(
        p.sources.modules, state.sources.modules, now.pv_dc_w, now.pvt_sun_w_m2, air_c
    )
    drive_j += sources.supply(
        p.sources,
        state.sources,
        scratch,
        drawn_j,
        cooling_j,
        now.pvt_sun_w_m2,
        now.outside.ground_c,
        ledger.sources,
    )
    grid.dispatch(p.grid, state.battery, now.grid, dc_w, drive_j, 1.0, 1.0, ledger.grid)


@entry_point
def run(job: Job) -> None:
    run_rows(step, job)


def build_parameters(scenario: Scenario) -> Parameters:
    step_s, second = scenario.simulation.step_s, scenario.second_house
    return Parameters(
        takes_power=scenario.control.command_mode == "power",
        first=heat_pump.build(scenario.heat_pump, "heat_pump", step_s),
        second=heat_pump.build(scenario.second_heat_pump, "second_heat_pump", step_s),
        sources=sources.build(scenario),
        buffer=buffer.build(scenario.tank, scenario.buffer, step_s, lance=True),
        hot_water=hot_water_store.build(scenario.hot_water_tank, scenario.hot_water, step_s),
        house=house.build(scenario, scenario.building, scenario.heating, houses=2),
        second_house=house.build(scenario, second.building, second.heating, houses=2),
        grid=grid.build(scenario, pv_peak_w(scenario.pv)),
    )


def resting_state(p: Parameters, room_c: float) -> State:
    return State(
        first=heat_pump.at_rest(),
        second=heat_pump.at_rest(),
        sources=sources.after_a_summer(p.sources),
        buffer=buffer.idle(p.buffer),
        hot_water=hot_water_store.State(call=0),
        house=house.at(room_c),
        second_house=house.at(room_c),
        battery=battery.State(charge_j=p.grid.battery.empty_j),
    )


def _stored_kwh(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    stored = observing.stored_kwh(p, states, nodes)
    ice_j = states["sources"]["ice"]["enthalpy_k"] * p["sources"]["ice"]["water_j_k"]
    both_kwh = stored["building"] + house.stored_kwh(p["second_house"], states["second_house"])
    return stored | {"building": both_kwh, "ice": ice_j * KWH_PER_J}


def _readings(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    return (
        observing.readings(p, states, nodes)
        | house.readings(states["second_house"], "second_")
        | ice_store.readings(states["sources"]["ice"])
        | {
            "pvt_c": states["sources"]["modules"]["mean_c"],
            "earth_tubes_c": ground_loop.wall_reading_c(states["sources"]["tubes"]),
        }
    )


WIRING = Wiring(run, State, Now, Command, Ledger, _stored_kwh, _readings, build_parameters)
