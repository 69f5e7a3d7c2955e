"""Dated weather in a table: any with named columns, Open-Meteo's and the DWD's stations'."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.stamps import Stamps, read_stamps
from whitebox_mpc.inputs.files.table import Table, fold
from whitebox_mpc.inputs.recording import Recording, intervals, moment
from whitebox_mpc.inputs.weather_files.columns import UNITS, Column, find_columns, values_of
from whitebox_mpc.inputs.weather_files.record import (
    GERMAN_CLOCK,
    IRRADIANCE,
    NAMED_COLUMNS,
    Location,
    Quantity,
    WeatherFile,
)
from whitebox_mpc.inputs.weather_files.rows import header_location, header_number
from whitebox_mpc.scenario.files import Reading, check_timezone
from whitebox_mpc.scenario.weather import WeatherReading
from whitebox_mpc.units import DAY_S, HOUR_S, Floats

_LONGEST_STEP_S = 3 * HOUR_S
_YEAR_S = 365.25 * DAY_S
_IN_UTC = Reading(timezone="UTC")
_AT_INSTANTS: tuple[Quantity, ...] = ("temp_air_c", "wind_m_s", "cloud_okta")
_J_CM2 = UNITS["irradiance_unit"]["J/cm2"]
_STATION_COLUMNS: dict[Quantity, Column] = {
    "temp_air_c": Column("tt tu|tt 10|tt|tt std", UNITS["temp_air_unit"]["C"]),
    "ghi_w_m2": Column("gs 10|fg lberg|fg strahl", _J_CM2),
    "dhi_w_m2": Column("ds 10|fd lberg|fd strahl", _J_CM2),
    "wind_m_s": Column("f|ff|ff 10", UNITS["wind_unit"]["m/s"]),
    "cloud_okta": Column("v n", UNITS["cloud_unit"]["okta"]),
}
#: The DWD's ten-minute files are in CET before 2000, and in UTC since.
_YEAR_2000_S = 946_684_800


def header_facts(table: Table) -> dict[str, str]:
    """Return what the lines above a table say, as `name: value` or as one row over another."""
    facts: dict[str, str] = {}
    for line, below in zip(table.preamble, (*table.preamble[1:], ""), strict=False):
        if pair := re.fullmatch(r'[#" ]*([^:=,;\t(]+)[^:=,;\t]*[:=][\s,;"]*(.*?)[\s,;"]*', line):
            facts.setdefault(fold(pair[1]), pair[2])
        elif separator := next((mark for mark in ";\t|," if mark in line), None):
            names, values = line.split(separator), below.split(separator)
            if len(names) == len(values):
                facts = dict(zip(map(fold, names), values, strict=True)) | facts
    return facts


def read_station(table: Table) -> WeatherFile:
    """Radiation is the sum over the step that ends at each time; the rest holds at that time."""
    columns = {
        quantity: replace(column, name=name)
        for quantity, column in _STATION_COLUMNS.items()
        for name in table.names
        if re.fullmatch(column.name, fold(name))
    }
    if "eor" in table.names and (cut := table.texts("eor") == "").any():
        raise table.fault(
            int(cut.argmax()), "the row is cut short. Remove it, or fetch the file again."
        )
    stamps = read_stamps(table, _IN_UTC.model_copy(update={"time_column": "MESS_DATUM"}), UTC)
    if any(fold(column.name).endswith(" 10") for column in columns.values()):
        in_cet = stamps.seconds < _YEAR_2000_S
        stamps = replace(stamps, seconds=stamps.seconds - HOUR_S * in_cet)
    values = _values(table, stamps, columns)
    for quantity in values.keys() - {"temp_air_c"}:  # -1 is a sky that could not be seen
        values[quantity] = np.where(values[quantity] == -1, np.nan, values[quantity])
    file = dated(table.source, "DWD station", stamps.seconds, values, "end", columns, _AT_INSTANTS)
    return replace(
        file, timezone=GERMAN_CLOCK, columns=table.names, notes=table.notes + stamps.notes
    )


def read_open_meteo(table: Table, reading: WeatherReading) -> WeatherFile:
    """Radiation is the mean over the preceding step. One offset from UTC holds all year."""
    facts = header_facts(table)
    at_instants = not any(re.match(r"shortwave radiation( ?\(|$)", fold(x)) for x in table.names)
    at_instants &= any("instant" in fold(name) for name in table.names)
    ending = "instant" * at_instants
    columns, notes = find_columns(
        table,
        reading,
        {
            "ghi_w_m2": (f"shortwaveradiation{ending}",),
            "dhi_w_m2": (f"diffuseradiation{ending}",),
            "dni_w_m2": (f"directnormalirradiance{ending}",),
            "beam_horizontal_w_m2": (f"directradiation{ending}",),
        },
    )
    lead_s = header_number(table.source, "offset", facts.get("utc offset seconds"), 14 * HOUR_S)
    stamps = _stamps_at_offset(table, reading, lead_s)
    file = dated(
        table.source,
        "Open-Meteo",
        stamps.seconds,
        _values(table, stamps, columns),
        "end",
        columns,
        _AT_INSTANTS + IRRADIANCE * at_instants,
    )
    return replace(
        file,
        location=header_location(table.source, facts.get("latitude"), facts.get("longitude")),
        timezone=_place_zone(facts.get("timezone")),
        columns=table.names,
        notes=(*table.notes, *stamps.notes, *notes),
    )


def read_named_columns(
    table: Table, reading: WeatherReading, clock_at: Callable[[Location | None], tzinfo]
) -> WeatherFile:
    facts = header_facts(table)
    place = [facts.get(key, "").strip() for key in ("latitude", "longitude")]
    plain = all(re.fullmatch(r"[-+]?\d+([.,]\d+)?", text) for text in place)
    location = header_location(table.source, *place) if plain else None
    columns, notes = find_columns(table, reading)
    if reading.timezone is None and re.fullmatch(r"[-+]?\d\d?", zone := facts.get("time zone", "")):
        lead_s = header_number(table.source, "time zone", zone, 14) * HOUR_S
        stamps = _stamps_at_offset(table, reading, lead_s)
    else:
        stamps = read_stamps(table, reading, clock_at(location))
    if joined := _as_one_year(stamps):
        stamps = joined
        notes.append(f"{table.source}: its months are from different years, and are joined.")
    if stamps.stamp is None:
        notes.append(
            f"{table.source}: each time is read as the start of its step "
            f"({table.setting('stamp')})."
        )
    values = _values(table, stamps, columns)
    file = dated(table.source, NAMED_COLUMNS, stamps.seconds, values, stamps.stamp, columns)
    return replace(
        file,
        location=location,
        timezone=_place_zone(reading.timezone),
        columns=table.names,
        notes=(*table.notes, *stamps.notes, *notes),
    )


def dated(
    source: str,
    format_name: str,
    times_s: Floats,
    values: Mapping[Quantity, Floats],
    stamp: str | None,
    columns: Mapping[Quantity, Column] | None = None,
    at_instants: Collection[Quantity] = (),
) -> WeatherFile:
    """Give rows with rising times their intervals. Without `columns`, units are already ours."""
    step_s = float(np.median(np.diff(times_s)))
    if step_s > _LONGEST_STEP_S:
        raise InputError(
            f"{source} has a row every {step_s / HOUR_S:.4g} h. Export hourly or finer values."
        )
    series = {}
    for quantity, column in values.items():
        instant = quantity in at_instants
        edges_s, means = intervals(times_s, column, "start" if instant else stamp)
        if columns:
            unit = columns[quantity].unit
            means = (means - unit.zero) * unit.factor / (np.diff(edges_s) if unit.per_step else 1)
        series[quantity] = Recording(source, edges_s - instant * step_s / 2, means, times_s.size)
    ends = stamp == "end" and any(quantity not in at_instants for quantity in values)
    start_s = float(times_s[0] - ends * step_s)
    return WeatherFile(source, format_name, times_s.size, step_s, start_s, series)


def _values(
    table: Table, stamps: Stamps, columns: Mapping[Quantity, Column]
) -> dict[Quantity, Floats]:
    return {
        quantity: values_of(table, quantity, column.name)[stamps.rows]
        for quantity, column in columns.items()
    }


def _stamps_at_offset(table: Table, reading: Reading, lead_s: float) -> Stamps:
    """Read times that are `lead_s` ahead of UTC, unless they say otherwise themselves."""
    stamps = read_stamps(table, reading.model_copy(update={"timezone": "UTC"}), UTC)
    # Times with a zone of their own, such as Unix times, are the same in whichever zone is set.
    other = reading.model_copy(update={"timezone": "Etc/GMT-1"})
    if lead_s and read_stamps(table, other, UTC).seconds[0] != stamps.seconds[0]:
        return replace(stamps, seconds=stamps.seconds - lead_s)
    return stamps


def _as_one_year(stamps: Stamps) -> Stamps | None:
    """Join a typical year, whose rows follow each other but for jumps of whole years."""
    order = np.argsort(stamps.rows)
    steps_s = np.diff(stamps.seconds[order])
    step_s = np.median(steps_s)
    jumps = steps_s[steps_s != step_s] / _YEAR_S
    whole_years = np.abs(jumps - jumps.round()) < 3 / 365
    if not (order.size * step_s == 365 * DAY_S and whole_years.all() and jumps.round().any()):
        return None
    first_s = stamps.seconds[order[0]]
    if moment(first_s + DAY_S).year % 4 == 0:  # the rows have no leap day
        first_s -= 365 * DAY_S
    return replace(
        stamps, seconds=first_s + step_s * np.arange(order.size), rows=stamps.rows[order]
    )


def _place_zone(name: str | None) -> str | None:
    """Return a zone that is named after a place. UTC and its kin say nothing of the site."""
    if not name or "/" not in name or name.startswith("Etc/"):
        return None
    try:
        return check_timezone(name.strip())
    except ValueError:
        return None
