"""Demand profiles and the occupants' schedules, on the site's clock.

The profiles are demandlib's VDI 4655 tables. The days are matched here, since demandlib's own
matching knows neither leap years nor clock changes and takes seconds.
"""

from functools import cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from whitebox_mpc.inputs.random_loads import DAILY_SPREAD, HABIT_H, JITTER_H, KINDS, Use, drawn_w
from whitebox_mpc.inputs.recording import moment
from whitebox_mpc.inputs.reference_years import demandlib_folder
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.demands import LONGEST_SETBACK_H, HotWater, Household, Occupants
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, DAY_H, DAY_S, HOUR_S, KWH_PER_J, Floats

_SINGLE_FAMILY = "EFH"
_VDI_CODES = {"electricity": "el", "hot_water": "TWW"}
_WINTER_BELOW_C, _SUMMER_ABOVE_C, _CLOUDY_FROM_OKTA = 5, 15, 5
_SUNDAY = 6
_COLDEST_WATER_DAY = 45


@cache
def _vdi_table(name: str) -> tuple[list[str], list[str]]:
    """Return its columns and its lines."""
    header, *lines = (demandlib_folder() / "vdi_data" / name).read_text("utf-8").splitlines()
    return header.split(","), lines


@cache
def _vdi_shapes(code: str) -> dict[str, Floats]:
    """Return each type of day's shares, by quarter hours."""
    columns, lines = _vdi_table("VDI_4655_Typtage.csv")
    shapes = {}
    for house_and_day, rows in groupby(lines, itemgetter(slice(len("EFH,SSX")))):
        house, day_type = house_and_day.split(",")
        if house == _SINGLE_FAMILY:
            shares = np.loadtxt(rows, delimiter=",", usecols=columns.index(f"F_{code}_n_TT"))
            shapes[day_type] = shares.reshape(BLOCKS_PER_DAY, -1).sum(axis=1)
    return shapes


def _day_types(weather: Weather) -> list[str]:
    """Return VDI 4655's code for each day: season, workday or Sunday, and cloudiness."""
    timeline = weather.timeline
    first_weekday = moment(timeline.first_s).astimezone(timeline.standard_zone).weekday()
    # Rounding keeps a mean that sits exactly on a limit from falling to either side by chance.
    temperatures_c = timeline.daily_mean(weather.temp_air_c).round(6)
    clouds_okta = timeline.daily_mean(weather.cloud_okta).round(6)
    codes = []
    for day, (temp_c, okta) in enumerate(zip(temperatures_c, clouds_okta, strict=True)):
        season = "W" if temp_c < _WINTER_BELOW_C else "S" if temp_c > _SUMMER_ABOVE_C else "U"
        weekday = "S" if (first_weekday + day) % 7 == _SUNDAY else "W"
        sky = "X" if season == "S" else "B" if okta >= _CLOUDY_FROM_OKTA else "H"
        codes.append(season + weekday + sky)
    return codes


@cache
def _typical_days(use: Use, persons: int, region: int) -> dict[str, Floats]:
    code, (columns, lines) = _VDI_CODES[use], _vdi_table("VDI_4655_Typtag-Faktoren.csv")
    (line,) = (line for line in lines if line.startswith(f"{region},{_SINGLE_FAMILY},F_{code}_TT,"))
    factors, typical_days = dict(zip(columns, line.split(","), strict=True)), {}
    for day_type, shape in _vdi_shapes(code).items():
        share = 1 / 365 + persons * float(factors[day_type])
        # The guideline drops a factor that would make a day's demand negative.
        typical_days[day_type] = shape * (share if share >= 0 else 1 / 365)
    return typical_days


