"""A plant's log or a forecast: a table with a time, and columns that have names of ours."""

import re
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from difflib import get_close_matches
from functools import lru_cache
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files.names import fold, unnumbered
from whitebox_mpc.inputs.files.stamps import read_stamps
from whitebox_mpc.inputs.files.table import Table, listed
from whitebox_mpc.inputs.units import Units, header_spellings, units_to, without_signs
from whitebox_mpc.inputs.weather_files.columns import UNITS, FoundColumn, find_columns
from whitebox_mpc.inputs.weather_files.record import Quantity
from whitebox_mpc.scenario.files import ReadOptions, WeatherOptions
from whitebox_mpc.units import KWH_PER_J, Floats

#: A counter falls only when it is reset. A column that falls more often holds amounts.
_MOST_RESETS = 0.02
#: A header this like an optional name may be meant as that.
_ALIKE = 0.6
WEATHER_NAMES: tuple[Quantity, ...] = ("temp_air_c", "ghi_w_m2", "wind_m_s")
#: In a plant's log, `T_out` may be an outlet and `Solar` the PV.
_SURE = {
    "temp_air_c": r"out(door|side)|aussen|2 ?m|^oat",
    "ghi_w_m2": r"ghi|global|shortwave|strahlung|radia|/ ?m",
    "wind_m_s": r"speed|geschwindigkeit|m ?/ ?[sh]",
}
#: By how our names end. The first unit is ours.
_UNITS: Mapping[str, Units] = {
    "w m2": {name: unit for name, unit in UNITS["irradiance_unit"].items() if not unit.is_amount},
    "m s": UNITS["wind_unit"],
    "eur kwh": units_to("EUR/kWh", "EUR/kWh ct/kWh EUR/MWh"),
    "g kwh": units_to("g/kWh", "g/kWh kg/kWh kg/MWh"),
    "kwh": units_to("kWh", "kWh Wh MWh MJ GJ"),
    "w": units_to("W", "W kW"),
    "c": UNITS["temp_air_unit"],
    "k": units_to("K", "K C", is_difference=True),
    "percent": units_to("%", "%"),
}
_SHARE = units_to("share", "share %")
_HEADER = re.compile(
    r"(?P<name>.*?)(?P<height> at [\d.]+)?(?: ?[\[(](?:in )?(?P<unit>[^\[(]*)[\])])?"
)


@dataclass(frozen=True)
class Samples:
    """One column's values, at rising seconds since 1970 in UTC."""

    seconds: Floats
    values: Floats

    @property
    def step_s(self) -> float:
        """The usual time between two values."""
        return float(np.median(np.diff(self.seconds))) if self.seconds.size > 1 else 0.0

    def where(self, kept: NDArray[np.bool_]) -> "Samples":
        return Samples(self.seconds[kept], self.values[kept])

    def within(self, lowest: float, highest: float) -> "Samples":
        return self.where((self.values >= lowest) & (self.values <= highest))

    def at(self, times_s: Floats, reach_s: float) -> Floats:
        """Return the nearest value to each time, or NaN if it is further off than `reach_s`."""
        if not self.seconds.size:
            return np.nan * times_s
        nearest = np.searchsorted((self.seconds[1:] + self.seconds[:-1]) / 2, times_s)
        near = np.abs(self.seconds[nearest] - times_s) <= reach_s
        return np.where(near, self.values[nearest], np.nan)

    def held(self, times_s: Floats) -> Floats:
        """Return the last value up to each time, or NaN before the first."""
        return np.append(np.nan, self.values)[np.searchsorted(self.seconds, times_s, "right")]

    def counted(self, edges_s: Floats, longest_s: float) -> Floats:
        """Return a counter's rise between edges; NaN across a reset or an unusual, longer gap."""
        longest_s = max(longest_s, 1.5 * self.step_s)
        if self.seconds.size < 2:
            return np.nan * np.diff(edges_s)
        broken = (np.diff(self.values) < 0) | (np.diff(self.seconds) > longest_s)
        rises, breaks = (
            np.diff(np.interp(edges_s, self.seconds, running, left=np.nan, right=np.nan))
            for running in (self.values, np.append(0, np.cumsum(broken)))
        )
        return np.where(breaks == 0, rises, np.nan)


