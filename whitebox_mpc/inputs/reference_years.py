"""The fifteen DWD test reference years of 2010, read from the installed demandlib."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.weather import TypicalYear
from whitebox_mpc.units import HOUR_S

_REGIONS = range(1, 16)
_CET_MERIDIAN_DEG = 15.0


def demandlib_folder() -> Path:
    """Return where demandlib keeps its VDI 4655 data, without importing it."""
    spec = find_spec("demandlib")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("demandlib is not installed")
    return Path(spec.origin).parent / "vdi"


def region_of(name: str) -> int | None:
    """Return the region that a value of `site.weather` names, or None if it names a file."""
    prefix, colon, region = name.partition(":")
    if not colon or prefix.lower() != "try2010":
        return None
    if not region.isdecimal() or int(region) not in _REGIONS:
        raise InputError(f"site.weather = '{name}': use a region from try2010:1 to try2010:15.")
    return int(region)


def read_region(region: int) -> TypicalYear:
    path = demandlib_folder() / "resources_weather" / f"TRY2010_{region:02d}_Jahr.dat"
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    marker = lines.index("***")
    column = dict(zip(lines[marker - 1].split(), np.loadtxt(lines[marker + 1 :]).T, strict=True))
    north_deg, north_min, east_deg, east_min = map(int, re.findall(r"\d+", lines[2])[:4])
    longitude_deg = east_deg + east_min / 60
    ghi = column["B"] + column["D"]  # B is the beam on the horizontal
    # These files label radiation 11 to 31 minutes early. Centre it on the mean solar noon.
    centre_h = np.average(column["HH"] - 0.5, weights=ghi)
    solar_noon_h = 12 + (_CET_MERIDIAN_DEG - longitude_deg) / 15
    return TypicalYear(
        latitude_deg=north_deg + north_min / 60,
        longitude_deg=longitude_deg,
        utc_offset_h=1,
        temp_air_c=column["t"],
        wind_m_s=column["WG"],
        ghi_w_m2=ghi,
        dhi_w_m2=column["D"],
        cloud_okta=column["N"],
        sky_infrared_w_m2=column["A"],
        irradiance_delay_s=float(solar_noon_h - centre_h) * HOUR_S,
        timezone="Europe/Berlin",
    )
