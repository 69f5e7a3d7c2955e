"""Irradiance against the sun: what a file lacks of it, its size and its timing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs import sun
from whitebox_mpc.inputs.recording import Recording
from whitebox_mpc.inputs.weather_files.record import (
    IRRADIANCE,
    NAMED_COLUMNS,
    Location,
    WeatherFile,
)
from whitebox_mpc.units import DAY_S, Floats

_TROPICAL_YEAR_D = 365.2422
SOLAR_CONSTANT_W_M2 = 1361.0
_SUN_EVERY_S = 600
#: Shares of the irradiation above the atmosphere. The German reference years have about 0.4.
_IMPOSSIBLY_DARK, _SUSPICIOUSLY_DARK, _IMPOSSIBLY_BRIGHT = 0.02, 0.22, 0.95
#: Over fewer days, the weather alone can make a file dark or lopsided.
_SEASON_D = 60
_TOLERATED_MIN, _TOLERATED_IN_SHORT_FILES_MIN, _CLOCK_ERROR_MIN = 20, 90, 45
_UNIT_REMEDY = "Check site.read.irradiance_unit, and the sign of site.latitude_deg."
#: Hargreaves and Samani's clearness per √K of the day's range, inland (FAO-56, equation 50).
_CLEARNESS_PER_ROOT_K = 0.16
#: Under thick clouds (assumed), and under a clear sky (FAO-56).
_DULLEST, _CLEAREST = 0.1, 0.75
#: That of the German reference years. It stands in where too little of a day is known.
MEAN_CLEARNESS = 0.4
_LEAST_KNOWN_SHARE = 0.6


def day_of_year(times_s: Floats) -> Floats:
    return times_s / DAY_S % _TROPICAL_YEAR_D + 1


def _hour_angle(times_s: Floats, location: Location) -> Floats:
    early_s = sun.equation_of_time_s(day_of_year(times_s))
    return 2 * np.pi * ((times_s + early_s) / DAY_S - 0.5) + np.radians(location.longitude_deg)


def cos_zenith(times_s: Floats, location: Location) -> Floats:
    """Return the sun's height to a fraction of a degree, quickly enough for decades of minutes."""
    declination = sun.declination_rad(day_of_year(times_s))
    latitude = np.radians(location.latitude_deg)
    swing = np.cos(latitude) * np.cos(declination) * np.cos(_hour_angle(times_s, location))
    return np.sin(latitude) * np.sin(declination) + swing


def estimated_diffuse_w_m2(times_s: Floats, ghi_w_m2: Floats, zenith_deg: Floats) -> Floats:
    return sun.diffuse_w_m2(ghi_w_m2, zenith_deg, day_of_year(times_s))


def _mean_cos_zenith(file: WeatherFile, edges_s: Floats, location: Location) -> Floats:
    count = int(np.ceil(file.step_s / _SUN_EVERY_S))
    starts_s, widths_s = edges_s[:-1] + file.irradiance_delay_s, np.diff(edges_s)
    total = np.zeros(widths_s.size)
    for share in (np.arange(count) + 0.5) / count:
        total += np.maximum(cos_zenith(starts_s + share * widths_s, location), 0)
    return total / count


def with_global_and_diffuse(file: WeatherFile, location: Location) -> WeatherFile:
    """Reduce the irradiance to these two, from whichever parts each row has."""
    if not file.has_global:
        return file
    like = next(file.series[name] for name in IRRADIANCE if name in file.series)
    ghi, dhi, dni, beam = (
        file.series[name].means if name in file.series else np.full(like.means.size, np.nan)
        for name in IRRADIANCE
    )
    is_whole = not np.isnan(ghi + dhi).any()
    height = np.zeros(ghi.size) if is_whole else _mean_cos_zenith(file, like.edges_s, location)
    beam = np.where(np.isnan(beam), dni * height, beam)
    ghi = np.where(np.isnan(ghi), beam + dhi, ghi)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - beam, 0), dhi)
    unsplit = np.isnan(dhi) & ~np.isnan(ghi)
    zenith_deg = np.degrees(np.arccos(np.minimum(height[unsplit], 1)))
    dhi[unsplit] = estimated_diffuse_w_m2(like.edges_s[:-1][unsplit], ghi[unsplit], zenith_deg)
    notes = file.notes
    if count := np.count_nonzero(unsplit & (ghi > 0)):
        notes += (
            f"{file.source}: {count} sunlit rows have no diffuse irradiance, so it is estimated "
            "from the global irradiance (Erbs).",
        )
    series = {name: values for name, values in file.series.items() if name not in IRRADIANCE}
    series["ghi_w_m2"] = replace(like, means=ghi)
    series["dhi_w_m2"] = replace(like, means=np.where(np.isnan(ghi), np.nan, dhi))
    return replace(file, series=series, notes=notes)


def check_against_the_sun(files: Sequence[WeatherFile], location: Location) -> list[str]:
    """Refuse a global irradiance of an impossible size, and return notes on an implausible one."""
    return [note for file in files if file.has_global for note in _check_size(file, location)]


