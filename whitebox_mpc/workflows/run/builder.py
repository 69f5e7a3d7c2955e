"""Collect a result, stage by stage."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import pandas as pd

from whitebox_mpc.control.horizon import look_ahead_blocks
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.planner import Planner
from whitebox_mpc.control.tuning import tune_rules
from whitebox_mpc.errors import InputError
from whitebox_mpc.links.link import link_of
from whitebox_mpc.links.systems import kpis_of
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.plant.description import describe
from whitebox_mpc.plant.engine.compiled import CompiledPlant
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.results.run import RESULT_FORMAT, RunData
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.storage import versions
from whitebox_mpc.units import BLOCKS_PER_DAY
from whitebox_mpc.workflows.calibrate.calibration import Calibration
from whitebox_mpc.workflows.calibrate.identification import Identified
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
    with_given_rules,
)
from whitebox_mpc.workflows.run.trace import Trace

_HOURLY_PROFILE_POINTS = 5


class ResultBuilder:
    """The first stage is the reference run."""

    def __init__(self, scenario: Scenario, system: System, progress: Progress | None) -> None:
        self._scenario, self._system = scenario, system
        self._progress: Progress = progress or silent
        for note in system.notes:
            warnings.warn(note, stacklevel=3)
        self._progress("Reference run", 0)
        self._calibration: Calibration | None = None
        self._pilot: Trace | None = None
        #: The rules as given, and those that the strategy takes over from.
        self._given = self._reference = Reference(scenario, system)
        self._summary: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "versions": dict(versions()),
            "notes": list(system.notes),
            "representative_days": [],
            "results": {},
            "plant": describe(scenario).model_dump(mode="json", exclude_defaults=True),
        }
        self._tables: dict[str, pd.DataFrame] = {}
        self._add("reference", self._given.hourly)
        for warning in system.caveats(self._given.hourly.total()):
            self.note(warning)
        self._progress("Reference run", 1)

    def _add(self, name: str, hourly: Trace) -> None:
        self._summary["results"][name] = self._key_figures(hourly.total(), hourly.system)
        if kpis := kpis_of(hourly.system.plant, hourly.states[-1]):
            self._summary.setdefault("kpis", {})[name] = kpis
        self._tables[f"{name}_hourly"] = hourly.series(_HOURLY_PROFILE_POINTS)
        self._tables[f"{name}_daily"] = representative.daily_table(hourly)

    def tune(self, terms: Mapping[str, Term] | None) -> Reference:
        self._progress("Tuning", 0)
        rules = tune_rules(self._scenario, self._system, terms, partial(self._progress, "Tuning"))
        tuned = Reference(rules.scenario, rules.system)
        self._add("tuned", tuned.hourly)
        if rules.changes:
            for warning in rules.system.caveats(tuned.hourly.total()):
                self.note(f"Under the tuned rules: {warning}")
        self._summary["tuning"] = [change._asdict() for change in rules.changes]
        self._progress("Tuning", 1)
        return tuned

    def start_from(self, rules: Reference) -> None:
        self._reference = rules

    @contextmanager
    def surveying(self) -> Iterator[None]:
        """Meanwhile, run the survey for `extrapolate`, if the plant has threads to share."""
        plant = self._reference.system.plant
        if not (isinstance(plant, CompiledPlant) and plant.threads > 1):
            yield
            return
        with representative.pilot_meanwhile(self._reference) as pilot:
            yield
        self._pilot = pilot.result()

    def extrapolate(self, mpc: Mpc, terms: Mapping[str, Term] | None) -> None:
        scenario, system, daily = self._scenario, self._system, self._tables["reference_daily"]
        clusters = representative.choose_days(scenario, system, daily)
        reference, progress = self._reference, self._progress
        pilot = self._pilot or representative.run_pilot(reference, terms, progress)
        days = representative.control_days(mpc, reference, pilot, clusters, progress)
        steps = representative.extrapolate_period(reference, reference.hourly, days, pilot)
        daily.insert(1, "represented_by", [days[label].date for label in clusters.labels])
        self._summary["representative_days"] = [describe_day(day) for day in days]
        self._summary["results"]["extrapolated"] = self._key_figures(
            steps["reconciled"], reference.system
        )
        given = None
        if reference is not self._given:
            given = [self._given.day(day.reference.first_block // BLOCKS_PER_DAY) for day in days]
            steps = with_given_rules(steps, self._given.hourly, given, days)
        self._tables |= day_tables(days, given)
        self._tables["extrapolation"] = steps.rename_axis("total").reset_index()

    def close_the_loop(self, mpc: Mpc, checkpoint: Checkpoint | None) -> None:
        reference, ahead = self._reference, look_ahead_blocks(self._scenario, self._system)
        # Now, while a simulator that cannot save its state still waits at the reference's end.
        usual = reference.needed_after(reference.hourly, ahead) if ahead else None
        loop = run_closed_loop(mpc, reference, checkpoint, self._progress)
        self._add("closed_loop", loop.hourly)
        if usual is not None:
            self._summary["look_ahead"] = {
                "hours": self._scenario.external.look_ahead_h,
                "owed": (reference.needed_after(loop.hourly, ahead) - usual).to_dict(),
            }
        self._tables |= {"closed_loop_plans": loop.plans, "closed_loop_decisions": loop.decisions}

    def describe_model(self, model: Identified) -> None:
        self._calibration = model.calibration
        self._summary["model"] = model.summary(link_of(self._scenario).calibration_days)
        hourly = self._tables["closed_loop_hourly"]
        usual = self._given.hourly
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
        summary = scrutinised(RunData(self._scenario, summary, self._tables), self._given.hourly)
        return Result(self._scenario, summary, self._tables, self._calibration)

    @staticmethod
    def _key_figures(totals: pd.Series, system: System) -> dict[str, float | None]:
        """What is unknown is None, as JSON has no NaN."""
        figures = {name: float(value) for name, value in totals.items()}
        figures |= system.key_figures(figures)
        return {name: None if math.isnan(value) else value for name, value in figures.items()}
