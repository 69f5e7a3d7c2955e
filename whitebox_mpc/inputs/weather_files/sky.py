"""How much colder than the air the sky is."""

import numpy as np

from whitebox_mpc.units import ZERO_CELSIUS_K, Floats

_STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
#: Long-wave radiation outside this range is a placeholder, such as 0 or 9999.
_REAL_INFRARED_W_M2 = (40, 700)


def sky_infrared_w_m2(temp_air_c: Floats, dew_point_c: Floats, opaque_tenths: Floats) -> Floats:
    """Return the sky's long-wave radiation after Clark and Allen (1978), as EnergyPlus does."""
    with np.errstate(all="ignore"):  # impossible temperatures are refused later, with their cause
        clear = 0.787 + 0.764 * np.log((dew_point_c + ZERO_CELSIUS_K) / 273)
        clouds = np.polynomial.polynomial.polyval(opaque_tenths, (1, 0.0224, -0.0035, 0.00028))
        return clear * clouds * _STEFAN_BOLTZMANN_W_M2K4 * (temp_air_c + ZERO_CELSIUS_K) ** 4


def sky_deficit_k(temp_air_c: Floats, infrared_w_m2: Floats) -> Floats:
    lowest, highest = _REAL_INFRARED_W_M2
    real = np.where((infrared_w_m2 > lowest) & (infrared_w_m2 < highest), infrared_w_m2, np.nan)
    return temp_air_c - ((real / _STEFAN_BOLTZMANN_W_M2K4) ** 0.25 - ZERO_CELSIUS_K)
