"""What can be forecast or measured of the weather, the loads and the prices."""

import re
from collections.abc import Mapping

import numpy as np

from whitebox_mpc.control.times import utc_text
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.logs import Samples, split_header
from whitebox_mpc.inputs.files.table import Table, fold
from whitebox_mpc.inputs.recording import Recording, intervals
from whitebox_mpc.plant.records import numbered
from whitebox_mpc.scenario.demands import MOST_DWELLINGS
from whitebox_mpc.units import HOUR_S

WEATHER = ("temp_air_c", "ghi_w_m2")
PRICES = ("import_eur_kwh", "export_eur_kwh")
CO2 = "grid_co2_g_kwh"
TAPS = tuple(numbered("hot_water_w", MOST_DWELLINGS))
#: Anything outside is in another unit, or marks a missing value.
_RANGES = {
    "temp_air_c": (-90, 60, "°C"),
    "ghi_w_m2": (-50, 2000, "W/m²"),
    "wind_m_s": (0, 90, "m/s"),
    "pv_w": (-1e3, 1e7, "W"),
    **dict.fromkeys(("household_w", "outside_load_w", "hot_water_w", *TAPS), (0, 1e7, "W")),
    **dict.fromkeys(PRICES, (-10, 10, "EUR/kWh")),
    CO2: (0, 5000, "g/kWh"),
}
QUANTITIES = tuple(_RANGES)
OPTIONAL = tuple(name for name in QUANTITIES if name not in WEATHER)
#: A row is a mean over at most this. Rows further apart leave a gap.
_LONGEST_ROW_S = 3 * HOUR_S
Recordings = Mapping[str, Recording]


def quantity_headers(table: Table) -> dict[str, str]:
    """Return the header of each quantity in a table. A unit in it must be ours."""
    names = {fold(name): name for name in QUANTITIES}
    found: dict[str, str] = {}
    for header in table.names:
        folded, unit = split_header(header)
        if (name := names.get(folded)) is None:
            continue
        ours = _RANGES[name][2]
        if unit and _plain(unit) != _plain(ours):
            raise InputError(
                f"{table.source}: the column '{header}' must be in {ours}. Convert it, and call "
                f"it '{name}'."
            )
        if name in found:
            raise InputError(f"{table.source} has both '{found[name]}' and '{header}'. Keep one.")
        found[name] = header
    return found


def _plain(unit: str) -> str:
    return re.sub(r"[°^ ]|deg", "", fold(unit)).replace("€", "eur")


def recordings(columns: Mapping[str, Samples], stamp: str, source: str) -> Recordings:
    """Return the quantities among `columns`, whose times name the `start` or `end` of a mean."""
    found = {}
    for name, samples in columns.items():
        if name not in _RANGES or not samples.seconds.size:
            continue
        low, high, _ = _RANGES[name]
        values = np.where((samples.values < low) | (samples.values > high), np.nan, samples.values)
        if samples.seconds.size == 1:
            edges_s = samples.seconds + HOUR_S * (np.array([0, 1]) - (stamp == "end"))
        else:
            edges_s, values = intervals(samples.seconds, values, stamp)
        values = np.where(np.diff(edges_s) > _LONGEST_ROW_S, np.nan, values)
        found[name] = Recording(source, edges_s, values, samples.seconds.size)
    return found


def refuse_impossible(columns: Mapping[str, Samples], source: str) -> None:
    for name in (name for name in columns if name in _RANGES):
        (low, high, unit), samples = _RANGES[name], columns[name]
        for row in np.flatnonzero((samples.values < low) | (samples.values > high))[:1]:
            raise InputError(
                f"{source}: {name} is {samples.values[row]:g} at {utc_text(samples.seconds[row])}. "
                f"Give it in {unit}, from {low:g} to {high:g}, or leave the cell empty."
            )
