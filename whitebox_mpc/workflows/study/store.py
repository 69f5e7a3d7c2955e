"""A study's folder: one file for each case, and the table and report made from them."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from whitebox_mpc.errors import InputError
from whitebox_mpc.storage import draft_name, explaining_failure, write_atomically
from whitebox_mpc.workflows.study.cases import Case, Outcome
from whitebox_mpc.workflows.study.definition import STUDY_FORMAT

TABLE, REPORT = "table.csv", "report.html"
#: On its way to text, a number takes many times its memory.
_ROWS_AT_A_TIME = 200
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class StudyFolder:
    """Several shards may fill one folder at once: every file appears whole, under its own name."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._cases = folder, folder / "cases"
        with explaining_failure(folder):
            # Listed first: another shard may make the folder for cases at any moment.
            if folder.is_dir() and any(folder.iterdir()) and not self._cases.is_dir():
                raise InputError(
                    f"{folder} holds something other than a study. Choose another folder."
                )
            self._cases.mkdir(parents=True, exist_ok=True)
            probe = self._cases / draft_name()
            probe.touch()
            probe.unlink()

    def save(self, case: Case, outcome: Outcome) -> None:
        if outcome.scenario_toml:
            write_atomically(self._cases / f"{case.id}.toml", outcome.scenario_toml.encode())
        head = json.dumps({"format": STUDY_FORMAT, "variation": case.variation}, default=str)
        joined = f"{head.removesuffix('}')}, {outcome.json.removeprefix('{')}"
        write_atomically(self._cases / f"{case.id}.json", joined.encode())

    def load(self, case: Case) -> dict[str, Any]:
        """Return the outcome. It is empty if the case has not run, or its file is damaged."""
        try:
            outcome = json.loads((self._cases / f"{case.id}.json").read_bytes())
        except (OSError, ValueError):
            return {}
        return outcome if isinstance(outcome, dict) else {}

    def stamp(self, cases: Sequence[Case]) -> list[int]:
        """Return something that changes whenever a case is saved."""
        paths = (self._cases / f"{case.id}.json" for case in cases)
        return [path.stat().st_mtime_ns if path.exists() else 0 for path in paths]

    def table(self, cases: Sequence[Case]) -> pd.DataFrame:
        """Return one row for each run of each case; a case without results has one row."""
        keys = list(dict.fromkeys(key for case in cases for key in case.variation))
        labels, figures = [], []
        columns: dict[str, None] = {}
        for case in cases:
            outcome = self.load(case)
            status = (
                "done" if "figures" in outcome else "failed" if "error" in outcome else "missing"
            )
            varied = [_cell(case.variation.get(key)) for key in keys]
            for run, values in outcome.get("figures", {None: {}}).items():
                labels.append([case.id, *varied, status, outcome.get("error"), run])
                columns |= dict.fromkeys(values)
                figures.append(np.array([values.get(name, np.nan) for name in columns], float))
        numbers = np.full((len(figures), len(columns)), np.nan)
        for row, values in zip(numbers, figures, strict=True):
            row[: len(values)] = values
        described = pd.DataFrame(labels, columns=["case", *keys, "status", "error", "run"])
        return described.join(pd.DataFrame(numbers, columns=list(columns), copy=False))

    def publish(self, table: pd.DataFrame, page: str) -> None:
        words = table.columns[: table.columns.get_loc("run")]
        safe = table.assign(**{name: table[name].map(_as_text) for name in words})
        safe = safe.rename(columns=_as_text)
        write_atomically(self.folder / REPORT, page.encode())
        content = io.BytesIO()
        safe.to_csv(content, index=False, chunksize=_ROWS_AT_A_TIME)
        # Last, since it is the one that a spreadsheet may hold open.
        write_atomically(self.folder / TABLE, content.getvalue())


def _cell(value: object) -> object:
    is_plain = value is None or isinstance(value, str | int | float)
    return value if is_plain else json.dumps(value, default=str)


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
