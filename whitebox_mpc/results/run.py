"""The outcome of one run, and its files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from whitebox_mpc.errors import InputError
from whitebox_mpc.loading import stored_scenario
from whitebox_mpc.plant.description import Description, describe
from whitebox_mpc.results.folder import SCENARIO, SUMMARY
from whitebox_mpc.scenario import Scenario, to_toml
from whitebox_mpc.scenario.base import OwnPart

RESULT_FORMAT = 1
_TEXT_COLUMNS = ["time", "date", "month", "represented_by", "control", "total"]


@dataclass(frozen=True, eq=False)
class RunData:
    """What a result folder holds: the scenario, `summary.json`, and one table per CSV file."""

    scenario: Scenario = field(repr=False)
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(repr=False)

    @property
    def key_figures(self) -> pd.DataFrame:
        """One row per figure; one column each for `reference` and what else was run."""
        return pd.DataFrame(self.summary["results"])


def plant_of(run: RunData) -> Description:
    """An older summary has no description. Its deck gives one, unless a user's code would run."""
    if "plant" in run.summary:
        return Description.model_validate(run.summary["plant"])
    has_own_parts = any(isinstance(table, OwnPart) for table in run.scenario.parts.values())
    return Description() if has_own_parts else describe(run.scenario)


def write_run(run: RunData, folder: Path) -> None:
    """Write all files but the report."""
    (folder / SCENARIO).write_text(to_toml(run.scenario), encoding="utf-8")
    for name, table in run.tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.10g")
    summary = json.dumps(run.summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(summary + "\n", encoding="utf-8")


def read_run(folder: Path) -> RunData:
    summary = _read_summary(folder / SUMMARY)
    tables = {name: _read_table(folder / f"{name}.csv") for name in summary["tables"]}
    return RunData(stored_scenario(folder / SCENARIO), summary, tables)


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a result folder.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. Restore it, or run it again.") from None
    version = summary.get("format") if isinstance(summary, dict) else None
    if isinstance(version, int) and version > RESULT_FORMAT:
        raise InputError(f"{path} has format {version}. Upgrade whitebox-mpc to read it.")
    if version != RESULT_FORMAT or not (
        isinstance(summary.get("results"), dict)
        and isinstance(summary.get("tables"), list)
        and all(str(name).isidentifier() for name in summary["tables"])
    ):
        raise InputError(f"{path} is not the summary of a whitebox-mpc run. Name a result folder.")
    try:
        Description.model_validate(summary.get("plant", {}))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, ("plant", *fault["loc"])))
        raise InputError(
            f"{path} is damaged: {place}: {fault['msg']}. Restore it, or run it again."
        ) from None
    return summary


def _read_table(path: Path) -> pd.DataFrame:
    remedy = "Restore the file as it was written, or run it again."
    try:
        table = pd.read_csv(path)
        if table.shape[1] < 2:
            raise ValueError("its columns are not separated by commas")
        for column in table.columns.difference(_TEXT_COLUMNS):
            table[column] = pd.to_numeric(table[column])
        if "time" in table:
            table["time"] = pd.to_datetime(table["time"], format="ISO8601")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0]}. {remedy}") from None
    return table
