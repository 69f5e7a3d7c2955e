"""The main jobs: from a scenario to a result."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd

from whitebox_mpc.control.horizon import look_ahead_blocks
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.own_methods import OwnController, OwnMethods, OwnOptimizer
from whitebox_mpc.control.planner import Planner
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.errors import InputError
from whitebox_mpc.links.link import link_of
from whitebox_mpc.links.systems import build_system, build_true_system
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.plant.description import describe
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.results.run import RESULT_FORMAT, RunData
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.control import OWN
from whitebox_mpc.storage import versions
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR
from whitebox_mpc.workflows.calibrate.calibration import Calibration
from whitebox_mpc.workflows.calibrate.identification import Identified, identify
from whitebox_mpc.workflows.progress import Progress, silent
from whitebox_mpc.workflows.run import representative
from whitebox_mpc.workflows.run.checkpoint import Checkpoint
from whitebox_mpc.workflows.run.closed_loop import run_closed_loop
from whitebox_mpc.workflows.run.reference import Reference
from whitebox_mpc.workflows.run.result import Result
from whitebox_mpc.workflows.run.scrutiny import scrutinised
from whitebox_mpc.workflows.run.tables import (
    day_tables,
    describe_day,
    describe_objective,
    monthly_tables,
)

_HOURLY_PROFILE_POINTS = 5


class _ResultBuilder:
    """Collects a result, stage by stage. The first stage is the reference run."""

    def __init__(self, scenario: Scenario, system: System, progress: Progress | None) -> None:
        self._scenario, self._system = scenario, system
        self._progress: Progress = progress or silent
        for note in system.notes:
            warnings.warn(note, stacklevel=3)
        self._progress("Reference run", 0)
        self._calibration: Calibration | None = None
        self._reference = reference = Reference(scenario, system)
        hourly = reference.trace(reference.first_day, reference.days, BLOCKS_PER_HOUR)
        self._reference_hourly, totals = hourly, hourly.total()
        self._summary: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "versions": dict(versions()),
            "notes": list(system.notes),
            "representative_days": [],
            "results": {"reference": self._key_figures(totals)},
            "plant": describe(scenario).model_dump(mode="json", exclude_defaults=True),
        }
        self._tables = {
            "reference_hourly": hourly.series(_HOURLY_PROFILE_POINTS),
            "reference_daily": representative.daily_table(hourly),
        }
        for warning in system.caveats(totals):
            self.note(warning)
        self._progress("Reference run", 1)

    def extrapolate(self, mpc: Mpc, terms: Mapping[str, Term] | None) -> None:
        scenario, system, daily = self._scenario, self._system, self._tables["reference_daily"]
        clusters = representative.choose_days(scenario, system, daily)
        reference, progress = self._reference, self._progress
        pilot = representative.run_pilot(reference, terms, progress)
        days = representative.control_days(mpc, reference, pilot, clusters, progress)
        steps = representative.extrapolate_period(reference, self._reference_hourly, days, pilot)
        daily.insert(1, "represented_by", [days[label].date for label in clusters.labels])
        self._summary["representative_days"] = [describe_day(day) for day in days]
        self._summary["results"]["extrapolated"] = self._key_figures(steps["reconciled"])
        self._tables |= day_tables(days)
        self._tables["extrapolation"] = steps.rename_axis("total").reset_index()

    def close_the_loop(self, mpc: Mpc, checkpoint: Checkpoint | None) -> None:
        reference, ahead = self._reference, look_ahead_blocks(self._scenario, self._system)
        # Now, while a simulator that cannot save its state still waits at the reference's end.
        usual = reference.needed_after(self._reference_hourly, ahead) if ahead else None
        loop = run_closed_loop(mpc, reference, checkpoint, self._progress)
        if usual is not None:
            self._summary["look_ahead"] = {
                "hours": self._scenario.external.look_ahead_h,
                "owed": (reference.needed_after(loop.hourly, ahead) - usual).to_dict(),
            }
        self._summary["results"]["closed_loop"] = self._key_figures(loop.hourly.total())
        self._tables |= {
            "closed_loop_hourly": loop.hourly.series(_HOURLY_PROFILE_POINTS),
            "closed_loop_daily": representative.daily_table(loop.hourly),
            "closed_loop_plans": loop.plans,
            "closed_loop_decisions": loop.decisions,
        }

    def describe_model(self, model: Identified) -> None:
        self._calibration = model.calibration
        self._summary["model"] = model.summary(link_of(self._scenario).calibration_days)
        hourly = self._tables["closed_loop_hourly"]
        usual = self._reference_hourly
        met = self._system.boundary.window(usual.first_block, usual.blocks)
        hourly["import_eur_kwh"] = met["import_eur_kwh"].reshape(len(hourly), -1).mean(axis=1)
        self._tables |= {} if model.log is None else {"calibration_log": model.log}
        for note in (note for note in model.notes if note not in self._summary["notes"]):
            self.note(note)

    def weigh(self, terms: Mapping[str, Term] | None) -> None:
        """A named objective is shown by its outcomes. A table of terms needs its own value."""
        if isinstance(self._scenario.control.objective, str):
            return
        accounts = self._system.plant.accounts
        # It may weigh what only the model books, or terms that `simulate` is not given.
        with suppress(InputError, KeyError):
            objective = build_objective(self._scenario, (*accounts.ledger, *accounts.sums), terms)
            self._summary["objective"] = describe_objective(objective, self._summary["results"])

    def describe_planner(self, planner: Planner) -> None:
        """A scenario stored by an earlier release reads with today's defaults, so this is kept."""
        planner.stop_if_most_failed()
        control = self._scenario.control
        searches, errs = control.strategy == "mpc", control.forecast != "perfect"
        self._summary["planner"] = {
            "keeps_comfort": planner.keeps_comfort,
            "corrects_forecast": errs and control.correct_forecast,
            "members": control.ensemble if searches and errs else 1,
        }
        if failed := planner.failed_plans:
            self._summary["candidate_plans"] = {"tried": planner.tried_plans, "failed": failed}
            self.note(f"The simulator failed on {failed:,} of the candidate plans.")

    def note(self, text: str) -> None:
        self._summary["notes"].append(text)
        warnings.warn(text, stacklevel=2)

    def result(self) -> Result:
        self._tables |= monthly_tables(self._tables)
        summary = self._summary | {"tables": list(self._tables)}
        summary = scrutinised(
            RunData(self._scenario, summary, self._tables), self._reference_hourly
        )
        return Result(self._scenario, summary, self._tables, self._calibration)

    def _key_figures(self, totals: pd.Series) -> dict[str, float | None]:
        """What is unknown is None, as JSON has no NaN."""
        figures = {name: float(value) for name, value in totals.items()}
        figures |= self._system.key_figures(figures)
        return {name: None if math.isnan(value) else value for name, value in figures.items()}


