"""Prepare our model to plan for someone else's plant: log that plant, and fit the model to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from whitebox_mpc.control.coupling import Coupling
from whitebox_mpc.control.mpc import Estimate, Mpc
from whitebox_mpc.control.set_points import RAISE, SetPoints
from whitebox_mpc.control.times import first_block_of
from whitebox_mpc.inputs.files.logs import Log, Samples
from whitebox_mpc.plant.protocol import Batch, Schedule
from whitebox_mpc.plant.system import System
from whitebox_mpc.results.calibration import longest_lead
from whitebox_mpc.runs.calibration import Calibration, fit
from whitebox_mpc.runs.logged_period import LoggedPeriod, ready_for
from whitebox_mpc.runs.reference import Reference
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.simulators import build_system
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, BLOCKS_PER_HOUR, Floats

#: The filter has followed the plant for so long when the first plan is made.
_WATCHED_DAYS = 5
#: How long a step of the set point lasts, and what keeps its random numbers apart.
_HELD_H, _STEP_STREAM = (3, 18), 2**32 + 3
_WEATHER = {"temp_air_c": "air_c", "ghi_w_m2": "ghi_w_m2"}


@dataclass(frozen=True)
class Twin:
    #: With the sensors and inputs that were chosen, and the values that were learned.
    scenario: Scenario
    notes: tuple[str, ...]
    calibration: Calibration | None = None
    #: The log that it was fitted to, as `calibrate` reads it.
    log: pd.DataFrame | None = None

    def summary(self) -> dict[str, Any]:
        if not self.calibration:
            return {"calibrated": {}, "hold_out": {}}
        scores = longest_lead(self.calibration.hold_out)[["lead_h", "rmse", "persistence_rmse"]]
        return {
            "calibrated": self.calibration.parameters["learned"].to_dict(),
            "hold_out": scores.astype(float).to_dict("index"),
        }


def commission(scenario: Scenario, plant: System, progress: Callable[[str, float], None]) -> Twin:
    """The log ends where the period begins, so the model knows nothing of that."""
    external, simulation = scenario.external, scenario.simulation
    reported = (*external.readings, *external.ledger)
    scenario, notes = ready_for(scenario, reported, "external.readings")
    model = build_system(scenario)
    coupling = Coupling(scenario, plant, SetPoints(scenario, model))
    if not (days := external.calibration_days):
        return Twin(scenario, tuple(notes))
    progress("Logging the plant", 0)
    first = (simulation.day_of_year(simulation.start) - days) * BLOCKS_PER_DAY
    blocks, controller = days * BLOCKS_PER_DAY, scenario.control.reference
    commands, raises_k = plant.rule_based(controller, blocks).table(), _steps_k(scenario, blocks)
    for name, values_k in raises_k.items():
        commands[:, plant.plant.commands.index(name)] = values_k
    samples = plant.plant.simulate(
        plant.settled_state(controller, first, first),
        Schedule.of_table(commands),
        plant.boundary.window(first, blocks),
        sample_s=BLOCK_S,
    )
    columns = coupling.log(first, samples, raises_k)
    progress("Logging the plant", 1)
    first_s = (first_block_of(model) + first) * BLOCK_S
    period = LoggedPeriod(
        _with_learn(with_values(scenario, {"external.calibration_days": 0}), ()),
        model,
        Log(columns, ()),
        model.boundary.window(first, blocks),
        first_s,
        tuple(notes),
    )
    calibration = fit(period, "external.calibration_days", None, progress)
    met, ends_s = (
        plant.boundary.window(first, blocks),
        first_s + np.arange(1.0, blocks + 1) * BLOCK_S,
    )
    for name, series in _WEATHER.items():
        columns[name] = Samples(ends_s, met[series].reshape(blocks, -1).mean(axis=1))
    log = pd.DataFrame({n: pd.Series(s.values, s.seconds.astype(int)) for n, s in columns.items()})
    times = pd.to_datetime(log.index, unit="s", utc=True).tz_convert(model.timeline.standard_zone)
    log = log.set_index(times.rename("time")).reset_index()
    calibrated = _with_learn(calibration.scenario, scenario.estimator.learn)
    calibration = replace(calibration, scenario=calibrated)
    calibrated = calibrated.model_copy(update={"control": scenario.control})
    return Twin(calibrated, calibration.notes, calibration, log)


def _with_learn(scenario: Scenario, keys: tuple[str, ...]) -> Scenario:
    """The fit chooses its values itself. `estimator.learn` are those that the filter keeps up."""
    estimator = scenario.estimator.model_copy(update={"learn": keys})
    return scenario.model_copy(update={"estimator": estimator})


def _steps_k(scenario: Scenario, blocks: int) -> dict[str, Floats]:
    """A room that its thermostat holds flat does not show how much heat the house can store."""
    rng, size_k = (
        np.random.default_rng([scenario.seed, _STEP_STREAM]),
        scenario.external.calibration_steps_k,
    )
    steps_k = {}
    for name, channel in scenario.external.channels.items():
        if size_k and name.endswith(RAISE) and channel.planned is None:
            held = rng.integers(*_HELD_H, blocks, endpoint=True) * BLOCKS_PER_HOUR
            wanted_k = (size_k * rng.uniform(0.3, 1, blocks) * (-1) ** np.arange(blocks)).repeat(
                held
            )[:blocks]
            steps_k[name] = np.array([channel.nearest(each_k) for each_k in wanted_k])
    return steps_k


def watch(mpc: Mpc, plant: System, reference: Reference) -> Estimate:
    """Return the estimate at the period's start, after some days of the plant's own control."""
    days = min(_WATCHED_DAYS, plant.spin_up_days - 1)
    trace = reference.trace(reference.first_day - days, days, 1)
    coupling = Coupling(mpc.scenario, plant, mpc.set_points)
    log = coupling.log(trace.first_block, Batch(trace.states[None], trace.ledgers[None]), {})
    start = mpc.first_estimate(mpc.year_block + trace.first_block, log)
    return mpc.follow(start, log, trace.blocks)[-1]
