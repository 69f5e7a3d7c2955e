"""Where the sun stands, and how its light divides.

pvlib has the same published models, and a test compares each with it. They are written out here
because importing it takes longer than making a plan.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from whitebox_mpc.units import DAY_S, Floats

#: That of ASTM E490, on which the models of the sky were calibrated.
_SOLAR_CONSTANT_W_M2 = 1366.1
#: Spencer's (1971) series over the year: the constant, and each harmonic's cosine and sine.
_NEARNESS = 1.00011, (0.034221, 0.00128), (0.000719, 0.000077)
_TIME_AHEAD_RAD = 0.0000075, (0.001868, -0.032077), (-0.014615, -0.040849)
_DECLINATION_RAD = 0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148)
#: Newcomb's elements count Julian centuries from noon of 31 December 1899.
_EPOCH_TO_1970_D, _CENTURY_D = 25567.5, 36525
_ABERRATION_DEG, _SIDEREAL_PER_SOLAR = 20 / 3600, 1.0027379093
#: The refraction is tabulated for 10 °C, and we take 12 °C.
_AIR_DENSITY_SHARE = 283 / 285


def _series(x: Any, factors: Sequence[complex]) -> Any:
    """Return a polynomial's value, from the constant upwards."""
    return np.polyval(factors[::-1], x)


def _over_the_year(day: ArrayLike, mean: float, *harmonics: tuple[float, float]) -> Floats:
    turn = np.exp(2j * np.pi * (np.asarray(day) - 1) / 365)
    return _series(turn, [mean, *(cosine - 1j * sine for cosine, sine in harmonics)]).real


def extraterrestrial_w_m2(day_of_year: ArrayLike) -> Floats:
    """Return the normal irradiance above the atmosphere."""
    return _SOLAR_CONSTANT_W_M2 * _over_the_year(day_of_year, *_NEARNESS)


def equation_of_time_s(day_of_year: ArrayLike) -> Floats:
    return DAY_S / (2 * np.pi) * _over_the_year(day_of_year, *_TIME_AHEAD_RAD)


def declination_rad(day_of_year: ArrayLike) -> Floats:
    return _over_the_year(day_of_year, *_DECLINATION_RAD)


def position_deg(
    times_s: Floats, latitude_deg: float, longitude_deg: float
) -> tuple[Floats, Floats]:
    """Return the apparent zenith angle, and the azimuth from north, at these seconds from 1970.

    The orbit has Newcomb's mean elements, as in Sandia's ephemeris (Hughes, 1985).
    """
    days = times_s / DAY_S + _EPOCH_TO_1970_D
    centuries, day_share = days / _CENTURY_D, times_s % DAY_S / DAY_S
    eccentricity = _series(centuries, (0.01675104, -4.18e-5, -1.26e-7))
    obliquity, perigee, mean = np.radians(
        (
            _series(centuries, (23.452294, -0.0130125, -1.64e-6, 5.03e-7)),
            _series(centuries, (281.22083, 4.70684e-5 * _CENTURY_D, 4.53e-4, 3e-6)),
            _series(centuries, (358.47583, 0.985600267 * _CENTURY_D, -1.5e-4, -3e-6)) % 360,
        )
    )
    eccentric = mean
    for _ in range(4):  # Kepler's equation; each turn gains a factor of 60
        eccentric = mean + eccentricity * np.sin(eccentric)
    true = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(eccentric / 2))
    ecliptic = perigee + true - np.radians(_ABERRATION_DEG)

    midnight_s = _series((days - day_share) / _CENTURY_D, (23925.836, 8640184.542, 0.0929))
    turns = midnight_s / DAY_S % 1 + _SIDEREAL_PER_SOLAR * day_share + longitude_deg / 360
    # The sun's direction, turned from the ecliptic to the equator and the place's meridian.
    beyond_equinox = np.sin(ecliptic)
    polar = np.sin(obliquity) * beyond_equinox
    equatorial = np.cos(ecliptic) + 1j * np.cos(obliquity) * beyond_equinox
    local = equatorial * np.exp(-2j * np.pi * turns)
    latitude = np.radians(latitude_deg)
    up = np.cos(latitude) * local.real + np.sin(latitude) * polar
    north = np.cos(latitude) * polar - np.sin(latitude) * local.real
    height_deg = np.degrees(np.arcsin(up.clip(-1, 1)))
    zenith_deg = 90 - height_deg - _AIR_DENSITY_SHARE * _refraction_arcsec(height_deg) / 3600
    return zenith_deg, np.degrees(np.arctan2(local.imag, north)) % 360


def _refraction_arcsec(height_deg: Floats) -> Floats:
    """After Zimmerman (1981)."""
    with np.errstate(all="ignore"):
        cotangent = 1 / np.tan(np.radians(height_deg))
        high = _series(cotangent, (0, 58.1, 0, -0.07, 0, 8.6e-5))
    low = _series(height_deg, (1735, -518.2, 103.4, -12.79, 0.711))
    above = [height_deg > limit_deg for limit_deg in (85, 5, -0.575, -1)]
    return np.select(above, (0, high, low, -20.774 * cotangent))


def diffuse_w_m2(ghi_w_m2: Floats, zenith_deg: Floats, day_of_year: ArrayLike) -> Floats:
    """Estimate it by Erbs, Klein and Duffie (1982). Within 3° of the horizon, all is diffuse."""
    cos_zenith = np.maximum(np.cos(np.radians(zenith_deg)), 0.065)
    clearness = np.maximum(ghi_w_m2 / (extraterrestrial_w_m2(day_of_year) * cos_zenith), 0)
    between = _series(clearness, (0.9511, -0.1604, 4.388, -16.638, 12.336))
    cases = zenith_deg > 87, clearness <= 0.22, clearness <= 0.8
    return ghi_w_m2 * np.select(cases, (1, 1 - 0.09 * clearness, between), 0.165)
