"""EMHASS's own models of a house and a heat pump, fitted to an hourly log."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import lfilter

from benchmarks.contest.terms import STEP_H
from whitebox_mpc.units import KILO, Floats

KELVIN = 273.15
#: In EMHASS's steps: how far ahead a fit predicts, the delays that it tries, and what it skips.
_LEAD, _LAGS, _SETTLING = round(24 / STEP_H), range(0, round(8 / STEP_H) + 1, 2), round(24 / STEP_H)
_LEAST_SUPPLY_C, _MOST_COP = 25.0, 8.0
#: Of a floor's heating curve (assumed). A month's log does not show it.
_SLOPE = 0.4


@dataclass(frozen=True)
class House:
    """One mass. Its heat comes after a delay, or through a buffer that stands for the floor too."""

    mass_kwh_k: float
    loss_kw_k: float
    sun_factor: float
    gains_kw: float
    buffer_kwh_k: float = 0.0
    transfer_kw_k: float = 0.0
    lag_steps: int = 0
    #: Of the room's temperature over the next day, from every step of the log.
    rmse_k: float = np.nan

    def free_kw(self, window_sun_w: Floats) -> Floats:
        return self.sun_factor * window_sun_w / KILO + self.gains_kw

    def buffer_c(self, start_c: float, heat_kw: Floats, room_c: Floats) -> Floats:
        """Return it at the start of each step, as `room_c` is."""
        per_kw = STEP_H / self.buffer_kwh_k
        gained_k = np.append(start_c, per_kw * (heat_kw + self.transfer_kw_k * room_c)[:-1])
        return np.asarray(lfilter([1], [1, per_kw * self.transfer_kw_k - 1], gained_k))

    def needed_kw(self, room_c: Floats, air_c: Floats) -> Floats:
        """Return the heat that gives a course of the room, which has one value more."""
        return self.mass_kwh_k * np.diff(room_c) / STEP_H + self.loss_kw_k * (room_c[:-1] - air_c)


def fit_house(log: pd.DataFrame, has_buffer: bool) -> House:
    """`log` has `room_c` at each hour's end, and the hour's `heat_kwh`, `air_c`, `window_sun_w`."""
    heat_kw, air_c, sun_w = (
        log[name].to_numpy().repeat(round(1 / STEP_H))
        for name in ("heat_kwh", "air_c", "window_sun_w")
    )
    room_c = np.interp(np.arange(len(air_c)) * STEP_H, np.arange(len(log)) + 1, log["room_c"])
    starts = np.arange(_SETTLING, len(air_c) - _LEAD)

    def errors_k(values: Floats, lag: int) -> Floats:
        house, predicted_c, found = House(*values), room_c[starts], []
        free_kw = house.free_kw(sun_w)
        if has_buffer:
            buffer_c = house.buffer_c(room_c[0], heat_kw, room_c)[starts]
        for step in starts + np.arange(_LEAD)[:, None]:
            given_kw = heat_kw[step - lag]
            if has_buffer:
                given_kw = house.transfer_kw_k * (buffer_c - predicted_c)
                buffer_c = buffer_c + (heat_kw[step] - given_kw) * STEP_H / house.buffer_kwh_k
            net_kw = given_kw + free_kw[step] - house.loss_kw_k * (predicted_c - air_c[step])
            predicted_c = predicted_c + net_kw * STEP_H / house.mass_kwh_k
            found.append(predicted_c - room_c[step + 1])
        return np.concatenate(found)

    ranges = [(20.0, 2.0, 500.0), (0.2, 0.01, 2), (1, 0, 10), (0.3, -5, 5)]
    ranges += [(4, 1, 100), (0.7, 0.05, 3.5)] * has_buffer
    guess, *bounds = np.array(ranges).T
    lags = [0] if has_buffer else _LAGS
    fits = {lag: least_squares(errors_k, guess, bounds=bounds, args=(lag,)) for lag in lags}
    lag, best = min(fits.items(), key=lambda fit: fit[1].cost)
    rmse_k = float(np.sqrt(np.mean(best.fun**2)))
    return replace(House(*best.x.tolist()), lag_steps=lag, rmse_k=rmse_k)


@dataclass(frozen=True)
class Carnot:
    """A share of Carnot's COP, at the supply of a straight heating curve."""

    efficiency: float
    offset_c: float
    slope: float

    def supply_c(self, air_c: Floats) -> Floats:
        return np.clip(self.offset_c - self.slope * air_c, _LEAST_SUPPLY_C, 70)

    def cop(self, air_c: Floats, supply_c: Floats | None = None) -> Floats:
        supply_c = self.supply_c(air_c) if supply_c is None else supply_c
        cop = self.efficiency * (supply_c + KELVIN) / np.maximum(supply_c - air_c, 1e-9)
        return np.where(supply_c > air_c, cop.clip(1, _MOST_COP), 1)

    def refitted(self, heat_kw: Floats, drive_kw: Floats, air_c: Floats) -> "Carnot":
        """Scale it to use as much electricity for this heat. A trifle tells nothing."""
        if heat_kw.sum() * STEP_H < 1:
            return self
        factor = (heat_kw / self.cop(air_c)).sum() / drive_kw.sum()
        return replace(self, efficiency=float(self.efficiency * factor))

    def source(self) -> dict[str, Any]:
        curve = {"slope": self.slope, "offset": self.offset_c, "min_supply": _LEAST_SUPPLY_C}
        return {"type": "heatpump", "carnot_efficiency": self.efficiency, "heating_curve": curve}


def fit_carnot(log: pd.DataFrame) -> Carnot:
    """Fit `drive_kwh` from `heat_kwh` and `air_c`, by the efficiency and the curve's offset."""
    heat_kwh, drive_kwh, air_c = log[["heat_kwh", "drive_kwh", "air_c"]].T.values

    def errors_kwh(values: Floats) -> Floats:
        return heat_kwh / Carnot(*values, _SLOPE).cop(air_c) - drive_kwh

    fit = least_squares(errors_kwh, [0.45, 30], bounds=([0.1, 26], [1, 70]))
    return Carnot(fit.x[0], fit.x[1], _SLOPE)


@dataclass(frozen=True)
class Fitted:
    delayed: House
    buffered: House
    heating: Carnot

    @classmethod
    def to(cls, log: pd.DataFrame) -> "Fitted":
        return cls(fit_house(log, False), fit_house(log, True), fit_carnot(log))
