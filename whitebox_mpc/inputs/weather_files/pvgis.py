"""PVGIS: typical years and hourly series, as CSV or JSON.

pvlib's readers count lines, so they fail on a file that was cut or saved by a spreadsheet.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.stamps import read_stamps
from whitebox_mpc.inputs.files.table import Table, fold
from whitebox_mpc.inputs.weather_files.record import Quantity, WeatherFile
from whitebox_mpc.inputs.weather_files.rows import (
    Rows,
    calendar_parts,
    header_location,
    header_number,
    typical_year,
)
from whitebox_mpc.inputs.weather_files.sky import sky_deficit_k
from whitebox_mpc.inputs.weather_files.tables import dated, header_facts
from whitebox_mpc.scenario.weather import WeatherReading
from whitebox_mpc.units import HOUR_S, Floats

JSON_SIGNATURE = re.compile(r'\A\s*\{\s*"(inputs|outputs|meta)"')
#: A plane's irradiance is taken only where the plane is level.
_QUANTITIES: dict[str, Quantity] = {
    "t2m": "temp_air_c",
    "ws10m": "wind_m_s",
    "g(h)": "ghi_w_m2",
    "gd(h)": "dhi_w_m2",
    "gb(n)": "dni_w_m2",
    "g(i)": "ghi_w_m2",
    "gd(i)": "dhi_w_m2",
    "gb(i)": "beam_horizontal_w_m2",
}
_INFRARED = "ir(h)"
_USED = {*_QUANTITIES, _INFRARED}


def is_pvgis(table: Table) -> bool:
    return any(fold(name) in ("g(h)", "g(i)", "gb(i)") for name in table.names)


def read_pvgis_table(table: Table, reading: WeatherReading) -> WeatherFile:
    stamps = read_stamps(table, reading.model_copy(update={"timezone": "UTC"}), UTC)
    columns = {
        fold(name): table.numbers(name)[stamps.rows] for name in table.names if fold(name) in _USED
    }
    rows = Rows(table.source, "PVGIS", [table.line_of(row) for row in stamps.rows])
    file = _from_columns(rows, stamps.seconds, columns, header_facts(table))
    return replace(file, notes=table.notes + stamps.notes)


def read_pvgis_json(source: str, text: str) -> WeatherFile:
    try:
        document = json.loads(text)
        inputs, outputs = document["inputs"], document["outputs"]
        table = pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"]).rename(columns=fold)
        times = pd.to_datetime(table.filter(like="time").iloc[:, 0].map(str), format="%Y%m%d:%H%M")
        times_s = times.dt.as_unit("s").astype("int64").to_numpy(float)
        columns = {name: table[name].to_numpy(float) for name in table if name in _USED}
        facts = {fold(key): str(value) for key, value in inputs["location"].items()}
        slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {})
        facts["slope"] = str(slope.get("value"))
        sound = times.notna().all() and times.is_unique and times.size > 1
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        sound = False
    if not sound:
        raise InputError(
            f"{source} is JSON, but no intact typical year or hourly series from PVGIS. "
            "Download it again, or as CSV."
        )
    order = np.argsort(times_s)
    columns = {name: values[order] for name, values in columns.items()}
    return _from_columns(Rows(source, "PVGIS", order + 1, "entry"), times_s[order], columns, facts)


def _from_columns(
    rows: Rows, times_s: Floats, columns: Mapping[str, Floats], facts: Mapping[str, str]
) -> WeatherFile:
    source, location = rows.source, None
    if "latitude" in facts:
        location = header_location(source, facts["latitude"], facts.get("longitude"))
    values = {_QUANTITIES[name]: column for name, column in columns.items() if name != _INFRARED}
    if "g(h)" not in columns:
        if facts.get("slope", "").partition(" ")[0] not in ("0", "0.0"):
            raise InputError(
                f"{source} has irradiance on a tilted, tracking or unnamed plane. Download it "
                "from PVGIS again with a fixed slope of 0, or take its typical year."
            )
        file = dated(source, "PVGIS hourly", times_s, values, None, at_instants=values.keys())
        return replace(file, location=location)
    if _INFRARED in columns and "t2m" in columns:
        values["sky_deficit_k"] = sky_deficit_k(columns["t2m"], columns[_INFRARED])
    years, months, days, hours = calendar_parts(times_s)
    january = [np.argmin(months * 32 + days)]
    file = typical_year(
        rows, (years[january], months, days), hours + 1, values, location, 0, read_at_start=True
    )
    # Irradiance holds at an instant this long after its time, and stands for the hour around it.
    offset_h = header_number(source, "time offset", facts.get("irradiance time offset", 0), 1)
    delay_s = (offset_h - 0.5) * HOUR_S + float(np.median(times_s % HOUR_S))
    return replace(file, format="PVGIS typical year", irradiance_delay_s=delay_s)
