"""EMHASS's own models of a house and a heat pump, fitted to an hourly log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from whitebox_mpc.units import KILO, Floats

KELVIN = 273.15
_LEAD_H, _LAGS_H = 24, range(9)
_LEAST_SUPPLY_C, _MOST_COP = 25.0, 8.0


@dataclass(frozen=True)
class Zone:
    """One mass, which its heat reaches after a delay."""

    mass_kwh_k: float
    loss_kw_k: float
    sun_factor: float
    gains_kw: float
    lag_h: int
    #: Of the room's temperature over the next day, from every hour of the log.
    rmse_k: float

    def free_w(self, window_sun_w: Floats) -> Floats:
        return self.sun_factor * window_sun_w + KILO * self.gains_kw


def fit_zone(log: pd.DataFrame) -> Zone:
    """`log` has `room_c` at each hour's end, and the hour's `heat_kwh`, `air_c`, `window_sun_w`."""
    room_c, heat_kwh, air_c, sun_w = log[["room_c", "heat_kwh", "air_c", "window_sun_w"]].T.values
    starts = np.arange(max(_LAGS_H), len(log) - _LEAD_H)

    def errors_k(values: Floats, lag_h: int) -> Floats:
        (mass, loss, sun, gains), predicted_c, found = values, room_c[starts], []
        for hour in starts + np.arange(1, _LEAD_H + 1)[:, None]:
            free_kw = sun * sun_w[hour] / KILO + gains - loss * (predicted_c - air_c[hour])
            predicted_c = predicted_c + (heat_kwh[hour - lag_h] + free_kw) / mass
            found.append(predicted_c - room_c[hour])
        return np.concatenate(found)

    bounds = [1, 0.01, 0, -5], [500, 5, 10, 5]
    fits = [least_squares(errors_k, [20, 0.2, 1, 0.3], bounds=bounds, args=(h,)) for h in _LAGS_H]
    lag_h = int(np.argmin([fit.cost for fit in fits]))
    return Zone(*fits[lag_h].x, lag_h, float(np.sqrt(np.mean(fits[lag_h].fun ** 2))))


@dataclass(frozen=True)
class Carnot:
    """A share of Carnot's COP, at the supply of a straight heating curve."""

    efficiency: float
    offset_c: float
    slope: float

    def supply_c(self, air_c: Floats) -> Floats:
        return np.clip(self.offset_c - self.slope * air_c, _LEAST_SUPPLY_C, 70)

    def cop(self, air_c: Floats) -> Floats:
        lift_k = self.supply_c(air_c) - air_c
        cop = self.efficiency * (self.supply_c(air_c) + KELVIN) / np.maximum(lift_k, 1e-9)
        return np.where(lift_k > 0, cop.clip(1, _MOST_COP), 1)

    def source(self) -> dict[str, Any]:
        curve = {"slope": self.slope, "offset": self.offset_c, "min_supply": _LEAST_SUPPLY_C}
        return {"type": "heatpump", "carnot_efficiency": self.efficiency, "heating_curve": curve}


def fit_carnot(log: pd.DataFrame, usual: Carnot) -> Carnot:
    """Fit `drive_kwh` from `heat_kwh` and `air_c`, by the efficiency and the curve's offset."""
    heat_kwh, drive_kwh, air_c = log[["heat_kwh", "drive_kwh", "air_c"]].T.values

    def errors_kwh(values: Floats) -> Floats:
        return heat_kwh / Carnot(*values, usual.slope).cop(air_c) - drive_kwh

    fit = least_squares(errors_kwh, [usual.efficiency, usual.offset_c], bounds=([0.1, 26], [1, 70]))
    return Carnot(*fit.x, usual.slope)
