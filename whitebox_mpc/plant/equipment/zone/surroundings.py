"""The series of `building.Outside`: the weather as one house meets it.

The sky is that of Perez et al. (1990), and the glass has the incidence modifier of Souka and Safwat
(1966). The ground's wave is assumed.
"""

import numpy as np

from whitebox_mpc.plant.equipment.zone.envelope import facade_areas_m2
from whitebox_mpc.plant.equipment.zone.elements import Floor
from whitebox_mpc.plant.equipment.zone.settings import Building
from whitebox_mpc.plant.interface import Plane, Weather
from whitebox_mpc.units import Floats


def outside_series(house: Building, weather: Weather, albedo: float) -> dict[str, Floats]:
    def plane(tilt_deg: float, turn_deg: float) -> Plane:
        return Plane.of(weather, tilt_deg, (house.azimuth_deg + turn_deg) % 360, albedo)

    facades = [plane(90, turn_deg) for turn_deg in (0, 90, 180, 270)]
    walls_m2, windows_m2 = facade_areas_m2(house.wall), facade_areas_m2(house.windows)
    dark, b0 = 0 * weather.ghi_w_m2, house.windows.incidence_b0
    on_walls_w = sum((m2 * side.total for m2, side in zip(walls_m2, facades, strict=True)), dark)
    on_glass_w = sum(
        (m2 * side.behind_glass(b0) for m2, side in zip(windows_m2, facades, strict=True)),
        dark,
    )
    south_roof, north_roof = (plane(house.roof.tilt_deg, turn_deg) for turn_deg in (0, 180))
    return {
        "air_c": weather.temp_air_c,
        "ground_c": _ground_c(house.floor, weather.temp_air_c),
        "sky_deficit_k": weather.sky_deficit_k,
        "wall_sun_w_m2": on_walls_w / (sum(walls_m2) or 1),
        "roof_sun_w_m2": (south_roof.total + north_roof.total) / 2,
        "window_sun_w": on_glass_w * house.windows.g_value * house.windows.glazed_share,
    }


def _ground_c(floor: Floor, air_c: Floats) -> Floats:
    """Return the ground under a slab: the air's annual wave, damped and delayed."""
    phase = 2 * np.pi * np.arange(air_c.size) / air_c.size
    wave = 2 * np.mean(air_c * np.exp(-1j * phase))
    late = np.exp(1j * (phase - 2 * np.pi * floor.ground_lag_months / 12))
    return air_c.mean() + floor.ground_swing * np.real(wave * late)
