"""One case: what identifies it, and running it wherever it is sent."""

import hashlib
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.loading import planning_model, scenario_of
from whitebox_mpc.plant.own_parts import own_code_digest
from whitebox_mpc.reports.comparison import leading_run
from whitebox_mpc.scenario import Scenario, to_toml
from whitebox_mpc.scenario.model import deciding_json, to_table
from whitebox_mpc.scenario.paths import files_of, with_absolute_paths
from whitebox_mpc.scenario.tables import Table, without
from whitebox_mpc.scenario.text import read_toml
from whitebox_mpc.storage import file_digest, source_digest
from whitebox_mpc.workflows.study.definition import Study


@dataclass(frozen=True, slots=True)
class Case:
    """Only what differs is kept, so that a large study stays small in memory."""

    id: str
    variation: Table
    #: Why it cannot even start.
    error: str | None = None


class Outcome(NamedTuple):
    """What a case leaves behind. The worker makes it text, so that the driver only writes."""

    #: An object with `summary` and `figures` if it was done, or else with `error`.
    json: str
    scenario_toml: str = ""

    @classmethod
    def failed(cls, cause: str) -> Self:
        return cls(json.dumps({"error": cause}))


class Identified(NamedTuple):
    """What a worker found of some cases: the ID of each that loads, and the files that it read."""

    ids: list[str | None]
    file_digests: dict[str, str]


class Cases:
    """Turns a variation into a case, and a case into the calls that a worker makes for it."""

    def __init__(self, study: Study, path: Path) -> None:
        self._job, self._fixed, self._folder = study.job, study.fixed(), path.parent
        self._base = self._folder / study.scenario if study.scenario else None
        self._file_digests: dict[str, str] = {}

    def scenario(self, variation: Table) -> Scenario:
        return scenario_of(self._stored, self._base, self._overrides(variation), varied=variation)

    def check(self, variation: Table) -> Case:
        try:
            scenario = self.scenario(variation)
            return Case(identify(self._job, scenario, self._file_digests), variation)
        except InputError as error:
            return Case(_digest([self._fixed, variation]), variation, str(error))

    def checking(self, variations: Sequence[Table]) -> Callable[[], Identified]:
        """Return the call by which a worker does most of `check`. `confirm` takes its answer."""
        loaders = {}
        for place, variation in enumerate(variations):
            with suppress(InputError):
                loaders[place] = self._loader(variation)
        return partial(_identify_all, self._job, loaders, len(variations))

    def confirm(self, variations: Sequence[Table], found: Identified | None) -> list[Case]:
        """Check here what the worker refused or read otherwise. So its files decide nothing."""
        if found is None or not self._has_same_files(found.file_digests):
            return list(map(self.check, variations))
        pairs = zip(found.ids, variations, strict=True)
        return [
            Case(name, variation) if name else self.check(variation) for name, variation in pairs
        ]

    def running(self, case: Case, threads: int) -> Callable[[], Outcome]:
        return partial(execute, self._job, case.id, self._loader(case.variation), threads)

    @cached_property
    def _stored(self) -> Table:
        return read_toml(self._base) if self._base else {}

    @cached_property
    def _stored_for_workers(self) -> Table:
        return with_absolute_paths(self._stored, self._base.parent) if self._base else {}

    def _overrides(self, variation: Table) -> Table:
        return with_absolute_paths(self._fixed | variation, self._folder)

    def _loader(self, variation: Table) -> Callable[[], Scenario]:
        """Return `scenario` as a call that needs neither our working folder nor our home."""
        overrides = self._overrides(variation)
        return partial(scenario_of, self._stored_for_workers, None, overrides, list(variation))

    def _has_same_files(self, digests: Mapping[str, str]) -> bool:
        with suppress(InputError):
            for name in digests.keys() - self._file_digests.keys():
                self._file_digests[name] = file_digest(name)
        return digests.items() <= self._file_digests.items()


def identify(job: str, scenario: Scenario, file_digests: dict[str, str]) -> str:
    """Return a name for the result: the job, the settings, the files' contents and the code."""
    settings, contents = deciding_json(scenario), []
    model = planning_model(scenario)
    for name in (*files_of(scenario), *files_of(model)):
        if name not in file_digests:
            file_digests[name] = file_digest(name)
        contents.append(file_digests[name])
        # By content alone, so that a study may move to another folder or machine.
        settings = settings.replace(json.dumps(name, ensure_ascii=False), file_digests[name])
    return _digest([job, settings, contents, source_digest() + own_code_digest(scenario)])


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:20]


def _identify_all(
    job: str, loaders: Mapping[int, Callable[[], Scenario]], count: int
) -> Identified:
    found = Identified([None] * count, {})
    for place, load in loaders.items():
        with suppress(Exception):  # the driver then tries it, and says what is wrong
            found.ids[place] = identify(job, load(), found.file_digests)
    return found


def execute(job: str, case_id: str, load: Callable[[], Scenario], threads: int) -> Outcome:
    """Run one case. Whatever goes wrong in it is its outcome, not the study's."""
    from whitebox_mpc.workflows.run.jobs import run, simulate

    try:
        given = load()
        if identify(job, given, {}) != case_id:
            raise InputError(
                "An input file changed, or differs on the worker. Run the study again."
            )
        # A case that handed its runs on might wait for the very workers that the cases hold.
        settings = without(to_table(given), ["external.scheduler"])
        settings["simulation"].setdefault("threads", threads)
        scenario = scenario_of(settings, None)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # kept as notes
            result = (
                simulate(scenario) if job == "simulate" else run(scenario, job == "closed-loop")
            )
        content = {"summary": result.summary, "figures": _figures(result)}
        return Outcome(json.dumps(content, default=str), to_toml(given))
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Outcome.failed(cause)


def _figures(result: Any) -> dict[str, dict[str, float]]:
    """Return the key figures of each run, with what else a study compares."""
    figures = {run: dict(values) for run, values in result.summary["results"].items()}
    for run, value in result.summary.get("objective", {}).get("value", {}).items():
        figures[run]["period_objective"] = value
    if lead := leading_run(figures):
        figures[lead] |= _caveats(result.summary)
    if days := result.summary["representative_days"]:
        weights = [day["weight"] for day in days]
        for name, key in (("objective", "cost"), ("reference_objective", "reference_cost")):
            figures["extrapolated"][name] = float(
                np.average([day[key] for day in days], weights=weights)
            )
        steps = result.tables["extrapolation"].set_index("total")
        figures["reference_days"] = steps["reference_weighted"].to_dict()
    return figures


def _caveats(summary: Mapping[str, Any]) -> dict[str, float]:
    """Return what the caveats of a single run say: debts, the model's error, failed plans."""
    owed = summary.get("look_ahead", {}).get("owed", {})
    figures = {f"owed_{name}": owed[name] for name in ("cost_eur", "discomfort_kh") if name in owed}
    for sensor, score in summary.get("model", {}).get("hold_out", {}).items():
        figures[f"hold_out_rmse_{sensor}"] = score["rmse"]
        figures[f"hold_out_persistence_rmse_{sensor}"] = score["persistence_rmse"]
    if count := summary.get("candidate_plans"):
        figures["failed_plans_fraction"] = count["failed"] / count["tried"]
    return figures
