"""The result folder: written whole or not at all, and never over an earlier one."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from whitebox_mpc.errors import InputError
from whitebox_mpc.loading import load_scenario
from whitebox_mpc.runs.result import RESULT_FORMAT, Result
from whitebox_mpc.scenario import to_toml
from whitebox_mpc.storage import draft_name, explaining_failure, write_atomically

SUMMARY, SCENARIO, REPORT = "summary.json", "scenario.toml", "report.html"
_TEXT_COLUMNS = ["time", "date", "month", "represented_by", "control", "total"]


def unused_folder(parent: Path, stem: str) -> Path:
    """Return the first of `parent/stem-001`, `-002`, ... that does not exist."""
    candidates = (parent / f"{stem}-{number:03d}" for number in count(1))
    return next(folder for folder in candidates if not os.path.lexists(folder))


def check_target(folder: Path) -> None:
    """Refuse a folder that cannot take a result, so that no run is spent on it."""
    with _staging(folder):
        pass


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """Provide a folder to write into, whose files then appear in `folder`."""
    with _staging(folder) as staging:
        yield staging
        _refuse_occupied(folder, apart_from=staging)  # another run may have finished meanwhile
        if folder.is_dir():
            # It may be a shell's working folder, so fill it. The summary marks it complete.
            for file in sorted(staging.iterdir(), key=lambda file: file.name == SUMMARY):
                file.rename(folder / file.name)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            staging.rename(folder)


def save_result(result: Result, folder: Path) -> Path:
    with whole_folder(folder) as staging:
        (staging / SCENARIO).write_text(to_toml(result.scenario), encoding="utf-8")
        for name, table in result.tables.items():
            table.to_csv(staging / f"{name}.csv", index=False, float_format="%.10g")
        (staging / REPORT).write_text(_render(result), encoding="utf-8")
        summary = json.dumps(result.summary, indent=2, allow_nan=False)
        (staging / SUMMARY).write_text(summary + "\n", encoding="utf-8")
    return folder


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder that this or an earlier release wrote."""
    folder = Path(folder)
    summary = _read_summary(folder / SUMMARY)
    tables = {name: _read_table(folder / f"{name}.csv") for name in summary["tables"]}
    return Result(load_scenario(folder / SCENARIO), summary, tables)


def rewrite_report(folder: Path) -> Path:
    """Draw the report of a result folder anew, and return its path."""
    result = load_result(folder)
    try:
        page = _render(result)
    except KeyError as error:
        raise InputError(f"{folder} lacks {error}. Restore its files, or run it again.") from None
    write_atomically(folder / REPORT, page.encode("utf-8"))
    return folder / REPORT


def _render(result: Result) -> str:
    from whitebox_mpc.reports import render_report  # matplotlib is slow to import

    return render_report(result)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Provide a temporary folder on the target's file system."""
    with explaining_failure(folder):
        _refuse_occupied(folder)
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        staging = nearest / draft_name()
        staging.mkdir()
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _refuse_occupied(folder: Path, apart_from: Path | None = None) -> None:
    if folder.exists() and (not folder.is_dir() or set(folder.iterdir()) - {apart_from}):
        raise InputError(
            f"{folder} exists and is not an empty folder. Choose another, or move it away first."
        )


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
