"""One on/off heat pump in each dwelling, which lifts the buffer's heat into a hot-water tank."""

from typing import Annotated

import numpy as np

from whitebox_mpc.plant.compiler import kernel, template
from whitebox_mpc.plant.components import buffer, heat_pump, hot_water_store, tank
from whitebox_mpc.plant.components.performance_map import performance_map
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.heat_pumps import MOST_DWELLINGS
from whitebox_mpc.units import KWH_PER_J, WATER_J_KGK, Floats

#: A booster that runs counts as this much emptier, so that it keeps its turn.
_TURN_K = 10.0
#: The source water returns this much colder than it was mixed to (assumed).
_SOURCE_SPREAD_K = 5.0


class Boosters(Record):
    unit: heat_pump.HeatPump
    count: int
    most_source_c: float
    source_port: tank.Port
    #: The electricity of one during a boost.
    boost_w: float


class State(Record):
    units: Annotated[list[heat_pump.State], MOST_DWELLINGS]
    thermostats: Annotated[list[hot_water_store.State], MOST_DWELLINGS]
    #: Whether each tank has the high set point.
    boosted: Annotated[Floats, MOST_DWELLINGS]


def build(scenario: Scenario) -> Boosters:
    source_c = scenario.terrace.booster_source_c
    performance = performance_map(scenario.booster, False, "booster")
    heat_w, cop = performance.at(source_c, scenario.hot_water_tank.max_c)
    return Boosters(
        unit=heat_pump.build(scenario.booster, "booster", scenario.simulation.step_s),
        count=scenario.terrace.dwellings,
        most_source_c=source_c,
        source_port=tank.port(scenario.tank.nodes, inlet_height=0, outlet_height=1),
        boost_w=float(heat_w / cop),
    )


def at_rest() -> State:
    return State(
        units=[heat_pump.at_rest()] * MOST_DWELLINGS,
        thermostats=[hot_water_store.State(call=0)] * MOST_DWELLINGS,
        boosted=np.zeros(MOST_DWELLINGS),
    )


@template
def tank_of(store: hot_water_store.Store, all_nodes: Floats, dwelling: int) -> Floats:
    return all_nodes[dwelling * store.nodes : (dwelling + 1) * store.nodes]


@kernel
def choose(
    p: Boosters,
    state: State,
    store: hot_water_store.Store,
    all_nodes: Floats,
    scratch: Floats,
    boosted: int,
) -> None:
    """Give the high set point to so many tanks, the coldest first."""
    if boosted <= 0 or boosted >= p.count:
        for dwelling in range(p.count):
            state.boosted[dwelling] = 1.0 if boosted > 0 else 0.0
        return
    for dwelling in range(p.count):
        sensor_c = tank.read(store.sensor, tank_of(store, all_nodes, dwelling))
        scratch[dwelling] = sensor_c - _TURN_K * state.thermostats[dwelling].call
    for dwelling in range(p.count):
        ahead = 0
        for other in range(p.count):
            tie = scratch[other] == scratch[dwelling] and other < dwelling
            ahead += 1 if scratch[other] < scratch[dwelling] or tie else 0
        state.boosted[dwelling] = 1.0 if ahead < boosted else 0.0


@kernel
def charge(
    p: Boosters,
    state: State,
    store: hot_water_store.Store,
    all_nodes: Floats,
    source: buffer.Buffer,
    source_nodes: Floats,
    ledger: heat_pump.Ledger,
) -> float:
    """Run one step. Return the J of electricity."""
    source_c = min(tank.outlet_c(p.source_port, source_nodes), p.most_source_c)
    drive_j = wanted_j = 0.0
    for dwelling in range(p.count):
        nodes, unit = tank_of(store, all_nodes, dwelling), state.units[dwelling]
        supply_c = hot_water_store.wanted_supply_c(
            store, state.thermostats[dwelling], nodes, state.boosted[dwelling] > 0
        )
        wanted = 1.0 if supply_c > 0 else 0.0
        electric_j, source_j = heat_pump.charge(
            p.unit, unit, store.tank, store.port, nodes, wanted, source_c, supply_c, ledger
        )
        drive_j, wanted_j = drive_j + electric_j, wanted_j + source_j
    if wanted_j <= 0:
        return drive_j
    most_kg = wanted_j / WATER_J_KGK
    return_c = source_c - _SOURCE_SPREAD_K
    drawn_j = -tank.exchange(source.tank, p.source_port, source_nodes, return_c, -wanted_j, most_kg)
    # What an exhausted buffer did not give came from the compressors.
    ledger.source_kwh -= (wanted_j - drawn_j) * KWH_PER_J
    ledger.drive_kwh += (wanted_j - drawn_j) * KWH_PER_J
    return drive_j + wanted_j - drawn_j
