"""A modulating condensing gas boiler with a fixed flow.

A steady energy balance. The efficiency's linear rise below the dew point is assumed.
"""

from whitebox_mpc.plant.equipment.boiler.settings import BoilerSettings
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import Record, kernel
from whitebox_mpc.units import HOUR_S, WATER_J_KGK, Floats


class Boiler(Record):
    step_s: float
    power_w: float
    turndown: float
    step_kg: float
    flow_w_k: float
    efficiency: float
    condensing_gain: float
    dew_point_c: float
    condensing_range_k: float
    port: tank.Port
    combi_loss_w: float


def build(settings: BoilerSettings, nodes: int, step_s: float) -> Boiler:
    flow_kg_s = settings.flow_kg_h / HOUR_S
    return Boiler.of(
        settings,
        step_s=step_s,
        step_kg=flow_kg_s * step_s,
        flow_w_k=flow_kg_s * WATER_J_KGK,
        condensing_range_k=settings.dew_point_c - settings.full_condensation_c,
        port=tank.port(nodes, *settings.heights, settings.lance),
    )


@kernel
def _efficiency(p: Boiler, return_c: float) -> float:
    condensing = min(max((p.dew_point_c - return_c) / p.condensing_range_k, 0.0), 1.0)
    return p.efficiency + p.condensing_gain * condensing


@kernel
def combi_gas_j(p: Boiler, taps_j: float) -> float:
    """Against cold water it condenses in full."""
    return taps_j / (p.efficiency + p.condensing_gain) + p.combi_loss_w * p.step_s


@kernel
def follow(
    p: Boiler, store: tank.Tank, port: tank.Port, nodes: Floats, measured_w: float, is_gas: bool
) -> tuple[float, float]:
    """Burn at a measured heat or gas input. Return the heat and the gas, both in J."""
    efficiency = _efficiency(p, tank.mean_outflow_c(store, port, nodes, p.step_kg))
    wanted_j = measured_w * p.step_s * (efficiency if is_gas else 1.0)
    heat_j = tank.pour(store, port, nodes, wanted_j, p.step_kg, 0.0)
    return heat_j, heat_j / efficiency


@kernel
def burn_at(
    p: Boiler,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    supply_c: float,
    cap: float,
    urgent: bool,
) -> tuple[float, float]:
    """Heat towards `supply_c` with at most the share `cap` of full power.

    Return the heat and the gas, both in J. The burner cannot go below its turndown: it stays
    off under a lower cap, and overshoots a set point that needs less. If `urgent`, the flow
    is throttled so that the outlet reaches the set point even from a cold return.
    """
    if cap < p.turndown:
        return 0.0, 0.0
    return_c = tank.mean_outflow_c(store, port, nodes, p.step_kg)
    if return_c >= supply_c:
        return 0.0, 0.0
    needed_w = p.flow_w_k * (supply_c - return_c)
    power_w = min(max(needed_w, p.turndown * p.power_w), cap * p.power_w)
    outlet_c = min(return_c + power_w * (1 / p.flow_w_k), tank.BOILING_C)
    if urgent:
        outlet_c = max(outlet_c, supply_c)
    heat_j = tank.charge(store, port, nodes, outlet_c, power_w * p.step_s, p.step_kg, return_c)
    return heat_j, heat_j / _efficiency(p, return_c)


@kernel
def burn(
    p: Boiler, store: tank.Tank, nodes: Floats, supply_c: float, cap: float, urgent: bool
) -> tuple[float, float]:
    """The same through its own port."""
    return burn_at(p, store, p.port, nodes, supply_c, cap, urgent)
