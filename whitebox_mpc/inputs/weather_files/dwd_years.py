"""The DWD's test reference years: the regions of 2010, and the grid of 2015 and 2045."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.table import Table
from whitebox_mpc.inputs.reference_years import REGIONS
from whitebox_mpc.inputs.timeline import GERMAN_CLOCK
from whitebox_mpc.inputs.weather_files.record import Location, Quantity, WeatherFile
from whitebox_mpc.inputs.weather_files.typical_year import (
    LINE,
    MOST_FIELDS,
    data_rows,
    field_values,
    header_location,
    require,
    sky_deficit_k,
    table_of_lines,
    typical_year,
)
from whitebox_mpc.units import HOUR_S, Floats

SIGNATURE = re.compile(r"(?:\A|[\r\n])[ \t]*(?:RG[ \t]+IS|RW[ \t]+HW)[ \t]+MM[ \t]+DD[ \t]+HH\b")
_DEGREES = re.compile(r"Lage *: *(\d\d?)\D+(\d\d?)\D+(\d\d?)\D+(\d\d?)")
_FUTURE = re.compile(r"Bezugszeitraum *: *20[23]")
_CET_MERIDIAN_DEG = 15.0
#: EPSG:3034, on the GRS 80 ellipsoid.
_RADIUS_M, _ECCENTRICITY = 6378137.0, 0.0818191910428
_PARALLELS_DEG, _ORIGIN = (35.0, 65.0), Location(52.0, 10.0)
_FALSE_EASTING_M, _FALSE_NORTHING_M = 4.0e6, 2.8e6
_GRID_REACH_M = 1.0e6


def read_reference_year(source: str, text: str) -> WeatherFile:
    table = table_of_lines(source, text)
    table = table.select(np.array([line.strip() != "***" for line in table.texts(LINE)]))
    header, line = next(x for x in enumerate(table.texts(LINE)) if SIGNATURE.match(x[1]))
    names = line.split()
    regional = names[0] == "RG"
    year = 2010 if regional else 2045 if _FUTURE.search(text) else 2015
    format_name = f"DWD test reference year {year}"
    rows = data_rows(table, header + 1, format_name)
    columns = _columns(rows, len(names))

    def field(name: str) -> Floats:
        if name not in names:
            raise InputError(f"{source}: the column '{name}' is missing. Fetch the file again.")
        return field_values(rows, columns[names.index(name)], f"value of {name}", 999_999_999)

    if regional:
        location = _station(source, text)
    else:
        east_m, north_m = field("RW") - _FALSE_EASTING_M, field("HW") - _FALSE_NORTHING_M
        require(rows, np.hypot(east_m, north_m) < _GRID_REACH_M, "RW and HW lie outside Germany")
        location = _from_lambert(float(np.median(east_m)), float(np.median(north_m)))
    temp_air_c, diffuse_w_m2, hours = field("t"), field("D"), field("HH")
    ghi_w_m2 = field("B") + diffuse_w_m2  # B is the beam on the horizontal
    dates = np.array([year]), field("MM"), field("DD")
    values: dict[Quantity, Floats] = {
        "temp_air_c": temp_air_c,
        "sky_deficit_k": sky_deficit_k(temp_air_c, field("A")),
        "ghi_w_m2": ghi_w_m2,
        "dhi_w_m2": diffuse_w_m2,
        "wind_m_s": field("WG"),
        "cloud_okta": field("N"),
    }
    with suppress(InputError):
        values["humidity_percent"] = field("RF")
    file = typical_year(rows, format_name, dates, hours, values, location, utc_offset_h=1)
    file = replace(file, timezone=GERMAN_CLOCK)
    if not regional or not ghi_w_m2.sum() > 0:
        return file
    # These files label radiation 11 to 31 minutes early. Centre it on the mean solar noon.
    centre_h = np.average(hours - 0.5, weights=ghi_w_m2)
    solar_noon_h = 12 + (_CET_MERIDIAN_DEG - location.longitude_deg) / 15
    region = np.median(field("RG"))
    return replace(
        file,
        irradiance_delay_s=float(solar_noon_h - centre_h) * HOUR_S,
        vdi_region=int(region) if region in REGIONS else None,
    )


def _columns(rows: Table, count: int) -> Sequence[Any]:
    """Return numbers if all cells are such, which is quick. Else their texts."""
    lines = rows.texts(LINE)
    with suppress(ValueError):
        numbers = np.loadtxt(lines, comments=None, ndmin=2, unpack=True)
        if numbers.shape == (count, len(lines)):
            return list(numbers)
    cells = [line.split(None, MOST_FIELDS) for line in lines]
    require(rows, [len(row) == count for row in cells], f"the row needs {count} fields")
    return list(zip(*cells, strict=True))


def _station(source: str, text: str) -> Location:
    found = _DEGREES.search(text)
    if found is None:
        raise InputError(f"{source}: the header's line 'Lage:' is missing. Fetch the file again.")
    north_deg, north_min, east_deg, east_min = map(int, found.groups())
    return header_location(source, north_deg + north_min / 60, east_deg + east_min / 60)


def _from_lambert(east_m: float, north_m: float) -> Location:
    """Invert the conformal conic projection, from metres east and north of its origin."""

    def isometric(latitude: Floats) -> Floats:
        sine = np.sin(latitude)
        return np.arctanh(sine) - _ECCENTRICITY * np.arctanh(_ECCENTRICITY * sine)

    parallels = np.radians(_PARALLELS_DEG)
    circles_m = (
        _RADIUS_M * np.cos(parallels) / np.sqrt(1 - (_ECCENTRICITY * np.sin(parallels)) ** 2)
    )
    first, second = isometric(parallels)
    cone = np.log(circles_m[0] / circles_m[1]) / (second - first)
    latitude = np.radians(_ORIGIN.latitude_deg)
    to_apex_m = circles_m[0] / cone * np.exp(cone * (first - isometric(latitude))) - north_m
    wanted = first - np.log(np.hypot(east_m, to_apex_m) * cone / circles_m[0]) / cone
    for _ in range(8):  # Newton's method, with the slope of a sphere
        latitude += (wanted - isometric(latitude)) * np.cos(latitude)
    turn_deg = np.degrees(np.arctan2(east_m, to_apex_m) / cone)
    return Location(float(np.degrees(latitude)), float(_ORIGIN.longitude_deg + turn_deg))
