"""Irradiance on planes and PV power, by pvlib."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.scenario.equipment import Photovoltaics
from whitebox_mpc.units import Floats

_CEC_PARAMETERS = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]


class Plane:
    """Irradiance in W/m² on a tilted plane, with the sky model of Perez et al. (1990)."""

    def __init__(
        self, weather: Weather, tilt_deg: float, azimuth_deg: float, albedo: float
    ) -> None:
        sun = (weather.zenith_deg, weather.azimuth_deg)
        sky = pvlib.irradiance.perez(
            tilt_deg,
            azimuth_deg,
            weather.dhi_w_m2,
            weather.dni_w_m2,
            weather.dni_extra_w_m2,
            *sun,
            pvlib.atmosphere.get_relative_airmass(np.minimum(weather.zenith_deg, 90)),
        )
        self.tilt_deg = tilt_deg
        self.incidence_deg: Floats = pvlib.irradiance.aoi(tilt_deg, azimuth_deg, *sun)
        self.beam = weather.dni_w_m2 * np.maximum(np.cos(np.radians(self.incidence_deg)), 0)
        self.sky: Floats = np.nan_to_num(sky)  # undefined in the dark
        self.ground: Floats = pvlib.irradiance.get_ground_diffuse(
            tilt_deg, weather.ghi_w_m2, albedo
        )

    @property
    def total(self) -> Floats:
        return self.beam + self.sky + self.ground

    @property
    def on_cells(self) -> Floats:
        return self.beam * pvlib.iam.physical(self.incidence_deg) + self.sky + self.ground

    def behind_glass(self, b0: float) -> Floats:
        """Return the irradiance at normal incidence that would pass as much through a cover."""
        diffuse = _diffuse_modifiers(self.tilt_deg, b0)
        return (
            self.beam * pvlib.iam.ashrae(self.incidence_deg, b0)
            + self.sky * diffuse["sky"]
            + self.ground * diffuse["ground"]
        )


@cache
def _diffuse_modifiers(tilt_deg: float, b0: float) -> dict[str, float]:
    return {
        region: pvlib.iam.marion_integrate(lambda aoi: pvlib.iam.ashrae(aoi, b0), tilt_deg, region)
        for region in ("sky", "ground")
    }


def pv_dc_power_w(pv: Photovoltaics, weather: Weather, albedo: float) -> Floats:
    """Return the array's power behind its tracker: the CEC single-diode model, Faiman's heating."""
    if not pv.enabled:
        return np.zeros(weather.timeline.size)
    sides_deg = (pv.azimuth_deg, (pv.azimuth_deg + 180) % 360)[: 1 + pv.both_sides]
    planes = (Plane(weather, pv.tilt_deg, side_deg, albedo) for side_deg in sides_deg)
    module_w = np.mean([_module_power_w(pv.module, plane, weather) for plane in planes], axis=0)
    return module_w * pv.modules * pv.tracker_efficiency


def pv_peak_w(pv: Photovoltaics) -> float:
    return float(_module(pv.module)["STC"]) * pv.modules if pv.enabled else 0.0


def _module_power_w(name: str, plane: Plane, weather: Weather) -> Floats:
    power_w = np.zeros(weather.timeline.size)
    effective = plane.on_cells
    cell_c = pvlib.temperature.faiman(plane.total, weather.temp_air_c, weather.wind_m_s)
    lit = effective > 0.1
    module = {key: float(_module(name)[key]) for key in _CEC_PARAMETERS}
    diode = pvlib.pvsystem.calcparams_cec(effective[lit], cell_c[lit], **module)
    power_w[lit] = pvlib.pvsystem.max_power_point(*diode, method="newton")["p_mp"]
    return power_w


@cache
def _module(name: str) -> pd.Series:
    table: pd.DataFrame = pvlib.pvsystem.retrieve_sam("CECMod")
    if name not in table:
        maker = [known for known in table if known[:3].lower() == name[:3].lower()]
        hint = suggest(name, maker[:200]) if maker else "Use a name such as Aleo_Solar_S19Y295."
        raise InputError(f"pv.module: pvlib's CEC table has no '{name}'. {hint}")
    return table[name].copy()