@dataclass(frozen=True)
class Log:
    columns: dict[str, Samples]
    notes: tuple[str, ...]


def read_log(
    table: Table,
    reading: ReadOptions,
    zone: tzinfo,
    *,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    meters: Sequence[str] = (),
    notes: list[str] | None = None,
) -> Log:
    """Return the named columns in our units. `meters` come back as counters, also from powers.

    A row is what was shown at its time; with `stamp = "start"`, at the next row's time. A
    command always takes effect at its row's time. Notes go into `notes` as they arise.
    """
    path, notes = table.source, [] if notes is None else notes
    stamps = read_stamps(table, reading, zone)
    found = named_columns(table.names, [*needed, *optional], path)
    lacking = {as_power(name): name for name in meters if name not in (*found, *optional)}
    powers = {lacking[n]: c for n, c in named_columns(table.names, [*lacking], path).items()}
    found |= powers
    notes += table.notes + stamps.notes
    for name in (name for name in needed if name not in found):
        raise InputError(
            f"{path} has no column '{name}'. Give its header in estimator.columns.{name}, or "
            f"remove it from estimator.sensors or estimator.inputs. {suggest(name, table.names)}"
        )
    step_s, columns = float(np.median(np.diff(stamps.seconds))), {}
    found |= weather_by_other_names(table, found, optional, step_s, notes)
    for name, column in found.items():
        values = column.converted(table.numbers(column.header)[stamps.rows])
        kept = np.isfinite(values)
        if name in needed and not kept.any():
            raise InputError(
                f"{path} has no values in column '{name}'. Give another header in "
                f"estimator.columns.{name}, or remove it from estimator.sensors or "
                "estimator.inputs."
            )
        if not kept.any():
            notes.append(f"{path}: the column '{column.header}' is empty.")
            continue
        late_s = step_s * (reading.stamp == "start" and not name.startswith("command_"))
        columns[name] = Samples(stamps.seconds[kept] + late_s, values[kept])
        if name in powers:
            columns[name] = _summed(columns[name], step_s)
        elif name in meters and (np.diff(values[kept]) < 0).sum() > max(
            _MOST_RESETS * kept.sum(), 1
        ):
            columns[name] = _as_counter(columns[name], step_s)
            notes.append(f"{path}: '{name}' often falls, so a value is taken as its row's amount.")
    taken = [*stamps.columns, *(column.header for column in found.values())]
    notes += unused_notes(table, taken, [name for name in optional if name not in found])
    return Log(columns, tuple(notes))


def unused_notes(table: Table, taken: Sequence[str], absent: Sequence[str]) -> list[str]:
    """A misspelt optional column would otherwise pass unnoticed. One of zeros is no loss."""
    others = (header for header in table.names if header not in taken)
    if not (unused := [h for h in others if any(cell.strip("0.,") for cell in table.texts(h))]):
        return []
    near = ((h, n) for h in unused for n in get_close_matches(h.lower(), absent, 1, _ALIKE))
    hint = next((f" Is '{header}' meant as '{name}'?" for header, name in near), "")
    return [f"{table.source}: these columns are not used: {listed(unused)}.{hint}"]


def as_power(meter: str) -> str:
    return meter.removesuffix("kwh") + "w"


def _summed(powers_w: Samples, step_s: float) -> Samples:
    spans_s = np.diff(powers_w.seconds, prepend=powers_w.seconds[0] - step_s)
    amounts_kwh = powers_w.values.clip(0) * spans_s * KWH_PER_J
    return _as_counter(Samples(powers_w.seconds, amounts_kwh), step_s)


