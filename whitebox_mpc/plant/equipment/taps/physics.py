"""Fresh-water station: a counterflow exchanger whose primary flow holds the tap temperature.

The logarithmic mean is approximated after Paterson (1984). At equal flows, the textbook
effectiveness-NTU relation holds.
"""

import math

from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import HotWater, Record, kernel
from whitebox_mpc.units import WATER_J_KGK, Floats

#: Such an exchanger is a mixing valve on a tank of drinking water.
_ENDLESS_W_K = 1e12


class Station(Record):
    step_s: float
    tap_c: float
    exchanger_w_k: float
    port: tank.Port


def build(settings: HotWater, nodes: int, step_s: float, is_direct: bool = False) -> Station:
    return Station(
        step_s=step_s,
        tap_c=settings.tap_c,
        exchanger_w_k=_ENDLESS_W_K if is_direct else settings.exchanger_w_k,
        port=tank.port(nodes, inlet_height=0, outlet_height=1),
    )


@kernel
def serve(
    p: Station, store: tank.Tank, nodes: Floats, demand_w: float, cold_c: float
) -> tuple[float, float]:
    """Return the J that left the tank, and by how many K the tap fell short.

    The primary flow is at most the tap's. If even that is too little, the tap runs cooler.
    """
    if demand_w <= 0:
        return 0.0, 0.0
    rise_k = p.tap_c - cold_c
    tap_w_k = demand_w / rise_k
    tap_kg = tap_w_k * (p.step_s / WATER_J_KGK)
    supply_c = tank.mean_outflow_c(store, p.port, nodes, tap_kg)
    hot_end_k = supply_c - p.tap_c
    log_mean_k = demand_w / p.exchanger_w_k
    if hot_end_k >= log_mean_k:
        # Paterson's (1984) approximation of the log mean, solved for the cold end.
        root = math.sqrt(3 * hot_end_k + 6 * log_mean_k) - 2 * math.sqrt(hot_end_k)
        power_w, cold_end_k = demand_w, max(root, 0.0) ** 2
    else:
        cold_end_k = max(supply_c - cold_c, 0.0) * tap_w_k / (tap_w_k + p.exchanger_w_k)
        power_w = cold_end_k * p.exchanger_w_k
    heat_j = tank.draw(
        store, p.port, nodes, cold_c + cold_end_k, power_w * p.step_s, tap_kg, math.nan
    )
    return heat_j, rise_k * (1 - heat_j * (1 / (demand_w * p.step_s)))