def vdi_profile_w(use: Use, annual_kwh: float, persons: int, weather: Weather) -> Floats:
    """Return a single-family house's demand in quarter hours, scaled to `annual_kwh`."""
    typical_days = _typical_days(use, persons, weather.vdi_region)
    by_clock = np.concatenate([typical_days[day_type] for day_type in _day_types(weather)])
    timeline = weather.timeline
    profile = by_clock.take((timeline.clock_s // BLOCK_S).astype(int), mode="wrap")
    return profile * annual_kwh / (profile.sum() * timeline.interval_s * KWH_PER_J)


def _demand(use: Use, scenario: Scenario) -> Household | HotWater:
    return scenario.household if use == "electricity" else scenario.hot_water


def drawn_uses(scenario: Scenario) -> list[Use]:
    """Return those that are drawn at random. A meter's values never are."""
    demands = {use: _demand(use, scenario) for use in KINDS if scenario.occupants.random}
    return [use for use, demand in demands.items() if demand.file is None and demand.annual_kwh]


def profiles_w(use: Use, scenario: Scenario, weather: Weather, dwellings: int) -> Floats:
    """Return rows that add up to the demand: the standard profile, or each dwelling's draws."""
    annual_kwh, persons = _demand(use, scenario).annual_kwh, scenario.occupants.persons
    standard_w = vdi_profile_w(use, annual_kwh, persons, weather)
    if use not in drawn_uses(scenario):
        return standard_w[None]
    each = use, standard_w / dwellings, weather.timeline, scenario.seed
    return np.array([drawn_w(*each, dwelling) for dwelling in range(dwellings)])


def among_dwellings(
    use: Use, total_w: Floats, dwellings: int, scenario: Scenario, weather: Weather
) -> Floats:
    """Return one row for each dwelling. A meter's values are shared out evenly.

    Random dwellings get their own draws, as far as a holiday has left them in the total.
    """
    if _demand(use, scenario).file is not None:
        return np.tile(total_w / dwellings, (dwellings, 1))
    if use not in drawn_uses(scenario):
        return _varied(total_w, dwellings, weather.timeline)
    each_w = profiles_w(use, scenario, weather, dwellings)
    each_w[:, ~each_w.any(axis=0)] = 1  # whatever a part has added there goes to all
    return total_w * (each_w / each_w.sum(axis=0))


def _varied(profile_w: Floats, dwellings: int, timeline: Timeline) -> Floats:
    """Return the profile's days, moved in time and scaled.

    The rows share the profile's energy equally. They are the same for every seed.
    """
    rng, days = np.random.default_rng(dwellings), profile_w.reshape(timeline.days, -1)
    habits_h = np.linspace(-HABIT_H, HABIT_H, dwellings + 2)[1:-1, None]
    shifts_h = habits_h + rng.normal(0, JITTER_H, (dwellings, timeline.days))
    shifts = np.rint(shifts_h * HOUR_S / BLOCK_S).astype(int) * (BLOCK_S // timeline.interval_s)
    moments = (np.arange(days.shape[1]) - shifts[..., None]) % days.shape[1]
    moved = np.take_along_axis(days[None], moments, axis=-1)
    rows = (moved * rng.lognormal(0, DAILY_SPREAD, (*shifts.shape, 1))).reshape(dwellings, -1)
    return rows * (
        profile_w.sum() / dwellings / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)
    )


def cold_water_c(hot_water: HotWater, weather: Weather) -> Floats:
    timeline = weather.timeline
    phase = 2 * np.pi * (timeline.middles_s / DAY_S - _COLDEST_WATER_DAY) / timeline.days
    summer = (1 + np.cos(phase) * (1 if weather.southern else -1)) / 2
    return hot_water.cold_winter_c + summer * (hot_water.cold_summer_c - hot_water.cold_winter_c)


def setbacks(set_point_c: Floats, timeline: Timeline) -> tuple[Floats, Floats]:
    """Return how far the set point is about to rise, in K, and in how many hours."""
    ends = np.flatnonzero(np.roll(set_point_c, 1) < set_point_c)
    if not ends.size:
        return np.zeros(set_point_c.size), np.zeros(set_point_c.size)
    rows = np.arange(set_point_c.size)
    end = np.append(ends, ends[0] + rows.size)[np.searchsorted(ends, rows, side="right")]
    left_h = (end - rows) * timeline.interval_s / HOUR_S
    rise_k = set_point_c.take(end, mode="wrap") - set_point_c
    return rise_k.clip(0) * (left_h <= LONGEST_SETBACK_H), left_h


def internal_gains_w(
    occupants: Occupants,
    floor_area_m2: float,
    household_w: Floats,
    timeline: Timeline,
    presence: Floats | float = 1.0,
) -> Floats:
    """Return the heat of people and appliances.

    Everyone is in from 22:00 to 08:00 and one person until 13:00; the rest then return evenly.
    """
    hour = timeline.clock_h
    if occupants.gains_w_m2 is not None:
        return np.broadcast_to(occupants.gains_w_m2, DAY_H)[hour.astype(int)] * floor_area_m2
    at_home = np.where(
        hour < 8, occupants.persons, np.interp(hour, [13, 22], [1, occupants.persons])
    )
    return (
        presence * at_home * occupants.heat_per_person_w
        + occupants.appliance_heat_share * household_w
    )
