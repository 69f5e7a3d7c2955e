"""The data rows of a format with a fixed layout, and the typical year that they make."""

import calendar
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files import size_limits
from whitebox_mpc.inputs.files.numbers import is_number, printed_number
from whitebox_mpc.inputs.files.table import Table
from whitebox_mpc.inputs.recording import Recording
from whitebox_mpc.inputs.weather_files.record import SMOOTH, Location, Quantity, WeatherFile
from whitebox_mpc.units import DAY_S, HOUR_S, ZERO_CELSIUS_K, Floats

OKTA_PER_TENTH = 0.8
#: Labels for a year that names none of its own. They affect no result.
COMMON_YEAR, _LEAP_YEAR = 2019, 2020
_YEARS = range(1900, 2200)
#: A leap year of minutes has 527,040.
_MOST_LINES = 600_000
#: A row is split no further. No format has as many fields.
MOST_FIELDS = 60
LINE = "line"
_STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
#: Long-wave radiation outside this range is a placeholder, such as 0 or 9999.
_REAL_INFRARED_W_M2 = (40, 700)


def table_of_lines(source: str, text: str) -> Table:
    """Return the lines that hold anything, as the one column `LINE`."""
    size_limits.check_count(source, text.count("\n"), _MOST_LINES, "lines for a typical year")
    lines = enumerate(text.split("\n"), 1)
    return Table.of_rows(source, [LINE], [(n, [x]) for n, x in lines if x.strip(" \t,;\x1a")])


def data_rows(lines: Table, first: int, format_name: str) -> Table:
    if first >= len(lines):
        raise InputError(f"{lines.source}: this {format_name} file has no data rows.")
    return lines.select(np.arange(first, len(lines)))


def require(rows: Table, sound: Sequence[bool] | np.ndarray, fault: str) -> None:
    if not np.all(sound):
        raise rows.fault(int(np.argmin(sound)), f"{fault}. Mend it, or fetch the file again.")


def field_values(rows: Table, cells: Sequence[str], what: str, missing_from: float) -> Floats:
    """Return NaN for an empty cell and for the format's missing-value code."""
    try:
        values = np.array(cells, float)
    except ValueError:
        found = [printed_number(cell.strip() or "nan") for cell in cells]
        if None in found:
            fault = f"the {what} '{cells[found.index(None)][:20]}' is no number"
            require(rows, [value is not None for value in found], fault)
        values = np.array(found)
    return np.where(np.abs(values) < missing_from, values, np.nan)


def calendar_parts(times_s: Floats) -> tuple[Floats, ...]:
    """Return the year, month, day and hour of seconds since 1970."""
    times = pd.to_datetime(times_s, unit="s")
    return tuple(getattr(times, part).to_numpy(float) for part in ("year", "month", "day", "hour"))


def header_number(source: str, what: str, cell: object, limit: float) -> float:
    if (value := printed_number(str(cell))) is None or not abs(value) <= limit:
        raise InputError(
            f"{source}: the header gives the {what} as '{'' if cell is None else str(cell)[:20]}'. "
            f"Write a number from -{limit:g} to {limit:g} there."
        )
    return value


def header_location(source: str, latitude_deg: object, longitude_deg: object) -> Location:
    return Location(
        header_number(source, "latitude", latitude_deg, 90),
        header_number(source, "longitude", longitude_deg, 180),
    )


def station_fields(
    source: str, cells: Sequence[str], first: int, order: tuple[int, int, int]
) -> tuple[Location, float]:
    """Return a station's place and zone, from four numbers that should start at `first`.

    Commas in its name push them back, and more fields may follow. `order` gives the places of
    latitude, longitude and zone among the four.
    """
    cells = [cell.strip() for cell in cells[:MOST_FIELDS]]
    fours = [cells[start : start + 4] for start in range(first, len(cells) - 3)]
    numeric = [four for four in fours if all(is_number(four[place]) for place in order)]

    def read(four: list[str]) -> tuple[Location, float]:
        latitude, longitude, zone = (four[place] for place in order)
        location = header_location(source, latitude, longitude)
        return location, header_number(source, "time zone", zone, 14)

    for four in numeric:
        with suppress(InputError):
            location, zone_h = read(four)
            if not zone_h or abs((zone_h - location.longitude_deg / 15 + 12) % 24 - 12) <= 3.5:
                return location, zone_h
    return read(next((x for x in reversed(numeric) if is_number(x[3])), fours[0]))


