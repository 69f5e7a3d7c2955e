"""A result as users hold it: its data, with plots and the report."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from whitebox_mpc import reports
from whitebox_mpc.errors import InputError
from whitebox_mpc.reports import advice
from whitebox_mpc.results.folder import CALIBRATION, REPORT, whole_folder
from whitebox_mpc.results.run import RunData, read_run, write_run
from whitebox_mpc.scenario import Scenario, to_toml
from whitebox_mpc.storage import write_atomically, write_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from whitebox_mpc.workflows.calibrate.calibration import Calibration


@dataclass(frozen=True, eq=False)
class Result(RunData):
    """The outcome of one run: `scenario`, `summary`, `tables` and `key_figures`."""

    #: Of the model that planned for someone else's plant. A loaded result has only its folder.
    calibration: "Calibration | None" = field(default=None, repr=False)

    def plot(self, column: str, date: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a column of the series by day, or over the representative day `date` (MM-DD).

        A closed loop without representative days has every day of its period.
        """
        from whitebox_mpc.reports.notebook import plot_column  # matplotlib is slow to import

        return plot_column(self, column, date, ax)

    def _repr_html_(self) -> str:
        from whitebox_mpc.reports.notebook import as_html

        return as_html(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a new result folder with its report, and return it. It must not hold files yet."""
        with whole_folder(Path(folder)) as draft:
            write_run(self, draft)
            if self.calibration:
                self.calibration.save(draft / CALIBRATION)
            (draft / REPORT).write_text(reports.render_report(self), encoding="utf-8")
        return Path(folder)


@dataclass(frozen=True, eq=False)
class Tuning:
    """The tuned `scenario`, and a `result` with the runs `reference` and `tuned`."""

    scenario: Scenario = field(repr=False)
    result: Result = field(repr=False)

    @property
    def changes(self) -> pd.DataFrame:
        """One row for each setting that differs, with its `label`, `given` and `tuned`."""
        columns = ["key", "label", "given", "tuned"]
        return pd.DataFrame(self.result.summary["tuning"], columns=columns).set_index("key")

    def _repr_html_(self) -> str:
        return self.result._repr_html_()

    def save(self, file: str | os.PathLike[str]) -> Path:
        """Write the tuned scenario to a new file, and return that."""
        lines = ["Tuned by whitebox-mpc.", *advice.steps(self.result)]
        head = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines)
        write_new(Path(file), f"{head}\n{to_toml(self.scenario)}")
        return Path(file)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder that this or an earlier release wrote."""
    run = read_run(Path(folder))
    return Result(run.scenario, run.summary, run.tables)


def rewrite_report(folder: Path) -> Path:
    """Draw the report of a result folder anew, and return its path."""
    result = read_run(folder)
    try:
        page = reports.render_report(result)
    except KeyError as error:
        raise InputError(f"{folder} lacks {error}. Restore its files, or run it again.") from None
    write_atomically(folder / REPORT, page.encode("utf-8"))
    return folder / REPORT
