"""An array's power, and its inverter.

The CEC single-diode model (De Soto et al., 2006; Dobos, 2012) at the cell temperature of Faiman
(2008). The inverter is a constant efficiency and a limit.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from whitebox_mpc.plant.equipment.pv.diode import max_power_w
from whitebox_mpc.plant.equipment.pv.modules import DIODE_PARAMETERS, cec_module
from whitebox_mpc.plant.equipment.pv.settings import PvSettings
from whitebox_mpc.plant.interface import InputError, Plane, Record, Weather, kernel
from whitebox_mpc.units import Floats

#: Faiman's loss of a module's heat, in still air and for each m/s.
_STILL_W_M2K, _PER_WIND = 25.0, 6.84


class Parameters(Record):
    step_s: float
    inverter_w: float
    inverter_efficiency: float


@kernel
def ac_w(p: Parameters, dc_w: float) -> float:
    return min(dc_w * p.inverter_efficiency, p.inverter_w)


def dc_power_w(pv: PvSettings, weather: Weather, albedo: float, key: str = "pv") -> Floats:
    """Return the array's power behind its tracker."""
    if not pv.enabled:
        return np.zeros(weather.timeline.size)
    sides_deg = (pv.azimuth_deg, (pv.azimuth_deg + 180) % 360)[: 1 + pv.both_sides]
    planes = (Plane.of(weather, pv.tilt_deg, side_deg, albedo) for side_deg in sides_deg)
    module = tuple(_module(pv.module, key)[name] for name in DIODE_PARAMETERS)
    module_w = np.mean([_module_power_w(module, plane, weather) for plane in planes], axis=0)
    return module_w * pv.modules * pv.tracker_efficiency


def peak_w(pv: PvSettings, key: str = "pv") -> float:
    return _module(pv.module, key)["STC"] * pv.modules if pv.enabled else 0.0


@lru_cache(maxsize=4)
def _module_power_w(row: tuple[float, ...], plane: Plane, weather: Weather) -> Floats:
    power_w, effective = np.zeros(weather.timeline.size), plane.on_cells
    cell_c = weather.temp_air_c + plane.total / (_STILL_W_M2K + _PER_WIND * weather.wind_m_s)
    lit, module = effective > 0.1, dict(zip(DIODE_PARAMETERS, row, strict=True))
    power_w[lit] = max_power_w(module, effective[lit], cell_c[lit])
    return power_w


def _module(name: str, key: str) -> Mapping[str, float]:
    try:
        return cec_module(name)
    except LookupError as error:
        raise InputError(f"{key}.module: pvlib's CEC table has no '{name}'. {error}") from None
