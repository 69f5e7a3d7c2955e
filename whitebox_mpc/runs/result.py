"""The outcome of one run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from whitebox_mpc.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RESULT_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Result:
    """What a result folder holds: the scenario, `summary.json`, and one table per CSV file."""

    scenario: Scenario = field(repr=False)
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(repr=False)

    @property
    def key_figures(self) -> pd.DataFrame:
        """One row per figure; one column each for `reference` and what else was run."""
        return pd.DataFrame(self.summary["results"])

    def plot(self, column: str, date: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a column of the series by day, or over the representative day `date` (MM-DD)."""
        from whitebox_mpc.reports.notebook import plot_column

        return plot_column(self, column, date, ax)

    def _repr_html_(self) -> str:
        from whitebox_mpc.reports.notebook import as_html

        return as_html(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a new result folder with its report, and return it. It must not hold files yet."""
        from whitebox_mpc.runs.folder import save_result

        return save_result(self, Path(folder))