def typical_year(
    rows: Table,
    format_name: str,
    dates: tuple[Floats, Floats, Floats],
    end_h: Floats,
    values: Mapping[Quantity, Floats],
    location: Location | None,
    utc_offset_h: float,
    step_s: int = HOUR_S,
    read_at_start: bool = False,
) -> WeatherFile:
    """Put each row where its month, day and hour belong. Rows that are absent become gaps.

    `dates` are year, month and day. Temperature and wind hold at each interval's end, unless
    `read_at_start`.
    """
    years, months, days = dates
    leap = bool(np.any((months == 2) & (days == 29)))
    lengths = np.array([31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    require(rows, np.isin(months, np.arange(1, 13)), "the month is not 1 to 12")
    month = months.astype(int) - 1
    require(
        rows, np.isin(days, np.arange(1, 32)) & (days <= lengths[month]), "there is no such day"
    )
    per_day = DAY_S // step_s
    in_day = np.round(np.clip(end_h, -1, 25) * HOUR_S / step_s, 6) - 1
    require(
        rows, np.isin(in_day, np.arange(per_day)), "the time is not the end of a step of the day"
    )
    slots = (((np.cumsum(lengths) - lengths)[month] + days - 1) * per_day + in_day).astype(int)
    first_of_its_time = np.zeros(slots.size, dtype=bool)
    first_of_its_time[np.unique(slots, return_index=True)[1]] = True
    require(rows, first_of_its_time, f"this time occurs twice, but {format_name} holds one year")

    year = _LEAP_YEAR if leap else COMMON_YEAR
    if np.all(years == years[0]) and _YEARS.start <= years[0] < _YEARS.stop:
        year = int(years[0])
    start_s = calendar.timegm((year, 1, 1, 0, 0, 0)) - round(utc_offset_h * HOUR_S)
    edges_s = start_s + step_s * np.arange(lengths.sum() * per_day + 1.0)
    series = {}
    for quantity, column in values.items():
        means = np.full(edges_s.size - 1, np.nan)
        means[slots] = column
        shift_s = (quantity in SMOOTH) * step_s / (-2 if read_at_start else 2)
        series[quantity] = Recording(rows.source, edges_s + shift_s, means, slots.size)
    return WeatherFile(
        source=rows.source,
        format=format_name,
        rows=slots.size,
        step_s=step_s,
        start_s=start_s + step_s * int(slots.min()),
        series=series,
        location=location,
        typical=True,
        read_at_start=read_at_start,
        utc_offset_h=utc_offset_h,
    )


def modelled_sky_deficit_k(
    temp_air_c: Floats, dew_point_c: Floats, opaque_tenths: Floats
) -> Floats:
    """The sky's long-wave radiation follows Clark and Allen (1978), as in EnergyPlus."""
    with np.errstate(all="ignore"):  # impossible temperatures are refused later, with their cause
        clear = 0.787 + 0.764 * np.log((dew_point_c + ZERO_CELSIUS_K) / 273)
        clouds = np.polynomial.polynomial.polyval(opaque_tenths, (1, 0.0224, -0.0035, 0.00028))
        sky_w_m2 = clear * clouds * _STEFAN_BOLTZMANN_W_M2K4 * (temp_air_c + ZERO_CELSIUS_K) ** 4
    return sky_deficit_k(temp_air_c, sky_w_m2)


def sky_deficit_k(temp_air_c: Floats, infrared_w_m2: Floats) -> Floats:
    """Return how much colder than the air the sky is."""
    lowest, highest = _REAL_INFRARED_W_M2
    real = np.where((infrared_w_m2 > lowest) & (infrared_w_m2 < highest), infrared_w_m2, np.nan)
    return temp_air_c - ((real / _STEFAN_BOLTZMANN_W_M2K4) ** 0.25 - ZERO_CELSIUS_K)
