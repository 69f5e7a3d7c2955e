"""From a file and overrides to a validated scenario.

Later layers win: the models' defaults, the presets, the file, the overrides.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from whitebox_mpc.errors import InputError
from whitebox_mpc.loading.defaults import derived_defaults
from whitebox_mpc.loading.limits import check_limits
from whitebox_mpc.loading.messages import explain
from whitebox_mpc.scenario.model import SCENARIO_FORMAT, Scenario, to_table
from whitebox_mpc.scenario.paths import with_absolute_paths
from whitebox_mpc.scenario.tables import Table, flatten, lookup, merge, nest, without_equal
from whitebox_mpc.scenario.text import read_toml

SAME_FOR_THE_PLANNER = (
    "format",
    "system",
    "seed",
    "site",
    "simulation",
    "control",
    "estimator",
    "clustering",
)
#: Nobody writes all of these by hand, and a value written by hand must never be dropped.
_SECTIONS_OF_A_RESOLVED_FILE = {"format", "system", "seed", "clustering", "emissions"}
_AND_ONE_OF = ({"heaters"}, {"annuity"}, {"external", "estimator"})
_OBJECTIVE = "control.objective"


def load_scenario(
    path: str | os.PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Return the scenario of a TOML file, or the default one, with `overrides` applied.

    Keys of `overrides` are dotted, as in `{"building.preset": "kfw55"}`. A key such as
    `control.objective.boiler_share` re-weights the objective; a whole table replaces it.
    Paths in the file start from its folder, and those in `overrides` from the working folder.
    Raises `InputError` on an unreadable file, an unknown key or a value out of range.
    """
    return scenario_of({} if path is None else read_toml(Path(path)), path, overrides)


def scenario_of(
    stored: Table, path: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Return what `load_scenario` would, if the file at `path` held `stored`."""
    version = stored.get("format")
    if isinstance(version, int) and version > SCENARIO_FORMAT:
        raise InputError(f"{path} has format {version}. Upgrade whitebox-mpc to read it.")
    if path is not None:
        stored = with_absolute_paths(stored, Path(path).parent, place=f"{path}: ")
    return _checked(_resolve(stored, overrides or {}, source=path))


def vary(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """Return `scenario` with some keys changed."""
    settings = to_table(scenario)
    return _checked(_resolve(settings, overrides, source=None))


def planning_model(scenario: Scenario) -> Scenario:
    """Return the scenario as the planner believes it to be."""
    if not scenario.control.model:
        return scenario
    changes = dict(flatten(scenario.control.model))
    for key in changes:
        if key.partition(".")[0] in SAME_FOR_THE_PLANNER and key != "simulation.step_s":
            raise InputError(
                f"control.model.{key}: the planner's model may differ only in the house, "
                "its equipment and simulation.step_s."
            )
    settings = to_table(scenario)
    settings["control"]["model"] = {}
    try:
        model = _resolve(settings, changes, source=None)
    except InputError as error:
        raise InputError(f"control.model: {error}") from None
    return model.model_copy(update={"control": scenario.control})


def _resolve(stored: Table, overrides: Mapping[str, Any], source: object) -> Scenario:
    changes: Table = {}
    # Weights come last, so that they change the objective that is chosen, wherever that stands.
    for key in sorted(overrides, key=lambda key: str(key).startswith(f"{_OBJECTIVE}.")):
        value = overrides[key]
        if str(key).startswith(f"{_OBJECTIVE}."):
            term = key.removeprefix(f"{_OBJECTIVE}.")
            key, value = _OBJECTIVE, _objective_table(merge(stored, changes)) | nest(term, value)
        changes = merge(changes, nest(str(key), value))
    changes = with_absolute_paths(changes, Path())
    is_resolved = stored.keys() >= _SECTIONS_OF_A_RESOLVED_FILE and any(
        stored.keys() >= sections for sections in _AND_ONE_OF
    )
    if is_resolved and derived_defaults(stored) != derived_defaults(merge(stored, changes)):
        # A resolved file spells out its presets' values. They must not mask another preset.
        plain = merge(Scenario().model_dump(mode="json"), derived_defaults(stored))
        stored = without_equal(stored, plain)
    settings = merge(merge(derived_defaults(merge(stored, changes)), stored), changes)
    try:
        return Scenario.model_validate(settings)
    except ValidationError as error:
        raise InputError(explain(error, source, changes)) from None


def _checked(scenario: Scenario) -> Scenario:
    check_limits(scenario, planning_model(scenario))
    return scenario


def _objective_table(settings: Table) -> Table:
    """Return the objective in force, in the form that takes further weights."""
    settings = merge(derived_defaults(settings), settings)
    objective = lookup(settings, "control", "objective", Scenario().control.objective)
    return objective if isinstance(objective, dict) else {"base": objective}