def simulate(scenario: Scenario, *, progress: Progress | None = None) -> Result:
    """Run the period under the reference controller only."""
    builder = _ResultBuilder(scenario, build_true_system(scenario), progress)
    builder.weigh(None)
    return builder.result()


def run(
    scenario: Scenario,
    closed_loop: bool = False,
    *,
    terms: Mapping[str, Term] | None = None,
    progress: Progress | None = None,
    controller: OwnController | None = None,
    optimizer: OwnOptimizer | None = None,
) -> Result:
    """Run the reference, control its representative days, and extrapolate them to the period.

    With `closed_loop`, also control the whole period; if that is interrupted, the same call
    resumes it. `terms` adds functions of the totals that `control.objective` may weight by name.

    `controller` and `optimizer` are your own functions, in the place of ours.

    Where `[external]` is the true plant of a model of parts, that model is first calibrated on its
    log. Then, and under your own controller, the loop is always closed and nothing is extrapolated.
    """
    own = OwnMethods(controller, optimizer)
    with running(scenario, closed_loop, terms, progress, own) as result:
        return result


@contextmanager
def running(
    scenario: Scenario,
    closed_loop: bool,
    terms: Mapping[str, Term] | None,
    progress: Progress | None,
    own: OwnMethods | None = None,
) -> Iterator[Result]:
    """Yield the result of `run`. Its checkpoint is kept until the caller has dealt with it."""
    scenario = own.named_in(scenario) if own else scenario
    system, control = build_true_system(scenario), scenario.control
    identified = identify(scenario, system, progress or silent)
    believed = identified.scenario if identified else scenario
    mpc = Mpc(believed, build_system(believed) if identified else system, terms, own)
    # Without the plant's state, each representative day would cost a run from the start. And a
    # user's controller may remember the past, so it must meet the days in order.
    extrapolates = link_of(scenario).shows_state and control.strategy != OWN
    closed_loop = closed_loop or not extrapolates
    builder = _ResultBuilder(scenario, system, progress)
    # A user's function may have changed since, in ways that no fingerprint shows.
    can_resume = closed_loop and not (terms or OWN in (control.strategy, control.optimizer))
    checkpoint = Checkpoint(scenario, system, mpc.model) if can_resume else None
    if closed_loop:
        builder.close_the_loop(mpc, checkpoint)
    if identified:
        builder.describe_model(identified)
    if extrapolates:
        builder.extrapolate(mpc, terms)
    builder.describe_planner(mpc.planner)
    builder.weigh(terms)
    yield builder.result()
    if checkpoint:
        checkpoint.clear()


def day_problem(
    scenario: Scenario, date: str, *, terms: Mapping[str, Term] | None = None
) -> Problem:
    """Pose one horizon from the start of `date` (MM-DD), in the reference run's state."""
    simulation = scenario.simulation
    try:
        day = simulation.day_of_year(date)
    except ValueError as error:
        raise InputError(f"The date {error}.") from None
    for note in link_of(scenario).uncalibrated_notes:
        warnings.warn(note, stacklevel=2)
    system = build_system(scenario)
    reference = Reference(scenario, system)
    day = reference.first_day + (day - reference.first_day) % simulation.days_in_year
    planner = Mpc(scenario, system, terms).planner
    return planner.problem(reference.state_on(day), day * BLOCKS_PER_DAY)
