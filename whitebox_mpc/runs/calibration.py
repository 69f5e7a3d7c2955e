"""Learn a scenario's parameters from a plant's log."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from whitebox_mpc.control.estimation.joint import Belief
from whitebox_mpc.control.estimation.logged import LogFollower, command_columns, state_columns
from whitebox_mpc.control.estimation.sensors import Sensors
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.logs import Log, read_log
from whitebox_mpc.inputs.recording import moment
from whitebox_mpc.loading import vary
from whitebox_mpc.plant.system import System
from whitebox_mpc.results.calibration import CalibrationData, write_calibration
from whitebox_mpc.results.folder import REPORT, whole_folder
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.paths import is_reference_year
from whitebox_mpc.simulators import build_system
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, BLOCKS_PER_HOUR

#: A value is identified if its spread fell below this share of the first, it is no more correlated
#: with another than this, and it drifted by less than this share in the last quarter of the log.
_MOST_SPREAD_SHARE, _MOST_CORRELATION, _MOST_DRIFT = 0.3, 0.95, 0.1
#: With a larger share of outliers among its readings, the model does not describe the plant.
_MOST_OUTLIERS = 0.05
_LEAST_INTERVALS = 4


@dataclass(frozen=True, eq=False)
class Calibration(CalibrationData):
    """The outcome of a calibration: `scenario`, `parameters`, `sensors`, `series` and `notes`."""

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a new folder with the calibrated scenario and a report, and return it."""
        from whitebox_mpc.reports.calibration import render  # matplotlib is slow to import

        with whole_folder(Path(folder)) as draft:
            write_calibration(self, draft)
            (draft / REPORT).write_text(render(self), encoding="utf-8")
        return Path(folder)


