"""The typical meteorological years TMY2 and TMY3."""

import io
import re
import warnings

import numpy as np
import pvlib

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.weather_files.record import WeatherFile
from whitebox_mpc.inputs.weather_files.rows import (
    OKTA_PER_TENTH,
    Rows,
    header_location,
    header_number,
    numbered,
    typical_year,
)
from whitebox_mpc.inputs.weather_files.sky import sky_deficit_k, sky_infrared_w_m2
from whitebox_mpc.units import Floats

#: Zone, latitude, longitude and elevation. Meteonorm puts them in other columns than NREL.
TMY2_SIGNATURE = re.compile(
    r"\A\s*.{0,60}?([-+]?[\d.]{1,5}) +([NS]) *(\d\d?) +(\d\d?) +([EW]) *(\d{1,3}) +(\d\d?)"
    r" +-?\d+ *[\r\n]"
)
TMY3_SIGNATURE = re.compile(r"\A.*[\r\n]+Date \(MM/DD/YYYY\),Time \(HH:MM\),")
_TMY2_WIDTH = 142
_TMY3_MISSING_FROM = 9900


def read_tmy2(source: str, text: str) -> WeatherFile:
    """pvlib's reader fails on Meteonorm's header, and on places whose names have two words."""
    header = TMY2_SIGNATURE.match(text)
    if header is None:
        raise InputError(f"{source}: a TMY2 file starts with its station, zone and coordinates.")
    zone, north, north_deg, north_min, east, east_deg, east_min = header.groups()
    location = header_location(
        source,
        (int(north_deg) + int(north_min) / 60) * (1 if north == "N" else -1),
        (int(east_deg) + int(east_min) / 60) * (1 if east == "E" else -1),
    )
    lines = numbered(text)[1:]
    rows = Rows(source, "TMY2", [number for number, _ in lines])
    # The first column is blank, and is lost where an editor trims the lines.
    records = [line.rstrip().rjust(_TMY2_WIDTH) if line[0] != " " else line for _, line in lines]
    width = int(np.median([len(line.strip()) for _, line in lines]))
    rows.require(
        [len(line.strip()) == width and len(line) >= 98 for _, line in lines],
        "the row is too short or too long",
    )

    def field(first: int, after: int, what: str) -> Floats:
        nines = 10 ** (after - first) - 1
        return rows.numbers([record[first:after] for record in records], what, nines)

    years = field(1, 3, "year")
    temp_air_c = field(67, 71, "air temperature") / 10
    infrared_w_m2 = sky_infrared_w_m2(
        temp_air_c, field(73, 77, "dew point") / 10, field(63, 65, "opaque sky cover")
    )
    return typical_year(
        rows,
        (years + np.where(years < 50, 2000, 1900), field(3, 5, "month"), field(5, 7, "day")),
        field(7, 9, "hour"),
        {
            "temp_air_c": temp_air_c,
            "sky_deficit_k": sky_deficit_k(temp_air_c, infrared_w_m2),
            "ghi_w_m2": field(17, 21, "global irradiance"),
            "dni_w_m2": field(23, 27, "direct irradiance"),
            "dhi_w_m2": field(29, 33, "diffuse irradiance"),
            "wind_m_s": field(95, 98, "wind speed") / 10,
            "cloud_okta": field(59, 61, "sky cover") * OKTA_PER_TENTH,
        },
        location,
        header_number(source, "time zone", zone, 14),
    )


def read_tmy3(source: str, text: str) -> WeatherFile:
    (_, header), (_, names), *lines = numbered(text)
    rows = Rows(source, "TMY3", [number for number, _ in lines])
    rows.require(
        [line.count(",") == names.count(",") for _, line in lines],
        "the row has too few or too many fields",
    )
    place = header.rstrip(", ").split(",")
    # pvlib splits the header at every comma, also at one in the station's name.
    plain = [",".join(["0,station,state", *place[-4:]]), names, *(line for _, line in lines)]
    try:
        with warnings.catch_warnings(action="ignore"):  # mixed columns are refused below
            table, station = pvlib.iotools.read_tmy3(io.StringIO("\n".join(plain)))
        # The index will not do: it has 29 February moved to March.
        times = (table["Date (MM/DD/YYYY)"] + "/" + table["Time (HH:MM)"]).str.split("[/:]")
        months, days, years, hours = np.array([parts[:4] for parts in times], dtype=float).T
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(
            f"{source}: this TMY3 file has a damaged header, date or time ({cause}). "
            "Mend it, or fetch the file again."
        ) from None
    if len(table) != len(lines):
        raise InputError(f"{source}: a quotation mark is not closed. Remove it.")

    def field(name: str) -> Floats:
        cells = list(map(str, table[name])) if name in table else [""] * len(table)
        return rows.numbers(cells, name, _TMY3_MISSING_FROM)

    temp_air_c = field("temp_air")
    infrared_w_m2 = sky_infrared_w_m2(temp_air_c, field("temp_dew"), field("OpqCld (tenths)"))
    # Some files write midnight as 00:00 of the next day.
    if np.any(hours == 0):
        before = np.roll(np.arange(hours.size), 1)
        years, months, days = (np.where(hours == 0, x[before], x) for x in (years, months, days))
    return typical_year(
        rows,
        (years, months, days),
        np.where(hours == 0, 24, hours),
        {
            "temp_air_c": temp_air_c,
            "sky_deficit_k": sky_deficit_k(temp_air_c, infrared_w_m2),
            "ghi_w_m2": field("ghi"),
            "dni_w_m2": field("dni"),
            "dhi_w_m2": field("dhi"),
            "wind_m_s": field("wind_speed"),
            "cloud_okta": field("TotCld (tenths)") * OKTA_PER_TENTH,
        },
        header_location(source, station["latitude"], station["longitude"]),
        header_number(source, "time zone", station["TZ"], 14),
    )
