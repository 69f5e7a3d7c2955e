"""A module's greatest power by the CEC single-diode model (De Soto et al., 2006; Dobos, 2012)."""

from collections.abc import Mapping

import numpy as np

from whitebox_mpc.units import ZERO_CELSIUS_K, Floats

_RATED_W_M2, _RATED_K = 1000.0, 25 + ZERO_CELSIUS_K
#: The CEC's table was fitted with silicon's band gap, and its relative change per kelvin.
_GAP_EV, _GAP_PER_K = 1.121, -0.0002677
_BOLTZMANN_EV_K = 8.617333262e-5
_MOST_TURNS, _TOLERANCE_V = 100, 1e-7


def max_power_w(module: Mapping[str, float], light_w_m2: Floats, cell_c: Floats) -> Floats:
    """`module` is a row of the CEC's table. The light must be positive."""
    suns, cell_k = light_w_m2 / _RATED_W_M2, cell_c + ZERO_CELSIUS_K
    warmer_k, series_ohm = cell_k - _RATED_K, module["R_s"]
    gain_a_k = module["alpha_sc"] * (1 - module["Adjust"] / 100)
    photo_a = suns * (module["I_L_ref"] + gain_a_k * warmer_k)
    gaps = _GAP_EV / _BOLTZMANN_EV_K * (1 / _RATED_K - (1 + _GAP_PER_K * warmer_k) / cell_k)
    dark_a = module["I_o_ref"] * (cell_k / _RATED_K) ** 3 * np.exp(gaps)
    thermal_v, shunt_a_v = module["a_ref"] * cell_k / _RATED_K, suns / module["R_sh_ref"]

    # All is explicit in the diode's voltage (Bishop, 1988). From the open circuit, Newton's
    # method goes down to where the power is level.
    diode_v = thermal_v * np.log1p(photo_a / dark_a)
    for _ in range(_MOST_TURNS):
        diode_a = dark_a * np.exp(diode_v / thermal_v)
        current_a = photo_a + dark_a - diode_a - shunt_a_v * diode_v
        power_w = current_a * (diode_v - series_ohm * current_a)
        falling_a_v, net_v = diode_a / thermal_v + shunt_a_v, diode_v - 2 * series_ohm * current_a
        slope = current_a - falling_a_v * net_v
        bend = 2 * falling_a_v * (1 + series_ohm * falling_a_v) + diode_a / thermal_v**2 * net_v
        change_v = slope / bend
        if not (abs(change_v) > _TOLERANCE_V).any():
            break
        diode_v += change_v
    return power_w
