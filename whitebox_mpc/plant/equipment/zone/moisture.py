"""The water vapour in a zone, as one well-mixed store, and what a cold coil takes of it.

Furnishings and plaster enlarge the store by a factor, as in EnergyPlus' simplest model.
"""

import math
from typing import Any

import numpy as np

from whitebox_mpc.plant.equipment.zone.settings import Building
from whitebox_mpc.plant.interface import Cooling, Record, kernel
from whitebox_mpc.units import AIR_J_M3K, HOUR_S, KILO, MAGNUS, MAGNUS_C

_SATURATED_AT_0_C_PA = 611.2
#: At 24 °C.
_KG_M3PA, _LATENT_J_KG = 1 / (461.5 * 297.15), 2.45e6
#: Drying air by one pascal takes as much heat as cooling it by this.
_K_PER_PA = _KG_M3PA * _LATENT_J_KG / AIR_J_M3K
#: The room in which EN 14511 rates a unit: 27 °C, with 19 °C at the wet bulb.
RATED_ROOM_C, _RATED_DEW_POINT_C = 27.0, 14.7


class Parameters(Record):
    #: In one step: the share of the way to the outdoors, and what the occupants add.
    aired_share: float
    added_pa: float
    pa_per_j: float


class Coil(Record):
    """Air leaves it on the straight line towards saturation at its surface."""

    surface_c: float
    surface_pa: float


def build(house: Building, cooling: Cooling, step_s: float) -> Parameters:
    kg_pa = cooling.moisture_buffer * house.air_volume_m3 * _KG_M3PA
    changes = (house.ventilation_per_h + house.infiltration_per_h) * step_s / HOUR_S
    return Parameters(
        aired_share=-math.expm1(-changes / cooling.moisture_buffer),
        added_pa=cooling.moisture_g_m2h / KILO * house.floor_area_m2 * step_s / HOUR_S / kg_pa,
        pa_per_j=1 / (kg_pa * _LATENT_J_KG),
    )


def _saturated_pa(temperature_c: float) -> float:
    return _SATURATED_AT_0_C_PA * math.exp(MAGNUS * temperature_c / (MAGNUS_C + temperature_c))


saturated_pa = kernel(_saturated_pa)


def rated_coil(sensible_share: float) -> Coil:
    """Return the coil that has this share in the rating's room."""
    from scipy.optimize import brentq  # slow to import, and only cooling needs it

    def excess(surface_c: float) -> float:
        dried_pa = _saturated_pa(_RATED_DEW_POINT_C) - _saturated_pa(surface_c)
        return 1 / (1 + _K_PER_PA * dried_pa / (RATED_ROOM_C - surface_c)) - sensible_share

    surface_c = brentq(excess, 0, _RATED_DEW_POINT_C + 1)
    return Coil(surface_c=surface_c, surface_pa=_saturated_pa(surface_c))


def first_pa() -> float:
    """Half saturated at 20 °C."""
    return 0.5 * _saturated_pa(20)


def dew_points_c(vapour_pa: Any) -> Any:
    logarithm = np.log(np.maximum(vapour_pa, 1.0) / _SATURATED_AT_0_C_PA)
    return MAGNUS_C * logarithm / (MAGNUS - logarithm)


dew_point_c = kernel(dew_points_c)


@kernel
def sensible_share(coil: Coil, room_c: float, vapour_pa: float) -> float:
    dried_k = _K_PER_PA * max(vapour_pa - coil.surface_pa, 0.0)
    return 1 / (1 + dried_k / max(room_c - coil.surface_c, 1.0))


@kernel
def advanced_pa(
    p: Parameters, vapour_pa: float, outdoor_dew_point_c: float, latent_j: float, room_c: float
) -> float:
    """What the room's air cannot hold condenses, and is lost."""
    vapour_pa += p.aired_share * (saturated_pa(outdoor_dew_point_c) - vapour_pa) + p.added_pa
    return min(max(vapour_pa - p.pa_per_j * latent_j, 0.0), saturated_pa(room_c))
