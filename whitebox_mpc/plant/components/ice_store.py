"""A buried tank of water that may freeze: one enthalpy, and one mass of soil around it."""

from typing import Any

import numpy as np

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import ice
from whitebox_mpc.units import MEGA, Floats

_WATER_J_M3K = 4.2e6
#: The heat of fusion, and the heat capacity of ice, over the heat capacity of water.
FUSION_K, _ICE_CAPACITY = 333_500 / 4200, 0.5


class IceStore(Record):
    step_s: float
    water_j_k: float
    clean_k_w: float
    #: What the ice on the coil adds when all is frozen.
    ice_k_w: float
    wall_w_k: float
    soil_j_k: float
    soil_w_k: float


class State(Record):
    #: Heat above water at 0 °C, over the water's heat capacity. It is negative once there is ice.
    enthalpy_k: float
    soil_c: float


def build(store: ice.IceStore, step_s: float) -> IceStore:
    water_j_k, soil_j_k = store.volume_m3 * _WATER_J_M3K, store.soil_mj_k * MEGA
    # Held over a step, no coupling may carry a mass past the other side's temperature.
    most_w_k = min(_ICE_CAPACITY * water_j_k, soil_j_k) / step_s / 3
    clean_w_k = min(store.exchanger_w_k, most_w_k)
    return IceStore(
        step_s=step_s,
        water_j_k=water_j_k,
        clean_k_w=1 / clean_w_k,
        ice_k_w=max(1 / store.iced_exchanger_w_k - 1 / clean_w_k, 0),
        wall_w_k=min(store.wall_w_k, most_w_k),
        soil_j_k=soil_j_k,
        soil_w_k=min(store.soil_w_k, most_w_k),
    )


def readings(states: Any) -> dict[str, Floats]:
    enthalpy_k = states["enthalpy_k"]
    frozen_k = np.minimum(enthalpy_k + FUSION_K, 0)
    return {
        "ice_store_c": np.maximum(enthalpy_k, 0) + frozen_k / _ICE_CAPACITY,
        "ice_fraction": np.clip(-enthalpy_k / FUSION_K, 0, 1),
    }


@kernel
def water_c(state: State) -> float:
    return max(state.enthalpy_k, 0.0) + min(state.enthalpy_k + FUSION_K, 0.0) / _ICE_CAPACITY


@kernel
def exchanger_w_k(p: IceStore, state: State, freezing: bool) -> float:
    """Ice grows on the coil and insulates it. It also melts there first."""
    frozen = min(max(-state.enthalpy_k / FUSION_K, 0.0), 1.0) if freezing else 0.0
    return 1 / (p.clean_k_w + frozen * p.ice_k_w)


@kernel
def advance(p: IceStore, state: State, added_j: float, ground_c: float) -> float:
    """Advance by one step. Return the J that came through the wall."""
    wall_j = p.wall_w_k * (state.soil_c - water_c(state)) * p.step_s
    state.soil_c += (p.soil_w_k * (ground_c - state.soil_c) * p.step_s - wall_j) / p.soil_j_k
    state.enthalpy_k += (added_j + wall_j) / p.water_j_k
    return wall_j
