"""Irradiance on planes. As in `sun`, a test compares each model with pvlib's."""

from functools import cache, lru_cache

import numpy as np

from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.units import Floats

#: Perez et al. (1990), table 6: the classes of the sky's clearness, and for each the brightening
#: around the sun and at the horizon, as a constant, per brightness, and per radian of zenith angle.
_CLEARNESS_LIMITS = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
_BRIGHTENING = np.array(
    (
        (-0.008, 0.588, -0.062, -0.060, 0.072, -0.022),
        (0.130, 0.683, -0.151, -0.019, 0.066, -0.029),
        (0.330, 0.487, -0.221, 0.055, -0.064, -0.026),
        (0.568, 0.187, -0.295, 0.109, -0.152, -0.014),
        (0.873, -0.392, -0.362, 0.226, -0.462, 0.001),
        (1.132, -1.237, -0.412, 0.288, -0.823, 0.056),
        (1.060, -1.600, -0.359, 0.264, -1.127, 0.131),
        (0.678, -0.327, -0.250, 0.156, -1.377, 0.251),
    )
)
#: A module's glass (De Soto et al., 2006): its refractive index, and extinction times thickness.
_GLASS_INDEX, _GLASS_ABSORPTION = 1.526, 4.0 * 0.002


class _Sky:
    """What all planes share: the sun's direction, and the parts of the diffuse light in W/m²."""

    def __init__(self, weather: Weather) -> None:
        zenith, azimuth = np.radians(weather.zenith_deg), np.radians(weather.azimuth_deg)
        self.up, flat = np.cos(zenith), np.sin(zenith)
        self.north, self.east = flat * np.cos(azimuth), flat * np.sin(azimuth)
        # The air mass of Kasten and Young (1989).
        bent = 0.50572 * (96.07995 - np.minimum(weather.zenith_deg, 90)) ** -1.6364
        most_w_m2 = weather.dni_extra_w_m2 * (np.maximum(self.up, 0) + bent)
        # Mistimed data has more light than a low sun can send. Perez would gather that around the
        # sun and give a wall many kW/m², so the excess is spread over the sky.
        possible = np.minimum(weather.dhi_w_m2, most_w_m2)
        self.excess = weather.dhi_w_m2 - possible
        with np.errstate(divide="ignore", invalid="ignore"):  # in the dark, any class will do
            clearness = 1 + weather.dni_w_m2 / possible / (1 + 1.041 * zenith**3)
        terms = _BRIGHTENING[np.digitize(clearness, _CLEARNESS_LIMITS)].T
        around, horizon = terms[::3] + terms[1::3] * (possible / most_w_m2) + terms[2::3] * zenith
        around = possible * np.maximum(around, 0)
        self.even, self.horizon = possible - around, possible * horizon
        self.circumsolar = around / np.maximum(self.up, np.cos(np.radians(85)))


_sky_of = lru_cache(maxsize=2)(_Sky)


class Plane:
    """Irradiance in W/m² on a tilted plane, with the sky model of Perez et al. (1990)."""

    def __init__(
        self, weather: Weather, tilt_deg: float, azimuth_deg: float, albedo: float
    ) -> None:
        sky, tilt, azimuth = _sky_of(weather), np.radians(tilt_deg), np.radians(azimuth_deg)
        ahead = np.cos(azimuth) * sky.north + np.sin(azimuth) * sky.east
        self.tilt_deg, sky_share = tilt_deg, (1 + np.cos(tilt)) / 2
        self.cos_incidence: Floats = (np.cos(tilt) * sky.up + np.sin(tilt) * ahead).clip(0, 1)
        self.beam = weather.dni_w_m2 * self.cos_incidence
        brightened = sky.circumsolar * self.cos_incidence + sky.horizon * np.sin(tilt)
        self.sky: Floats = np.maximum(sky.even * sky_share + brightened, 0) + sky.excess * sky_share
        self.ground: Floats = weather.ghi_w_m2 * albedo * (1 - sky_share)

    @staticmethod
    @lru_cache(maxsize=16)
    def of(weather: Weather, tilt_deg: float, azimuth_deg: float, albedo: float) -> "Plane":
        """The cases of a study share their weather, and mostly their walls and roofs too."""
        return Plane(weather, tilt_deg, azimuth_deg, albedo)

    @property
    def total(self) -> Floats:
        return self.beam + self.sky + self.ground

    @property
    def on_cells(self) -> Floats:
        modifier = _transmittance(self.cos_incidence) / _transmittance(np.ones(1))
        return self.beam * modifier + self.sky + self.ground

    def behind_glass(self, b0: float) -> Floats:
        """Return the irradiance at normal incidence that would pass as much through a cover."""
        of_sky, of_ground = _diffuse_modifiers(self.tilt_deg, b0)
        beam = self.beam * _modifier(self.cos_incidence, b0)
        return beam + self.sky * of_sky + self.ground * of_ground


def _transmittance(cos_outside: Floats) -> Floats:
    """Of a module's glass, by the laws of Snell, Fresnel and Bouguer."""
    cos_inside = np.sqrt(1 - (1 - cos_outside**2) / _GLASS_INDEX**2)
    polarised = ((cos_outside, _GLASS_INDEX * cos_inside), (cos_inside, _GLASS_INDEX * cos_outside))
    reflected = sum(((one - other) / (one + other)) ** 2 for one, other in polarised) / 2
    return (1 - reflected) * np.exp(-_GLASS_ABSORPTION / cos_inside)


def _modifier(cos_incidence: Floats, b0: float) -> Floats:
    """That of Souka and Safwat (1966)."""
    return np.maximum(1 - b0 * (1 / np.maximum(cos_incidence, 1e-12) - 1), 0)


@cache
def _diffuse_modifiers(tilt_deg: float, b0: float) -> tuple[float, float]:
    """Return its mean over the sky and the ground, summed by degrees as by Marion (2017)."""
    tilt, middles = np.radians(tilt_deg), np.radians(np.arange(180) + 0.5)
    zenith, azimuth = middles[:, None], middles  # the other half is its mirror image
    cosines = np.cos(tilt) * np.cos(zenith) + np.sin(tilt) * np.sin(zenith) * np.cos(azimuth)
    weights = np.maximum(cosines, 0) * np.sin(zenith)
    seen, passed = np.reshape((weights, weights * _modifier(cosines, b0)), (2, 2, -1)).sum(axis=2)
    of_sky, of_ground = passed / np.where(seen > 0, seen, 1)
    return of_sky, of_ground
