"""How weather files are understood, as they are: gaps are told, not filled."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC
from typing import Any

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.recording import clock_text, moment
from whitebox_mpc.inputs.weather_files.dated_grid import joined
from whitebox_mpc.inputs.weather_files.formats import Paths, read_files
from whitebox_mpc.inputs.weather_files.limits import LABELS
from whitebox_mpc.inputs.weather_files.locality import clock_of, location_of
from whitebox_mpc.inputs.weather_files.missing import estimated_inputs, missing_inputs
from whitebox_mpc.inputs.weather_files.record import Quantity, WeatherFile, sources_of
from whitebox_mpc.inputs.weather_files.sunlight import (
    check_against_the_sun,
    has_global,
    with_global_and_diffuse,
)
from whitebox_mpc.scenario.model import Site
from whitebox_mpc.units import HOUR_S, KWH_PER_J

_MAIN: tuple[Quantity, ...] = ("ghi_w_m2", "temp_air_c")


def describe_weather(paths: Paths, site: Site) -> dict[str, Any]:
    """Of several files, `rows`, `step_s` and `start` are those of the first."""
    files = read_files(paths, site)
    missing, location = missing_inputs(files, site), location_of(files, site)
    if not any(file.series for file in files):
        raise InputError(missing[0])
    if location:
        files = [with_global_and_diffuse(file, location) for file in files]
    notes = [note for file in files for note in (*file.notes, *_gaps(file))]
    if location:
        for file in filter(has_global, files):
            notes += check_against_the_sun(file, location)
        notes += clock_of(files, site, location)[1]
    if not missing:
        notes += estimated_inputs(files, site)
    ghi, temp = (
        joined(sources, quantity) if (sources := sources_of(files, quantity)) else None
        for quantity in _MAIN
    )
    first = files[0]
    return {
        "format": " + ".join(dict.fromkeys(file.format for file in files)),
        "rows": first.rows,
        "step_s": int(first.step_s) if first.step_s == int(first.step_s) else first.step_s,
        "start": f"{moment(first.start_s):%Y-%m-%dT%H:%M:%SZ}",
        "ghi_kwh_m2": ghi and ghi.integral * KWH_PER_J,
        "temp_air_mean_c": temp and temp.integral / temp.known_s,
        "location": location and asdict(location),
        "notes": notes + missing,
    }


def _gaps(file: WeatherFile) -> Iterator[str]:
    for quantity in _MAIN:
        if quantity in file.series and (gaps_s := file.series[quantity].gaps_s).size:
            hours = np.diff(gaps_s).ravel() / HOUR_S
            yield (
                f"{file.source}: the {LABELS[quantity]} has {hours.size} gap(s) of "
                f"{hours.sum():.4g} h in all. The longest lasts {hours.max():.4g} h, from "
                f"{clock_text(gaps_s[hours.argmax(), 0], UTC)} UTC."
            )
