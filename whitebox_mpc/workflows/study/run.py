"""Run what is missing of a study, and write its table and report."""

import os
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from whitebox_mpc.dask_backend import SchedulerLostError
from whitebox_mpc.errors import InputError
from whitebox_mpc.workflows.progress import Progress, silent
from whitebox_mpc.workflows.study.cases import Case, Cases
from whitebox_mpc.workflows.study.definition import load_study
from whitebox_mpc.workflows.study.driver import Driver
from whitebox_mpc.workflows.study.store import TABLE, StudyFolder


def default_folder(path: str | os.PathLike[str]) -> Path:
    return Path("results", Path(path).stem)


def study(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run the cases of a study file that `out` does not hold yet, and return the whole table.

    A case that fails has the `status` "failed" and its `error`; the others go on.
    """
    path, progress = Path(path), progress or silent
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs}: use 1 or more.")
    is_mine = _shard_filter(shard)
    definition = load_study(path)
    source = Cases(definition, path)
    errors = (source.check(variation).error for variation in definition.variations())
    if (first := next(errors)) and all(errors):
        raise InputError(f"{path}: no case can run. {first}")
    store = StudyFolder(Path(out or default_folder(path)))

    try:
        with Driver(source, store, jobs, scheduler, progress) as driver:
            driver.run(definition.variations(), is_mine)
    except SchedulerLostError as lost:
        if not driver.cases:  # it was lost while they were checked
            raise
        statuses = _publish(store, driver.cases, path.stem).drop_duplicates("case")["status"]
        raise SchedulerLostError(
            f"{lost} {statuses.eq('done').sum()} of {len(driver.cases)} cases are done, "
            f"and kept in {store.folder / TABLE}."
        ) from lost
    return _publish(store, driver.cases, path.stem)


def _publish(store: StudyFolder, cases: list[Case], title: str) -> pd.DataFrame:
    from whitebox_mpc.reports.study import render_study

    # Another shard may save a case meanwhile. Then this table must not be the last one written.
    while True:
        stamp = store.stamp(cases)
        table = store.table(cases)
        store.publish(table, render_study(title, table))
        if store.stamp(cases) == stamp:
            return table


def _shard_filter(shard: str | None) -> Callable[[int], bool]:
    if shard is None:
        return lambda position: True
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", shard.strip())
    index, count = map(int, match.groups()) if match else (0, 0)
    if not 0 <= index <= count or count == 0:
        raise InputError(f"--shard {shard}: write I/N with I from 1 to N, such as 3/8.")
    # Shard 0 is shard N, so that arrays may count from either.
    return lambda position: (position + 1) % count == index % count
