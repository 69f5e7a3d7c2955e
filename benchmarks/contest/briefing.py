"""What our planner knows when a plan is due, put into EMHASS's steps and models.

Our model is refitted by the filter, or is the plant itself. So that EMHASS gains as much from that,
its models are refitted for each plan to what ours expects under the rules.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from benchmarks.contest.fits import Carnot, House
from benchmarks.contest.terms import STEP_H
from whitebox_mpc.control.own_methods import Moment
from whitebox_mpc.units import BLOCKS_PER_HOUR, WATER_KWH_M3K, Floats

BLOCKS = round(STEP_H * BLOCKS_PER_HOUR)
#: Until the rules are expected to heat the tank (assumed).
_TAPS = Carnot(0.45, 50, 0)


def _means(by_blocks: Floats) -> Floats:
    return by_blocks.reshape(-1, BLOCKS, *by_blocks.shape[1:]).mean(axis=1)


class Briefing:
    """`usual` is what our model expects under the rules. Temperatures include the horizon's end."""

    def __init__(self, moment: Moment, house: House, heating: Carnot) -> None:
        self.moment, self.scenario, self.house = moment, moment.scenario, house
        known = moment.forecast
        self.forecast = pd.DataFrame(_means(known.to_numpy()), columns=known.columns)
        self.air_c = self.forecast["air_c"].to_numpy()
        self.usual_room_c = moment.reference_readings["room_c"][::BLOCKS]
        heat_kw, drive_kw = (
            moment.reference[f"heat_pump_{name}_kwh"].to_numpy() * BLOCKS_PER_HOUR
            for name in ("heat", "drive")
        )
        for_taps = (self._tank_kw() / np.maximum(heat_kw, 1e-9)).clip(0, 1)
        self.usual_heat_kw = _means(heat_kw * (1 - for_taps))
        self.usual_taps_drive_kw = _means(drive_kw * for_taps)
        rooms_drive_kw = _means(drive_kw) - self.usual_taps_drive_kw
        self.heating = heating.refitted(self.usual_heat_kw, rooms_drive_kw, self.air_c)
        self.taps = _TAPS.refitted(_means(heat_kw * for_taps), self.usual_taps_drive_kw, self.air_c)

    @cached_property
    def usual_tank_c(self) -> Floats | None:
        """The hot-water tank's mean, by quarter hours."""
        layers_c = self.moment.reference_readings.get("hot_water_tank_c")
        return None if layers_c is None else layers_c.mean(axis=1)

    def _tank_kw(self) -> Floats:
        totals = self.moment.reference
        if self.usual_tank_c is None:
            return np.zeros(len(totals))
        kwh_k = self.scenario.hot_water_tank.volume_m3 * WATER_KWH_M3K
        left_kwh = (totals["hot_water_kwh"] + totals["hot_water_tank_loss_kwh"]).to_numpy()
        return (kwh_k * np.diff(self.usual_tank_c) + left_kwh) * BLOCKS_PER_HOUR

    @cached_property
    def usual_fed_c(self) -> Floats:
        """Of what the heat pump feeds. A buffer starts where it best explains the room's course."""
        house, room_c = self.house, self.usual_room_c[:-1]
        if not house.buffer_kwh_k:
            return room_c
        from_0_c, from_1_c = (house.buffer_c(c, self.usual_heat_kw, room_c) for c in (0, 1))
        given_kw = house.needed_kw(self.usual_room_c, self.air_c) - self._fitted_free_kw
        lacking_k, per_k = room_c + given_kw / house.transfer_kw_k - from_0_c, from_1_c - from_0_c
        return from_0_c + per_k * max(lacking_k @ per_k / (per_k @ per_k), room_c[0])

    @property
    def _fitted_free_kw(self) -> Floats:
        return self.house.free_kw(self.forecast["window_sun_w"].to_numpy())

    @cached_property
    def free_kw(self) -> Floats:
        """All other heat, such that the rules' heat gives the same room as in our model.

        That includes the heat which is on its way through the delay.
        """
        house = self.house
        given_kw = np.pad(self.usual_heat_kw, (house.lag_steps, 0))[: len(self.air_c)]
        if house.buffer_kwh_k:
            given_kw = house.transfer_kw_k * (self.usual_fed_c - self.usual_room_c[:-1]).clip(0)
        return house.needed_kw(self.usual_room_c, self.air_c) - given_kw
