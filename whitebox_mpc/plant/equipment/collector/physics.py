"""The one-node collector of ISO 9806, and its counterflow exchanger.

Of the standard's terms it has the optical gain, the linear and quadratic loss and the capacity.
The exchanger is the textbook effectiveness-NTU relation for equal flows.
"""

from whitebox_mpc.plant.equipment.collector.settings import CollectorSettings
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import Record, kernel
from whitebox_mpc.units import HOUR_S, KILO, Floats

#: The tank's bottom only ever approaches the cut-out, so this near counts as reached.
_CUT_OUT_REACHED_K = 0.5
_ANY_MASS_KG = 1e12


class Parameters(Record):
    step_s: float
    optical_m2: float
    a1_w_k: float
    a2_w_k2: float
    #: Heat capacity over the step.
    inertia_w_k: float
    flow_w_k: float
    #: From the collector's mean temperature to the bottom of the tank, while the pump runs.
    transfer_w_k: float
    pump_on_k: float
    pump_off_k: float
    cut_out_c: float
    port: tank.Port


class State(Record):
    mean_c: float
    pump: float


def build(settings: CollectorSettings, nodes: int, step_s: float) -> Parameters:
    area_m2 = settings.area_m2
    flow_w_k = settings.flow_kg_hm2 * area_m2 / HOUR_S * settings.fluid_kj_kgk * KILO
    # Counterflow, with the rising tank water taken to match the loop's capacity flow.
    effectiveness = settings.exchanger_w_k / (settings.exchanger_w_k + flow_w_k)
    return Parameters.of(
        settings,
        step_s=step_s,
        optical_m2=settings.peak_efficiency * area_m2,
        a1_w_k=settings.a1_w_m2k * area_m2,
        a2_w_k2=settings.a2_w_m2k2 * area_m2,
        inertia_w_k=settings.capacity_kj_m2k * KILO * area_m2 / step_s,
        flow_w_k=flow_w_k,
        transfer_w_k=flow_w_k / (1 / effectiveness - 0.5) if settings.enabled else 0.0,
        port=tank.port(nodes, inlet_height=1, outlet_height=0),
    )


@kernel
def charge(
    p: Parameters, state: State, store: tank.Tank, nodes: Floats, sun_w_m2: float, air_c: float
) -> float:
    """Advance ISO 9806's balance by one implicit step. Return the J that reached the tank."""
    loss_w_k = p.a1_w_k + p.a2_w_k2 * max(state.mean_c - air_c, 0.0)
    holding_w_k = p.inertia_w_k + loss_w_k
    idle_c = (
        p.inertia_w_k * state.mean_c + p.optical_m2 * sun_w_m2 + loss_w_k * air_c
    ) / holding_w_k
    bottom_c = tank.outlet_c(p.port, nodes)
    lead_k = idle_c - bottom_c
    running = lead_k > (p.pump_off_k if state.pump else p.pump_on_k)
    running = running and bottom_c < p.cut_out_c - _CUT_OUT_REACHED_K
    state.pump = 1.0 if running else 0.0
    state.mean_c = idle_c
    if not running:
        return 0.0
    power_w = lead_k * (p.transfer_w_k * holding_w_k / (p.transfer_w_k + holding_w_k))
    release_c = min(bottom_c + power_w * (1 / p.flow_w_k), p.cut_out_c)
    heat_j = tank.exchange(store, p.port, nodes, release_c, power_w * p.step_s, _ANY_MASS_KG)
    state.mean_c -= heat_j / (p.step_s * holding_w_k)
    return heat_j
