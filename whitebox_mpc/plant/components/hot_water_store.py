"""A hot-water tank with its thermostat and its fresh-water station."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import fresh_water, tank
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import equipment, heat_pumps
from whitebox_mpc.scenario.heat_pumps import SUPPLY_MARGIN_K
from whitebox_mpc.units import KWH_PER_J, Floats


class Store(Record):
    nodes: int
    port: tank.Port
    sensor: tank.Sensor
    tank: tank.Tank
    station: fresh_water.Station
    min_c: float
    max_c: float
    deadband_k: float


class State(Record):
    call: float


class Ledger(Record):
    hot_water_kwh: float
    unmet_hot_water_kwh: float
    hot_water_tank_loss_kwh: float


def build(store: heat_pumps.HotWaterTank, tap: equipment.HotWater, step_s: float) -> Store:
    return Store(
        tank=tank.build(store, step_s),
        nodes=store.nodes,
        port=tank.port(store.nodes, inlet_height=1, outlet_height=0),
        sensor=tank.sensor(store.nodes, store.sensor_height),
        station=fresh_water.build(tap, store.nodes, step_s),
        min_c=store.min_c,
        max_c=store.max_c,
        deadband_k=store.deadband_k,
    )


@kernel
def wanted_supply_c(p: Store, state: State, nodes: Floats, boost: bool) -> float:
    """Run the thermostat. Return the supply temperature that it asks for, or zero."""
    end_c = p.max_c if boost else p.min_c + p.deadband_k
    wanted = tank.read(p.sensor, nodes) < (end_c if state.call else end_c - p.deadband_k)
    state.call = 1.0 if wanted else 0.0
    return state.call * (end_c + SUPPLY_MARGIN_K)


@kernel
def serve(
    p: Store,
    nodes: Floats,
    scratch: Floats,
    demand_w: float,
    cold_c: float,
    surroundings_c: float,
    ledger: Ledger,
) -> float:
    """Serve the taps for one step. Return the J lost to the surroundings."""
    heat_j, _ = fresh_water.serve(p.station, p.tank, nodes, demand_w, cold_c)
    loss_j = tank.conduct_and_lose(p.tank, nodes, scratch, surroundings_c)
    ledger.hot_water_kwh += heat_j * KWH_PER_J
    ledger.unmet_hot_water_kwh += max(demand_w * p.station.step_s - heat_j, 0.0) * KWH_PER_J
    ledger.hot_water_tank_loss_kwh += loss_j * KWH_PER_J
    return loss_j
