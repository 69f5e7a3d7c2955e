"""A ramp, an efficiency curve, and heat recovery into a tank.

These are interpolated settings, after no published model of a stack.
"""

from typing import Annotated

from whitebox_mpc.plant.equipment.fuel_cell.settings import MOST_CURVE_POINTS, FuelCellSettings
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import Record, kernel, lanes, padded
from whitebox_mpc.units import HOUR_S, WATER_J_KGK, Floats


class Parameters(Record):
    step_s: float
    ramp_per_step_w: float
    curve_w: Annotated[Floats, MOST_CURVE_POINTS]
    curve_efficiency: Annotated[Floats, MOST_CURVE_POINTS]
    heat_ratio: float
    #: The ratio falls by `derating_per_k` of itself for each kelvin of return above this.
    cold_return_c: float
    derating_per_k: float
    step_kg: float
    flow_w_k: float
    port: tank.Port


class State(Record):
    power_w: float


def build(settings: FuelCellSettings, nodes: int, step_s: float) -> Parameters:
    curve_w, efficiencies = zip(*settings.efficiency_curve, strict=True)
    fixed = settings.heat_model == "ratio"
    flow_kg_s = settings.flow_kg_h / HOUR_S
    return Parameters(
        step_s=step_s,
        ramp_per_step_w=settings.ramp_w_min * step_s / 60,
        curve_w=padded(curve_w, MOST_CURVE_POINTS),
        curve_efficiency=padded(efficiencies, MOST_CURVE_POINTS),
        heat_ratio=settings.heat_ratio if fixed else settings.cold_return_heat_ratio,
        cold_return_c=settings.cold_return_c,
        derating_per_k=0.0 if fixed else 1 / (settings.no_heat_return_c - settings.cold_return_c),
        step_kg=flow_kg_s * step_s,
        flow_w_k=flow_kg_s * WATER_J_KGK,
        port=tank.port(nodes, settings.inlet_height, settings.outlet_height, settings.lance),
    )


@kernel
def ramp(p: Parameters, state: State, set_point_w: float) -> float:
    """Move towards the set point. Return the mean electrical power over the step."""
    if lanes.foreseen(set_point_w == state.power_w):
        return set_point_w
    change_w = min(max(set_point_w - state.power_w, -p.ramp_per_step_w), p.ramp_per_step_w)
    state.power_w += change_w
    return state.power_w - 0.5 * change_w * abs(change_w) * (1 / p.ramp_per_step_w)


@kernel
def gas_w(p: Parameters, power_w: float) -> float:
    """Return the gas input, with the efficiency linear between the curve's points."""
    efficiency = p.curve_efficiency[0]
    for i in range(1, MOST_CURVE_POINTS):
        width_w = p.curve_w[i] - p.curve_w[i - 1]
        if power_w <= p.curve_w[i - 1] or width_w == 0:
            break
        share = min((power_w - p.curve_w[i - 1]) / width_w, 1.0)
        efficiency += share * (p.curve_efficiency[i] - p.curve_efficiency[i - 1])
    return power_w / efficiency


@kernel
def recover_heat(p: Parameters, store: tank.Tank, nodes: Floats, power_w: float) -> float:
    """Return the J that reached the tank. What would boil it leaves with the exhaust."""
    if power_w <= 0:
        return 0.0
    return_c = tank.mean_outflow_c(store, p.port, nodes, p.step_kg)
    derating = min(lanes.at_least(return_c - p.cold_return_c, 0.0) * p.derating_per_k, 1.0)
    heat_w = power_w * p.heat_ratio * (1 - derating)
    outlet_c = min(return_c + heat_w * (1 / p.flow_w_k), tank.BOILING_C)
    return tank.charge(store, p.port, nodes, outlet_c, heat_w * p.step_s, p.step_kg, return_c)
