"""The rows of one series, out of a table that also holds subtotals or other series."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import reduce

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.names import LABEL_NAME, SUM_NAME, fold, words
from whitebox_mpc.inputs.files.numbers import are_filled
from whitebox_mpc.inputs.files.reading import selections
from whitebox_mpc.inputs.files.stamps import RepeatedTimeError, Stamps, read_stamps
from whitebox_mpc.inputs.files.table import BLOCK, MOST_LABELS, Table, listed
from whitebox_mpc.inputs.files.time_columns import end_columns, read_dates, time_columns
from whitebox_mpc.scenario.files import ReadOptions
from whitebox_mpc.units import HOUR_S, Flags, Ints

TimedTable = tuple[Table, Stamps]
#: From the words that each label stands for, to the labels to add up; none if that is not plain.
Chooser = Callable[[Mapping[str, str]], list[str]]
_QUALITY_NAME = re.compile(r"status|qualit|valid|flag|note|comment")


def read_parts(
    table: Table,
    reading: ReadOptions,
    zone: tzinfo,
    columns: Sequence[str],
    choose: Chooser | None = None,
) -> list[TimedTable]:
    """Return the rows of the series in `columns` with their times, in several parts if they add up.

    Without `choose`, nothing is added, and there is one part. `zone` is that of `read_stamps`.
    """
    try:
        return [(table, read_stamps(table, reading, zone))]
    except InputError as error:
        refusal = error
    times = time_columns(table, reading)
    if not (times and columns):
        raise refusal
    moments = pd.factorize(reduce(lambda a, b: a + " " + b, map(table.texts, times)))[0]
    if 0 < (sums := _subtotals(table, reading, times, columns[0], moments)).sum() < len(table) / 2:
        place = table.place(int(sums.argmax()))
        note = f"{sums.sum()} subtotal(s) are skipped, the first in {place}."
        return read_parts(table.select(~sums).noted(note), reading, zone, columns, choose)
    name = _label_column(table, times, columns, moments)
    if name is None or not isinstance(refusal, RepeatedTimeError):
        raise refusal
    cells = table.labels(name)
    wanted = _wanted_labels(table, reading, name, columns, choose)
    kept = pd.Series(cells).isin(wanted).to_numpy()
    if kept.all():
        table = table.noted(f"the rows of {listed(wanted)} are added ({table.setting('select')}).")
        tables = [table.select(cells == label) for label in wanted]
    else:
        note = (
            f"the rows with {name} {listed(wanted)} are read, and {(~kept).sum()} with "
            f"{listed(dict.fromkeys(cells[~kept]))} are skipped ({table.setting('select')})."
        )
        tables = [table.select(kept).noted(note)]
    return [part for x in tables for part in read_parts(x, reading, zone, columns, choose)]


def _label_column(
    table: Table, times: list[str], columns: Sequence[str], moments: Ints
) -> str | None:
    """Return the column that best tells rows with the same time apart."""
    names = [
        name
        for name in table.names
        if name not in (*times, *columns)
        and not (table.holds_dates(name) or table.holds_clocks(name))
        and not _QUALITY_NAME.search(fold(name))
        and (not table.holds_numbers(name) or _is_identifier(table, name))
    ]
    gains = {}
    for name in [*names, BLOCK]:
        codes, labels = pd.factorize(table.labels(name))
        told_apart = np.unique(moments * len(labels) + codes).size - (moments.max() + 1)
        if told_apart > 1 and len(labels) <= MOST_LABELS:
            gains[name] = told_apart
    return max(gains, key=lambda name: gains[name], default=None)


def _is_identifier(table: Table, name: str) -> bool:
    cells = table.sample(name)
    named = LABEL_NAME.fullmatch(words(name)) or re.search("meter|zähler|register", fold(name))
    return all(map(str.isdigit, cells)) and bool(named or len(cells[0]) >= 7) and len(cells) < 100


def _wanted_labels(
    table: Table, reading: ReadOptions, name: str, columns: Sequence[str], choose: Chooser | None
) -> list[str]:
    cells = table.labels(name)
    has_value = np.any([are_filled(table.texts(column)) for column in columns], axis=0)
    labels = list(dict.fromkeys(cells[has_value] if has_value.any() else cells))
    texts = {x: table.blocks[int(x)][1] if name not in table.names else x for x in labels}
    if len(labels) == 1:
        return labels
    if choose and set(map(fold, labels)) <= {fold(label) for _, label in selections(reading)}:
        return labels
    if choose and (wanted := choose(texts)):
        return wanted
    verb = "Add to" if reading.select else "Set"
    raise InputError(
        f"{table.source} holds {len(labels)} series for the same times. {verb} "
        f"{table.setting('select')} {'a list with' if reading.select else 'to'} one of: "
        f"{listed(f'{name}={label}' for label in labels)}."
    )


def _subtotals(
    table: Table, reading: ReadOptions, times: list[str], column: str, moments: Ints
) -> Flags:
    """Find the rows that are called a sum, span other rows, or are the sum of their day."""
    for name in (name for name in table.names if not table.holds_numbers(name)):
        codes, cells = pd.factorize(table.texts(name))
        if len(cells) <= 2 * MOST_LABELS:
            named = np.array([bool(SUM_NAME.fullmatch(fold(cell))) for cell in cells])[codes]
            if 0 < named.mean() < 0.2:  # a register that is called Total has more rows
                return named
    with suppress(InputError):
        if (ends := end_columns(table)) and ends[0] != times[0]:
            start_s, end_s = (
                read_dates(table, x, reading.date_order).clock_s for x in (times, ends)
            )
            long = end_s - start_s > 3 * max(np.median(end_s - start_s), 1)
            short_s = np.sort(start_s[~long])
            spanned = np.searchsorted(short_s, end_s) - np.searchsorted(short_s, start_s)
            # The clock's change makes a row seem an hour longer.
            return long & (spanned > 2) & (end_s - start_s > 2 * HOUR_S)
    with suppress(InputError):
        return _day_sums(table, times, column, moments)
    return np.zeros(len(table), dtype=bool)


def _day_sums(table: Table, times: list[str], column: str, moments: Ints) -> Flags:
    cells = pd.Series(table.texts(times[0]))
    days = cells.str.replace(r"[T ,]+\d\d?:.*", "", regex=True).where(cells != "").ffill()
    values = pd.Series(table.numbers(column))
    by_day = values.groupby(days.fillna(""))
    is_sum = np.isclose(2 * values, by_day.transform("sum"), rtol=0.005)
    at_edge = (days != days.shift(1)) | (days != days.shift(-1)) | (cells == "")
    clocks = pd.Series(table.texts(times[-1]))
    has_no_time = (clocks == "") | (len(times) == 1) & ~clocks.str.contains(":")
    stray = has_no_time | pd.Series(moments).duplicated(keep=False)
    found = (is_sum & at_edge & stray & (values > 0) & (by_day.transform("size") > 4)).to_numpy()
    # One draw may well be half of its day's, but not on most days.
    return found & (2 * found.sum() >= by_day.ngroups)