def _check_size(file: WeatherFile, location: Location) -> Iterator[str]:
    ghi = file.series["ghi_w_m2"]
    known = ~np.isnan(ghi.means)
    widths_s = np.diff(ghi.edges_s)[known]
    possible_j_m2 = SOLAR_CONSTANT_W_M2 * _mean_cos_zenith(file, ghi.edges_s, location)[known]
    possible_j_m2 *= widths_s
    days = widths_s.sum() / DAY_S
    if days < 1 or possible_j_m2.sum() < 20 * widths_s.sum():  # too short, or the polar night
        return
    clearness = ghi.means[known] @ widths_s / possible_j_m2.sum()
    finding = (
        f"{file.source}: the global irradiance is {clearness * 100:.3g} % of what arrives above "
        "the atmosphere at this site"
    )
    if clearness > _IMPOSSIBLY_BRIGHT or (clearness < _IMPOSSIBLY_DARK and days >= 7):
        raise InputError(f"{finding}, which cannot be. {_UNIT_REMEDY}")
    if clearness < _SUSPICIOUSLY_DARK and days >= 2 * _SEASON_D:
        yield f"{finding}; 35 to 75 % is usual. {_UNIT_REMEDY}"
    if clearness > 0:
        yield from _check_timing(file, ghi, location)


def _check_timing(file: WeatherFile, ghi: Recording, location: Location) -> Iterator[str]:
    middles_s = (ghi.edges_s[:-1] + ghi.edges_s[1:]) / 2 + file.irradiance_delay_s
    known_s = np.diff(ghi.edges_s) * ~np.isnan(ghi.means)
    pointers = np.nan_to_num(ghi.means) * known_s * np.exp(1j * _hour_angle(middles_s, location))

    def late_min(chosen: np.ndarray | slice) -> float:
        return float(np.angle(pointers[chosen].sum()) / (2 * np.pi) * DAY_S / 60)

    day = day_of_year(middles_s)
    halves = (day > 120) & (day < 270), (day < 65) | (day > 315)
    seasons = all(known_s[half].sum() > _SEASON_D * DAY_S for half in halves)
    if file.format == NAMED_COLUMNS and seasons:
        jump_min = abs(late_min(halves[0]) - late_min(halves[1]))
        if jump_min > _CLOCK_ERROR_MIN:
            yield (
                f"{file.source}: against the sun, the irradiance moves by {jump_min:.0f} min "
                "between winter and summer. Set site.read.timezone to the zone of the file's "
                "times: one with summer time such as 'Europe/Berlin', or one without such as "
                "'UTC' or 'Etc/GMT-1' (UTC+1)."
            )
            return
    lag_min = late_min(slice(None))
    long = known_s.sum() >= _SEASON_D * DAY_S
    if abs(lag_min) < (_TOLERATED_MIN if long else _TOLERATED_IN_SHORT_FILES_MIN):
        return
    causes = "site.longitude_deg"
    if file.format == NAMED_COLUMNS:
        causes = f"site.read.timezone, site.read.stamp and {causes}"
    yield (
        f"{file.source}: the irradiance does not line up with the sun; it comes "
        f"{abs(lag_min):.0f} min too {'late' if lag_min > 0 else 'early'}. Check {causes}, or set "
        f"site.read.irradiance_delay_min = {file.irradiance_delay_s / 60 - lag_min:.0f} to move it."
    )


def above_the_atmosphere_w_m2(times_s: Floats, location: Location) -> Floats:
    """Return the irradiance on the horizontal."""
    normal_w_m2 = sun.extraterrestrial_w_m2(day_of_year(times_s))
    return normal_w_m2 * np.maximum(cos_zenith(times_s, location), 0)


def estimated_global_w_m2(times_s: Floats, temp_air_c: Floats, location: Location) -> Floats:
    """Estimate the sun from the air temperature alone: clear days swing more than dull ones.

    `times_s` rise evenly. The temperature may have gaps; the irradiance has none.
    """
    days = (times_s / DAY_S + location.longitude_deg / 360) // 1
    _, firsts, day = np.unique(days, return_index=True, return_inverse=True)
    known, rows = np.flatnonzero(np.isfinite(temp_air_c)), round(DAY_S / (times_s[1] - times_s[0]))
    clearness = np.full(firsts.size, MEAN_CLEARNESS)
    for index, first in enumerate(firsts if known.size else ()):
        # A day at either end is judged by the nearest 24 hours.
        start = max(min(first, known[-1] + 1 - rows), known[0])
        day_c = temp_air_c[start : start + rows]
        if np.isfinite(day_c).sum() >= _LEAST_KNOWN_SHARE * rows:
            clearness[index] = _CLEARNESS_PER_ROOT_K * np.sqrt(np.nanmax(day_c) - np.nanmin(day_c))
    return clearness.clip(_DULLEST, _CLEAREST)[day] * above_the_atmosphere_w_m2(times_s, location)


def clouded_global_w_m2(times_s: Floats, cover: Floats, location: Location) -> Floats:
    """Estimate the sun from the share of the sky under clouds, after Kasten and Czeplak (1980)."""
    clear_w_m2 = np.maximum(910 * cos_zenith(times_s, location) - 30, 0)
    return clear_w_m2 * (1 - 0.75 * cover.clip(0, 1) ** 3.4)
