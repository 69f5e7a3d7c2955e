"""A year of weather on the simulation's time grid."""

from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pvlib

from whitebox_mpc.inputs.timeline import Timeline, resample_means
from whitebox_mpc.units import DAY_S, HOUR_S, ZERO_CELSIUS_K, Floats

_STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
#: How far the sky lies below the air where a file has no long-wave radiation (ISO 52016-1).
_DEFAULT_SKY_DEFICIT_K = 11.0
_FEBRUARY_28 = 58


@dataclass(frozen=True)
class TypicalYear:
    """8760 hours from 1 January, 00:00 standard time.

    Irradiance is the mean over each hour. The other values hold at the hour's end.
    """

    latitude_deg: float
    longitude_deg: float
    utc_offset_h: float
    temp_air_c: Floats
    wind_m_s: Floats
    ghi_w_m2: Floats
    dhi_w_m2: Floats
    cloud_okta: Floats
    sky_infrared_w_m2: Floats | None = None
    #: How much later than its labels the irradiance really fell.
    irradiance_delay_s: float = 0.0
    timezone: str | None = None


@dataclass(frozen=True)
class Weather:
    """Means over the intervals of `timeline`, with the sun's position at their middles."""

    timeline: Timeline
    southern: bool
    temp_air_c: Floats
    wind_m_s: Floats
    sky_deficit_k: Floats
    cloud_okta: Floats
    ghi_w_m2: Floats
    dhi_w_m2: Floats
    dni_w_m2: Floats
    dni_extra_w_m2: Floats
    zenith_deg: Floats
    azimuth_deg: Floats


def align(source: TypicalYear, year: int, clock_name: str | None) -> Weather:
    """Lay a typical year onto the calendar of `year`. A leap day repeats 28 February."""
    clock_name = clock_name or source.timezone
    clock: tzinfo = (
        ZoneInfo(clock_name) if clock_name else timezone(timedelta(hours=source.utc_offset_h))
    )
    timeline = Timeline(year, clock)
    days = np.arange(365)
    if timeline.days == 366:
        days = np.insert(days, _FEBRUARY_28, _FEBRUARY_28)
    # Two more days on either side cover any shift between the file's zone and the grid's.
    hours = (np.pad(days, 2, mode="wrap")[:, None] * 24 + np.arange(24)).ravel()
    zone_shift_s = (
        timeline.standard_zone.utcoffset(None).total_seconds() - source.utc_offset_h * HOUR_S
    )
    edges_s = np.arange(hours.size + 1.0) * HOUR_S - 2 * DAY_S + zone_shift_s

    def at_middles(values: Floats) -> Floats:
        return np.interp(timeline.middles_s, edges_s[1:], values[hours])

    middles = timeline.starts + pd.Timedelta(seconds=timeline.interval_s / 2)
    sun = pvlib.solarposition.ephemeris(middles, source.latitude_deg, source.longitude_deg)
    zenith_deg = sun["apparent_zenith"].to_numpy()
    cos_zenith = np.cos(np.radians(zenith_deg))

    def following_the_sun(values: Floats) -> Floats:
        shape = np.maximum(cos_zenith, 1e-4)
        late_edges_s = edges_s + source.irradiance_delay_s
        return np.maximum(resample_means(late_edges_s, values[hours], timeline.edges_s, shape), 0)

    ghi = following_the_sun(source.ghi_w_m2)
    beam = np.maximum(ghi - following_the_sun(source.dhi_w_m2), 0)
    dni_extra = pvlib.irradiance.get_extra_radiation(middles).to_numpy()
    # Beam that the low sun cannot have sent is counted as diffuse, so that the total holds.
    clearest = dni_extra * 0.9 ** (1 / np.maximum(cos_zenith, 0.02))
    dni = np.where(cos_zenith > 0, np.minimum(beam / np.maximum(cos_zenith, 1e-4), clearest), 0)
    return Weather(
        timeline=timeline,
        southern=source.latitude_deg < 0,
        temp_air_c=at_middles(source.temp_air_c),
        wind_m_s=at_middles(source.wind_m_s),
        sky_deficit_k=at_middles(_sky_deficit_k(source)),
        cloud_okta=resample_means(edges_s, source.cloud_okta[hours], timeline.edges_s),
        ghi_w_m2=ghi,
        dhi_w_m2=np.maximum(ghi - dni * cos_zenith, 0),
        dni_w_m2=dni,
        dni_extra_w_m2=dni_extra,
        zenith_deg=zenith_deg,
        azimuth_deg=sun["azimuth"].to_numpy(),
    )


def sky_infrared_w_m2(temp_air_c: Floats, dew_point_c: Floats, opaque_tenths: Floats) -> Floats:
    """Return the sky's long-wave radiation after Clark and Allen (1978), as EnergyPlus does."""
    clear = 0.787 + 0.764 * np.log((dew_point_c + ZERO_CELSIUS_K) / 273)
    clouds = np.polynomial.polynomial.polyval(opaque_tenths, (1, 0.0224, -0.0035, 0.00028))
    return clear * clouds * _STEFAN_BOLTZMANN_W_M2K4 * (temp_air_c + ZERO_CELSIUS_K) ** 4


def _sky_deficit_k(source: TypicalYear) -> Floats:
    if source.sky_infrared_w_m2 is None:
        return np.full_like(source.temp_air_c, _DEFAULT_SKY_DEFICIT_K)
    sky_c = (source.sky_infrared_w_m2 / _STEFAN_BOLTZMANN_W_M2K4) ** 0.25 - ZERO_CELSIUS_K
    return source.temp_air_c - sky_c


def ground_temperature_c(weather: Weather) -> Floats:
    """Return the ground under a slab: the air's annual wave, halved and a month late (assumed)."""
    phase = 2 * np.pi * np.arange(weather.timeline.size) / weather.timeline.size
    wave = 2 * np.mean(weather.temp_air_c * np.exp(-1j * phase))
    return weather.temp_air_c.mean() + 0.5 * np.real(wave * np.exp(1j * (phase - 2 * np.pi / 12)))
