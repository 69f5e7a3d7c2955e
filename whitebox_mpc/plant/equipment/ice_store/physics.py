"""Water that may freeze, as one enthalpy, and one mass of soil around it.

An energy balance with latent heat, of our own. The coil's resistance under ice is assumed.
"""

import numpy as np

from whitebox_mpc.plant.equipment.ice_store.settings import IceStoreSettings
from whitebox_mpc.plant.interface import Record, kernel, lanes
from whitebox_mpc.units import MEGA, Floats

_WATER_J_M3K = 4.2e6
#: The heat of fusion, and the heat capacity of ice, over the heat capacity of water.
FUSION_K, _ICE_CAPACITY = 333_500 / 4200, 0.5


class Parameters(Record):
    step_s: float
    water_j_k: float
    clean_k_w: float
    #: What the ice on the coil adds when all is frozen.
    ice_k_w: float
    wall_w_k: float
    soil_j_k: float
    soil_w_k: float
    regenerate_to_c: float
    cooling_w_k: float
    cooling_supply_c: float
    cooling_pump_w: float


class State(Record):
    #: Heat above water at 0 °C, over the water's heat capacity. It is negative once there is ice.
    enthalpy_k: float
    soil_c: float


def build(store: IceStoreSettings, step_s: float) -> Parameters:
    water_j_k, soil_j_k = store.volume_m3 * _WATER_J_M3K, store.soil_mj_k * MEGA
    # Held over a step, no coupling may carry a mass past the other side's temperature.
    most_w_k = min(_ICE_CAPACITY * water_j_k, soil_j_k) / step_s / 3
    clean_w_k = min(store.exchanger_w_k, most_w_k)
    return Parameters.of(
        store,
        step_s=step_s,
        water_j_k=water_j_k,
        clean_k_w=1 / clean_w_k,
        ice_k_w=max(1 / store.iced_exchanger_w_k - 1 / clean_w_k, 0),
        wall_w_k=min(store.wall_w_k, most_w_k),
        soil_j_k=soil_j_k,
        soil_w_k=min(store.soil_w_k, most_w_k),
    )


def temperature_c(enthalpy_k: Floats) -> Floats:
    return np.maximum(enthalpy_k, 0) + np.minimum(enthalpy_k + FUSION_K, 0) / _ICE_CAPACITY


def ice_fraction(enthalpy_k: Floats) -> Floats:
    return np.clip(-enthalpy_k / FUSION_K, 0, 1)


@kernel
def water_c(state: State) -> float:
    return max(state.enthalpy_k, 0.0) + min(state.enthalpy_k + FUSION_K, 0.0) / _ICE_CAPACITY


@kernel
def exchanger_w_k(p: Parameters, state: State, freezing: bool) -> float:
    """Ice grows on the coil and insulates it. It also melts there first."""
    frozen = min(max(-state.enthalpy_k / FUSION_K, 0.0), 1.0) if lanes.foreseen(freezing) else 0.0
    return 1 / (p.clean_k_w + frozen * p.ice_k_w)


@kernel
def advance(p: Parameters, state: State, added_j: float, ground_c: float) -> float:
    """Advance by one step. Return the J that came through the wall."""
    wall_j = p.wall_w_k * (state.soil_c - water_c(state)) * p.step_s
    state.soil_c += (p.soil_w_k * (ground_c - state.soil_c) * p.step_s - wall_j) / p.soil_j_k
    state.enthalpy_k += (added_j + wall_j) * (1 / p.water_j_k)
    return wall_j


@kernel
def is_warm(p: Parameters, state: State) -> bool:
    return water_c(state) > p.regenerate_to_c


@kernel
def coil_w_k(
    p: Parameters, state: State, others_w_k: float, spare_w: float, is_guess: bool
) -> float:
    """Once it is regenerated, warm brine goes past it."""
    freezing = spare_w < water_c(state) * others_w_k
    is_open = freezing or is_guess or water_c(state) < p.regenerate_to_c
    return exchanger_w_k(p, state, freezing) if is_open else 0.0
