"""Typical years in the EPW and TMY2 formats."""

import csv
from pathlib import Path

import numpy as np

from whitebox_mpc.inputs.weather import TypicalYear, sky_infrared_w_m2
from whitebox_mpc.units import Floats

_OKTA_PER_TENTH = 0.8


def read_epw(path: Path) -> TypicalYear:
    lines = path.read_text(encoding="latin-1").splitlines()
    latitude_deg, longitude_deg, utc_offset_h = map(float, next(csv.reader(lines))[6:9])
    columns = np.loadtxt(lines[8:], delimiter=",", usecols=(6, 12, 13, 15, 21, 22), unpack=True)
    temp_air_c, infrared_w_m2, ghi_w_m2, dhi_w_m2, wind_m_s, cloud_tenths = columns
    return TypicalYear(
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        utc_offset_h=utc_offset_h,
        temp_air_c=temp_air_c,
        wind_m_s=wind_m_s,
        ghi_w_m2=ghi_w_m2,
        dhi_w_m2=dhi_w_m2,
        cloud_okta=cloud_tenths * _OKTA_PER_TENTH,
        sky_infrared_w_m2=infrared_w_m2,
    )


def read_tmy2(path: Path) -> TypicalYear:
    header, *rows = path.read_text(encoding="latin-1").splitlines()
    offset_h, north, north_deg, north_min, east, east_deg, east_min, _ = header.split()[-8:]

    def column(first: int, after: int) -> Floats:
        return np.array([float(row[first:after]) for row in rows])

    temp_air_c = column(67, 71) / 10
    return TypicalYear(
        latitude_deg=(int(north_deg) + int(north_min) / 60) * (1 if north == "N" else -1),
        longitude_deg=(int(east_deg) + int(east_min) / 60) * (1 if east == "E" else -1),
        utc_offset_h=float(offset_h),
        temp_air_c=temp_air_c,
        wind_m_s=column(95, 98) / 10,
        ghi_w_m2=column(17, 21),
        dhi_w_m2=column(29, 33),
        cloud_okta=column(59, 61) * _OKTA_PER_TENTH,
        sky_infrared_w_m2=sky_infrared_w_m2(temp_air_c, column(73, 77) / 10, column(63, 65)),
    )
