"""Plans from a table of measurements and a table with a forecast."""

import os
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import numpy as np
import pandas as pd

from whitebox_mpc.control.estimation.inputs import counters
from whitebox_mpc.control.mpc import Estimate
from whitebox_mpc.control.plans import Plan
from whitebox_mpc.control.times import checked_time_s, parse_time_s
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.logs import Samples, read_log, split_header
from whitebox_mpc.inputs.files.stamps import read_stamps
from whitebox_mpc.inputs.files.table import Table, read_table
from whitebox_mpc.inputs.weather_files.loading import site_clock
from whitebox_mpc.live import checks
from whitebox_mpc.live.model import Model, WeatherGapError, check_system
from whitebox_mpc.live.quantities import (
    WEATHER,
    Recordings,
    quantity_headers,
    recordings,
    refuse_impossible,
)
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S

Rows: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_LOG_SETTINGS, _FORECAST_SETTINGS = "estimator.read", "live.forecast"
_MEANWHILE = "Until then, leave the plant to its own controller."


class Controller:
    """The controller of `plan` and `operate`, for a program to hold and call.

    Between calls it keeps the filter's belief, what that has learned, and the last plan.
    """

    def __init__(self, scenario: Scenario) -> None:
        check_system(scenario)
        self._scenario = scenario
        self._model: Model | None = None
        self._estimate: Estimate | None = None

    def plan(self, measurements: Rows, forecast: Rows, at: datetime | str | None = None) -> Plan:
        """Plan from the quarter hour of `at`; by default from that of the last measurement.

        Both tables are files or data frames with the columns that `whitebox-mpc plan` reads.
        Raises `InputError` where the plant is better left to its own controller.
        """
        now_s = None if at is None else parse_time_s(str(at), "at")
        with TemporaryDirectory() as folder:
            log = _as_file(measurements, Path(folder, "measurements"))
            predicted, hidden = _as_file(forecast, Path(folder, "forecast")), folder + os.sep
            try:
                plan = self.plan_from_files(log, predicted, now_s)
            except InputError as error:
                raise InputError(str(error).replace(hidden, "")) from None
        return replace(plan, notes=tuple(note.replace(hidden, "") for note in plan.notes))

    def plan_from_files(self, measurements: Path, forecast: Path, now_s: float | None) -> Plan:
        scenario = self._scenario
        reading, clock = scenario.estimator.read, site_clock(scenario.site)
        table = read_table(measurements, reading, _LOG_SETTINGS)
        stamps = read_stamps(table, reading, clock)
        if now_s is None:
            late_s = np.median(np.diff(stamps.seconds)) * (reading.stamp == "start")
            now_s = checked_time_s(stamps.seconds[-1] + late_s, str(measurements))
        block = int(now_s // BLOCK_S)
        predicted, forecast_notes = _read_forecast(forecast, scenario, clock)
        self._model = model = self._model or Model(scenario, block)
        headers = quantity_headers(table)
        inputs = list(scenario.estimator.inputs)
        log = read_log(
            measurements,
            reading,
            clock,
            needed=[*model.sensors.names, *inputs],
            optional=[*WEATHER, *model.optional_columns, *headers.values()],
            meters=[*model.sensors.meters, *counters(inputs)],
            settings=_LOG_SETTINGS,
        )
        names = {header: name for name, header in headers.items()}
        columns = {
            names.get(name, name): Samples(samples.seconds[past], samples.values[past])
            for name, samples in log.columns.items()
            if (past := samples.seconds <= now_s).any()
        }
        refuse_impossible(columns, str(measurements))
        _refuse(checks.in_the_log(model, columns, now_s), measurements)
        try:
            estimate = model.follow(self._estimate, block, columns, predicted)
            troubles = list(checks.in_the_estimate(model, estimate))
            _refuse((trouble for trouble in troubles if trouble.reason != "limit"), measurements)
            plan = model.plan(estimate, predicted)
        except WeatherGapError as error:
            raise InputError(f"{measurements} and {forecast}: {error}") from None
        except FloatingPointError as error:
            raise InputError(
                f"{measurements} and {forecast}: {error}. Check their values against the scenario. "
                f"{_MEANWHILE}"
            ) from None
        self._estimate = estimate
        warnings = (
            *(trouble.detail for trouble in troubles),
            *checks.rejected_readings(model, estimate),
        )
        unused = _unused(table, [*stamps.columns, *log.columns])
        notes = (*model.notes, *log.notes, *unused, *forecast_notes, *warnings, *plan.notes)
        return replace(plan, notes=notes)


def _as_file(rows: Rows, path: Path) -> Path:
    """A data frame goes through the files' reader, and so meets the same checks."""
    if isinstance(rows, str | os.PathLike):
        return Path(rows)
    rows.to_csv(path, index=not pd.api.types.is_integer_dtype(rows.index), index_label="time")
    return path


def _refuse(troubles: Iterable[checks.Trouble], measurements: Path) -> None:
    for trouble in troubles:
        remedy = (
            "Give newer readings" if trouble.reason == "stale-data" else "Check sensor and unit"
        )
        raise InputError(
            f"{measurements}: {trouble.detail} {remedy}, or do without that sensor "
            f"(estimator.sensors). {_MEANWHILE}"
        )


def _unused(table: Table, used: list[str]) -> list[str]:
    """A misspelt optional column would otherwise pass unnoticed."""
    known = {split_header(name)[0] for name in used}
    names = [header for header in table.names if split_header(header)[0] not in known]
    return [f"{table.source}: these columns are not used: {', '.join(names)}."] * bool(names)


def _read_forecast(path: Path, scenario: Scenario, clock: tzinfo) -> tuple[Recordings, list[str]]:
    reading = scenario.live.forecast
    table = read_table(path, reading, _FORECAST_SETTINGS)
    stamps = read_stamps(table, reading, clock)
    columns = {
        name: Samples(stamps.seconds, table.numbers(header)[stamps.rows])
        for name, header in quantity_headers(table).items()
    }
    notes = [*table.notes, *stamps.notes, *_unused(table, [*stamps.columns, *columns])]
    if "temp_air_c" not in columns:
        raise InputError(
            f"{path} has no column 'temp_air_c'. A forecast needs the outdoor temperature in °C. "
            f"Add it, or rename one of: {', '.join(table.names)}."
        )
    refuse_impossible(columns, str(path))
    return recordings(columns, stamps.stamp or "start", str(path)), notes