def calibrate(
    scenario: Scenario,
    measurements: str | os.PathLike[str],
    *,
    progress: Callable[[str, float], None] | None = None,
) -> Calibration:
    """Run the filter of `[estimator]` over a file with a column for each of its sensors."""
    if not scenario.estimator.learn:
        raise InputError(
            "There is nothing to calibrate. Set estimator.sensors and estimator.learn."
        )
    system = build_system(scenario)
    sensors = Sensors(system.plant, scenario.estimator.sensors)
    log = read_log(
        measurements,
        scenario.estimator.read,
        system.timeline.clock,
        needed=sensors.names,
        optional=[*command_columns(system), *state_columns(system)],
        meters=sensors.meters,
        settings="estimator.read",
    )
    _check_commands(system, log, measurements)
    for_the_filter, interval_notes = _with_log_interval(scenario, log, sensors)
    follower = LogFollower(for_the_filter, system, log.columns)
    first, end, period_notes = _period(
        system, log, sensors, follower.filter.interval_blocks, measurements
    )
    blocks, rows, belief = [], [], follower.first_belief(first)
    for block, belief in follower.follow(belief, first, end, log.columns):  # noqa: B020
        blocks.append(block)
        rows.append(_row(scenario, sensors, belief))
        if progress:
            progress("Calibration", (block - first) / (end - first))
    series = pd.DataFrame(rows)
    series.insert(
        0, "time", system.timeline.starts[0] + pd.to_timedelta(np.multiply(blocks, BLOCK_S), "s")
    )

    learnable = follower.filter.learnable
    parameters = _parameters(scenario, learnable.values(learnable.start), belief, series)
    fit = pd.DataFrame({name: _fit(series, name) for name in sensors.names}).T
    notes = (
        *system.notes,
        *log.notes,
        *interval_notes,
        *period_notes,
        *_fit_warnings(scenario, parameters, fit),
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    learned = learnable.scenario_at(belief.logarithms).model_copy(
        update={"estimator": scenario.estimator}
    )
    return Calibration(_checked(learned), parameters, fit, series, notes)


def _check_commands(system: System, log: Log, path: object) -> None:
    """A channel may also have the value that a rule-based controller gives it."""
    for channel in system.plant.channels:
        usual = [commands[channel.name] for commands in system.controllers.values()]
        allowed, name = [*(channel.levels or channel.bounds), *usual], f"command_{channel.name}"
        values = log.columns[name].values if name in log.columns else np.empty(0)
        if (outside := values[(values < min(allowed)) | (values > max(allowed))]).size:
            raise InputError(
                f"{path}: {name} is {outside[0]:g} in places. "
                f"Give it from {min(allowed):g} to {max(allowed):g}."
            )


def _with_log_interval(
    scenario: Scenario, log: Log, sensors: Sensors
) -> tuple[Scenario, list[str]]:
    """Steps without any reading, while the first guess is still wide, lead the filter astray."""
    steps_s = (np.diff(log.columns[name].seconds) for name in sensors.names)
    step_s = min((float(np.median(each_s)) for each_s in steps_s if each_s.size), default=0)
    step_h = min(round(step_s / BLOCK_S), BLOCKS_PER_DAY) / BLOCKS_PER_HOUR
    if step_h <= scenario.estimator.interval_h:
        return scenario, []
    note = f"The log has a row every {step_h:g} h, so that is the filter's interval."
    return with_values(scenario, {"estimator.interval_h": step_h}), [note]


def _period(
    system: System, log: Log, sensors: Sensors, interval_blocks: int, path: object
) -> tuple[int, int, list[str]]:
    """Return the first and the end block, and a note if the log runs past the simulated year."""
    timeline = system.timeline
    seconds = np.concatenate([log.columns[name].seconds for name in sensors.names])
    start_s, blocks = timeline.start_utc.timestamp(), system.boundary.blocks
    first, end = (round((edge_s - start_s) / BLOCK_S) for edge_s in (seconds.min(), seconds.max()))
    kept_first, kept_end = max(first, 0), min(end, blocks)
    if kept_end <= kept_first < end or end <= 0 or first >= blocks:
        year = moment(float(np.median(seconds))).year
        raise InputError(
            f"{path} has no rows in {timeline.year}. Set simulation.year = {year}, and "
            "site.weather to the weather of that time."
        )
    if kept_end - kept_first < _LEAST_INTERVALS * interval_blocks:
        raise InputError(f"{path} spans too little of {timeline.year}. Give some days at least.")
    days = math.ceil((end - first - kept_end + kept_first) / BLOCKS_PER_DAY)
    return (
        kept_first,
        kept_end,
        [f"{path}: {days} day(s) outside {timeline.year} are not used."] * (days > 0),
    )


def _row(scenario: Scenario, sensors: Sensors, belief: Belief) -> dict[str, float]:
    keys = scenario.estimator.learn
    kinds = (
        ("measured", sensors.names, belief.readings),
        ("expected", sensors.names, belief.expected),
        ("wild", sensors.names, (belief.wild > 0) * np.isfinite(belief.readings) * 1.0),
        ("learned", keys, np.exp(belief.logarithms)),
        ("spread", keys, belief.spreads),
    )
    return {
        f"{kind}_{n}": v
        for kind, names, values in kinds
        for n, v in zip(names, values, strict=True)
    }


def _parameters(
    scenario: Scenario, starts: Mapping[str, float], last: Belief, series: pd.DataFrame
) -> pd.DataFrame:
    keys, count = list(starts), len(starts)
    correlations = np.abs(
        last.covariance[:count, :count] / np.outer(last.spreads, last.spreads) - np.eye(count)
    )
    late = np.log(series[[f"learned_{key}" for key in keys]].to_numpy()[-len(series) // 4 :])
    identifiability = np.select(
        [
            last.spreads > _MOST_SPREAD_SHARE * scenario.estimator.spread,
            correlations.max(axis=1) > _MOST_CORRELATION,
            np.ptp(late, axis=0) > _MOST_DRIFT,
        ],
        [
            "hardly shows in these sensors",
            [f"hides behind {keys[k]}" for k in correlations.argmax(axis=1)],
            "has not settled",
        ],
        "",
    )
    learned = {"learned": np.exp(last.logarithms), "spread": last.spreads, "doubt": identifiability}
    return pd.DataFrame({"start": starts.values()} | learned, index=keys)


def _fit(series: pd.DataFrame, sensor: str) -> dict[str, Any]:
    """The error is that of the second half, by when the filter should have learned."""
    measured, outliers = series[f"measured_{sensor}"], series[f"wild_{sensor}"] > 0
    errors = (measured - series[f"expected_{sensor}"]).mask(outliers).iloc[len(series) // 2 :]
    return {
        "rms_error": (errors**2).mean() ** 0.5,
        "missing_fraction": measured.isna().mean(),
        "wild_fraction": outliers.mean(),
    }


def _fit_warnings(scenario: Scenario, parameters: pd.DataFrame, fit: pd.DataFrame) -> list[str]:
    weather = scenario.site.weather
    typical = isinstance(weather, str) and is_reference_year(weather)
    return [
        *[f"site.weather is {weather}, not what a real plant met. Give the measured weather."]
        * typical,
        *(
            f"{key} is not identified: it {reason}."
            for key, reason in parameters["doubt"].items()
            if reason
        ),
        *(
            f"{sensor} has no usable reading. Check its times against estimator.interval_h."
            for sensor in fit.index[fit["missing_fraction"] == 1]
        ),
        *(
            f"{sensor} was far from the model in {share:.0%} of its readings. Check its unit and "
            "its noise, and do not trust the learned values."
            for sensor, share in fit["wild_fraction"].items()
            if share > _MOST_OUTLIERS
        ),
    ]


def _checked(learned: Scenario) -> Scenario:
    """A house that was given by its demand is now given by its fitted envelope."""
    heating = learned.heating.model_copy(update={"emitter": None})
    control = learned.control.model_copy(update={"model": {}})  # the scenario is the model now
    try:
        return vary(learned.model_copy(update={"heating": heating, "control": control}), {})
    except InputError as error:
        raise InputError(f"The learned values do not fit together: {error} Learn fewer.") from None
