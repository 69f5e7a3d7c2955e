"""One heat capacity, whose temperature sets the electric yield.

An energy balance of our own, with a constant loss coefficient and a yield linear in temperature.
"""

from whitebox_mpc.plant.equipment.pvt.settings import PvtSettings
from whitebox_mpc.plant.interface import Record, kernel, lanes
from whitebox_mpc.units import KILO

_RATED_CELL_C = 25.0


class Parameters(Record):
    absorbing_m2: float
    yield_per_k: float
    loss_w_k: float
    #: Heat capacity over the step, and that with the loss.
    inertia_w_k: float
    holding_w_k: float
    #: From the temperature that they would reach without flow, to the brine.
    transfer_w_k: float
    pump_w: float
    min_sun_w_m2: float
    pump_on_k: float
    pump_off_k: float
    max_brine_c: float


class State(Record):
    mean_c: float
    pump: float


def build(settings: PvtSettings, modules: int, step_s: float) -> Parameters:
    """Without modules, there is one that passes nothing on."""
    area_m2 = settings.module_m2 * max(modules, 1)
    inertia_w_k = settings.capacity_kj_m2k * KILO * area_m2 / step_s
    holding_w_k = inertia_w_k + settings.loss_w_m2k * area_m2
    transfer_w_k = settings.transfer_w_m2k * settings.module_m2 * modules
    return Parameters.of(
        settings,
        absorbing_m2=settings.absorptance * area_m2,
        loss_w_k=settings.loss_w_m2k * area_m2,
        inertia_w_k=inertia_w_k,
        holding_w_k=holding_w_k,
        transfer_w_k=transfer_w_k * holding_w_k / (transfer_w_k + holding_w_k),
        pump_w=settings.pump_w * (modules > 0),
    )


@kernel
def expose(p: Parameters, state: State, rated_dc_w: float, sun_w_m2: float, air_c: float) -> float:
    """Advance by one implicit step without flow. Return the DC power.

    `rated_dc_w` is what this sun would give with the cells at 25 °C.
    """
    dc_w = rated_dc_w * max(1 - p.yield_per_k * (state.mean_c - _RATED_CELL_C), 0.0)
    heat_w = max(p.absorbing_m2 * sun_w_m2 - dc_w, 0.0)
    state.mean_c = (p.inertia_w_k * state.mean_c + heat_w + p.loss_w_k * air_c) / p.holding_w_k
    return dc_w


@kernel
def switch_pump(p: Parameters, state: State, sun_w_m2: float, brine_c: float) -> None:
    running = state.mean_c - brine_c > (p.pump_off_k if state.pump else p.pump_on_k)
    running = sun_w_m2 >= p.min_sun_w_m2 and running and brine_c < p.max_brine_c
    state.pump = 1.0 if lanes.foreseen(running) else 0.0
