"""A year of weather on the simulation's time grid."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from whitebox_mpc.inputs.sun import extraterrestrial_w_m2, position_deg
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.units import DAY_S, Floats, Ints

#: Daily cloud cover over daily clearness: a line fitted to the fifteen reference years of 2010.
_OKTA_IN_THE_DARK, _OKTA_PER_CLEARNESS = 9.6, -10.4


@dataclass(frozen=True, eq=False)  # what is computed from one is cached by its identity
class Weather:
    """Means over the intervals of `timeline`, with the sun's position at their middles."""

    timeline: Timeline
    southern: bool
    temp_air_c: Floats
    #: Never above the air. It is estimated where no file has the humidity.
    dew_point_c: Floats
    wind_m_s: Floats
    sky_deficit_k: Floats
    cloud_okta: Floats
    ghi_w_m2: Floats
    dhi_w_m2: Floats
    dni_w_m2: Floats
    dni_extra_w_m2: Floats
    zenith_deg: Floats
    azimuth_deg: Floats
    #: The German climate region whose standard load profiles apply.
    vdi_region: int
    #: What was assumed, filled or moved, as sentences for the user.
    notes: tuple[str, ...] = ()
    #: The same for the dew point. Only a part that depends on it passes these on.
    humidity_notes: tuple[str, ...] = ()
    #: Whether a file has values on both sides of the year's end.
    goes_on: bool = False


@dataclass(frozen=True)
class Sun:
    """At the middles of a timeline's intervals."""

    zenith_deg: Floats
    azimuth_deg: Floats
    dni_extra_w_m2: Floats

    @classmethod
    def over(cls, timeline: Timeline, latitude_deg: float, longitude_deg: float) -> Self:
        times_s = timeline.first_s + timeline.middles_s
        position = position_deg(times_s, latitude_deg, longitude_deg)
        return cls(*position, extraterrestrial_w_m2(calendar_day(times_s)))

    @property
    def cos_zenith(self) -> Floats:
        return np.cos(np.radians(self.zenith_deg))

    @property
    def shape(self) -> Floats:
        """How irradiance is spread within a longer step. Never zero, so that none is lost."""
        return np.maximum(self.cos_zenith, 1e-4)


def calendar_day(times_s: Floats) -> Ints:
    """Return it for these seconds from 1970, from 1 on."""
    days = (times_s // DAY_S).astype(np.int64).astype("M8[D]")
    return (days - days.astype("M8[Y]")).astype(np.int64) + 1


def split_by_the_sun(ghi_w_m2: Floats, dhi_w_m2: Floats, sun: Sun) -> tuple[Floats, Floats]:
    """Return diffuse and direct normal irradiance that add up to the global irradiance."""
    cos_zenith, beam = sun.cos_zenith, np.maximum(ghi_w_m2 - dhi_w_m2, 0)
    # Beam that the low sun cannot have sent is counted as diffuse, so that the total holds.
    clearest = sun.dni_extra_w_m2 * 0.9 ** (1 / np.maximum(cos_zenith, 0.02))
    dni_w_m2 = np.where(cos_zenith > 0, np.minimum(beam / sun.shape, clearest), 0)
    return np.maximum(ghi_w_m2 - dni_w_m2 * cos_zenith, 0), dni_w_m2


def cloud_from_clearness_okta(timeline: Timeline, ghi_w_m2: Floats, sun: Sun) -> Floats:
    """Estimate each day's cloud cover from the share of sunlight that reaches the ground."""
    clearness = timeline.daily_mean(ghi_w_m2) / timeline.daily_mean(sun.dni_extra_w_m2 * sun.shape)
    okta = np.clip(_OKTA_IN_THE_DARK + _OKTA_PER_CLEARNESS * clearness, 0, 8)
    return np.repeat(okta, timeline.size // timeline.days)


def daily_weather(weather: Weather) -> dict[str, Floats]:
    mean = weather.timeline.daily_mean
    return {"ghi_w_m2": mean(weather.ghi_w_m2), "temp_air_c": mean(weather.temp_air_c)}