def _as_counter(amounts: Samples, step_s: float) -> Samples:
    seconds = np.append(amounts.seconds[0] - step_s, amounts.seconds)
    # What was used during a missing row is unknown, which a fall marks like a reset.
    rises = np.where(np.diff(seconds) > 1.5 * step_s, -1.0, amounts.values)
    return Samples(seconds, np.append(0, np.cumsum(rises)))


def named_columns(
    headers: Collection[str], names: Sequence[str], source: object
) -> dict[str, FoundColumn]:
    """Return the column of each name that has one: `pv_w`, `pv_kw`, `PV (kW)` or `pv_w [kW]`."""
    spellings = {text: (name, unit) for name in names for text, unit in _spellings(name)}
    spellings |= {_key(name): (name, "") for name in names}
    found: dict[str, FoundColumn] = {}
    folded = set(map(fold, headers))
    exact = {name for name in names if fold(name) in folded}  # these win over other spellings
    for header in headers:
        parts = _HEADER.fullmatch(fold(unnumbered(header).replace("Â", "")))
        assert parts
        stem, height, stated = parts.groups("")
        stated = without_signs(stated)
        key, joined = _key(stem + height), _key(f"{stem} {stated}{height}")
        if stated and joined in spellings:
            key, stated = joined, ""
        if key not in spellings:
            continue
        name, unit = spellings[key]
        if name in exact and fold(header) != fold(name):
            continue
        if name in found:
            raise InputError(f"{source} has both '{found[name].header}' and '{header}'. Keep one.")
        found[name] = _column(header, name, unit, stated, source)
    return found


def weather_by_other_names(
    table: Table,
    found: Mapping[str, FoundColumn],
    wanted: Container[str],
    step_s: float,
    notes: list[str],
) -> dict[str, FoundColumn]:
    """Return the weather that a log has under the names of a weather file, and note each."""
    others: dict[str, FoundColumn] = {}
    taken = {column.header for column in found.values()}
    for name in (name for name in WEATHER_NAMES if name in wanted and name not in found):
        patterns = {other: () for other in get_args(Quantity) if other != name}
        try:
            column = find_columns(table, WeatherOptions(), patterns, {})[0].get(name)
        except InputError:  # what is unclear stays unused, and is named as that
            continue
        if not column or column.header in taken or not re.search(_SURE[name], fold(column.header)):
            continue
        if column.unit.is_amount:
            column = replace(column, unit=column.unit.scaled(1 / step_s))
        others[name] = column
        notes.append(f"{table.source}: '{column.header}' is read as {name}, in {column.unit_name}.")
    return others


def _column(header: str, name: str, unit: str, stated: str, source: object) -> FoundColumn:
    if not (units := _split(name)[1]):
        return FoundColumn(header)
    if stated:
        fitting = [each for each in units if stated in header_spellings(each)]
        if not fitting or (unit and units[unit] != units[fitting[0]]):
            raise InputError(
                f"{source}: the unit of column '{header}' does not fit {name}. Convert it to one "
                f"of: {', '.join(units)}; and name that unit once."
            )
        unit = fitting[0]
    unit = unit or next(iter(units))
    return FoundColumn(header, unit, units[unit])


def _split(name: str) -> tuple[str, Units, str]:
    """Return what stands before a name's unit, the units of its kind, and what stands after."""
    parts = _HEADER.fullmatch(fold(name))
    assert parts
    stem, height, _ = parts.groups("")
    if stem.endswith((" soc", "compressor speed")):
        return stem, _SHARE, height
    ending = next((ending for ending in _UNITS if stem.endswith(f" {ending}")), None)
    return (stem.removesuffix(f" {ending}"), _UNITS[ending], height) if ending else (stem, {}, "")


def _spellings(name: str) -> Iterable[tuple[str, str]]:
    stem, units, height = _split(name)
    for unit in units:
        # `hot_water_1` is a dwelling's, and no unit.
        for text in (text for text in header_spellings(unit) if not text.isdigit()):
            yield _key(f"{stem} {text}{height}"), unit


@lru_cache(maxsize=8192)
def _key(name: str) -> str:
    stem, at, height = fold(name).partition(" at ")
    return without_signs(stem) + at + height
