"""From a log as it was saved to a table with a row for each time, and columns by our names."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs import changes
from whitebox_mpc.inputs.entities import entity_columns, meant_by, read_entities, without_domain
from whitebox_mpc.inputs.files import size_limits
from whitebox_mpc.inputs.files.names import fold
from whitebox_mpc.inputs.files.numbers import are_filled
from whitebox_mpc.inputs.files.reading import FileOrFrame, read_table, table_of
from whitebox_mpc.inputs.files.stamps import Stamps, read_stamps
from whitebox_mpc.inputs.files.table import Table
from whitebox_mpc.inputs.logs import Samples, named_columns
from whitebox_mpc.inputs.recording import clock_text
from whitebox_mpc.inputs.units import Conversion, convert, read_unit
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.scenario.files import ReadOptions
from whitebox_mpc.units import HOUR_S, Floats

_SETTINGS = "estimator.read"
#: A log of changes is put on steps of this length.
_STEP_S = 300
#: The logger was down if no entity changed for this many of the log's usual long pauses.
_LONG_PAUSES = 4
_LEAST_ROWS = 24
#: By our name with its unit, the headers to add, each with its conversion to that unit.
Sources = Mapping[str, Mapping[str, Conversion]]


@dataclass(frozen=True)
class LogTable:
    table: Table
    #: How to read its times.
    reading: ReadOptions
    #: A message for each entry of `estimator.columns` that the log does not have.
    absent: tuple[str, ...]


def log_table(
    rows: FileOrFrame, name: str, estimator: Estimator, zone: tzinfo, year: int | None = None
) -> LogTable:
    """Read a file, or a data frame called `name`. Times without a zone are on the clock `zone`."""
    reading = estimator.read
    if isinstance(rows, str | os.PathLike):
        table = read_table(rows, reading, _SETTINGS, year)
    else:
        table = table_of(rows, name, reading, _SETTINGS)
    entities = entity_columns(table)
    stamps = read_stamps(table, reading, zone, may_repeat=True)
    if entities:
        series = read_entities(table, stamps, *entities)
        held = list(series) * (estimator.on_change is not False)
    else:
        series = {} if estimator.on_change is False else _columns(table, stamps)
        held = list(series) if estimator.on_change else _written_on_change(series, stamps)
    sources, absent = _sources(estimator, series if entities else table.names, table.source)
    if not (entities or held or sources):
        return LogTable(table, reading, absent)
    if not (entities or held):
        used = {header for headers in sources.values() for header in headers}
        sums = {
            ours: np.sum([unit.to_ours(table.numbers(h)) for h, unit in headers.items()], axis=0)
            for ours, headers in sources.items()
        }
        replaced = {h for h in table.names if _is_named(h, sources)}
        return LogTable(table.with_numbers(sums, used | replaced), reading, absent)
    if not entities:
        for header in (h for headers in sources.values() for h in headers if h not in series):
            series[header] = Samples(stamps.seconds, table.numbers(header)[stamps.rows])
        table = table.noted(
            f"'{held[0]}' is taken as written on change, so a value holds until the next "
            "(estimator.on_change)."
        )
    sources = {**_unnamed(series, sources, bool(entities)), **sources}
    stepped = _on_steps(table, stamps, series, held, sources, reading, zone)
    return LogTable(stepped, ReadOptions(longest_gap_h=reading.longest_gap_h), absent)


def _columns(table: Table, stamps: Stamps) -> dict[str, Samples]:
    """An empty cell is no row of its column. A mark such as `unavailable` is one, and unknown."""
    found = {}
    for name in table.names:
        if name in stamps.columns or not table.holds_numbers(name):
            continue
        try:
            values = table.numbers(name)[stamps.rows]
        except InputError:  # it is refused if it is needed
            continue
        is_row = np.isfinite(values)
        if not is_row.all():
            cells = table.texts(name)[stamps.rows]
            is_row |= (cells != "") & ~are_filled(cells)
        last = np.diff(stamps.seconds[is_row], append=np.inf) > 0
        found[name] = Samples(stamps.seconds[is_row][last], values[is_row][last])
    return found


def _written_on_change(series: Mapping[str, Samples], stamps: Stamps) -> list[str]:
    """One column that plainly is tells it of all others that never repeat a value."""
    known = {name: one.where(np.isfinite(one.values)) for name, one in series.items()}
    if plain := [name for name, one in known.items() if changes.is_on_change(one)]:
        alike = (name for name, one in series.items() if np.diff(one.values).all())
        return list(dict.fromkeys((*plain, *(n for n in alike if _is_uneven(series[n], 0.2)))))
    # Or a whole row is written when any of its values changes.
    whole = [one for one in series.values() if one.seconds.size == stamps.seconds.size]
    if not whole or len(whole) < len(series) or stamps.seconds.size < _LEAST_ROWS:
        return []
    changed = np.sum([np.diff(one.values) != 0 for one in whole], axis=0)
    mostly_one = changed.all() and np.median(changed) < len(whole)
    return list(series) if mostly_one and _is_uneven(whole[0], 0.5) else []


def _is_uneven(samples: Samples, share: float) -> bool:
    off_s = np.abs(np.diff(samples.seconds) - samples.step_s)
    return not off_s.size or bool((off_s > samples.step_s / 4).mean() > share)


def _sources(
    estimator: Estimator, headers: Collection[str], source: str
) -> tuple[Sources, tuple[str, ...]]:
    by_spelling = {fold(without_domain(h)): h for h in headers} | {fold(h): h for h in headers}
    by_spelling |= {header: header for header in headers}
    sources, absent = {}, []
    for name, given in estimator.columns.items():
        wanted = [meant_by(one, name) for one in ([given] if isinstance(given, str) else given)]
        found = {one: by_spelling.get(one) or by_spelling.get(fold(one), "") for one in wanted}
        if all(found.values()):
            unit, conversions = _in_one_unit(list(found.values()), name, source)
            sources[f"{name} [{unit}]" if unit else name] = conversions
        elif not any(_is_named(without_domain(h), [name]) for h in headers):  # ours serve too
            lacking = next(one for one, header in found.items() if not header)
            absent.append(
                f"{source} has no '{lacking}'. Mend or remove estimator.columns.{name}. "
                f"{suggest(lacking, headers)}"
            )
    return sources, tuple(absent)


def _in_one_unit(headers: list[str], name: str, source: str) -> tuple[str, dict[str, Conversion]]:
    """Return the first unit that the headers state in brackets, and each one's way to it."""
    stated = {h: m[1] for h in headers if (m := re.search(r"[\[(](?:in )?([^\d\s].*?)[\])]$", h))}
    units = {h: unit for h, text in stated.items() if (unit := read_unit(text))}
    if not units:
        return "", dict.fromkeys(headers, Conversion())
    first, conversions = next(iter(units)), {}
    for header in headers:
        found = convert(units[header], units[first]) if header in units else None
        if not found or units[header].dimension != units[first].dimension:
            raise InputError(
                f"{source}: '{header}' and '{first}' do not state units of one kind, so they "
                f"cannot be added. Mend the header, or remove it from estimator.columns.{name}."
            )
        conversions[header] = found
    return stated[first], conversions


def _is_named(header: str, sources: Iterable[str]) -> bool:
    """An entry of `estimator.columns` goes before a column that has its name, in any unit."""
    names = [name.partition(" [")[0] for name in sources]
    return any(named_columns([name], [header], "") for name in names)


def _unnamed(headers: Collection[str], sources: Sources, are_entities: bool) -> Sources:
    used = {header for added in sources.values() for header in added}
    names = {without_domain(h) if are_entities else h: h for h in headers if h not in used}
    return {n: {h: Conversion()} for n, h in names.items() if n and not _is_named(n, sources)}


def _on_steps(
    table: Table,
    stamps: Stamps,
    series: Mapping[str, Samples],
    held: Collection[str],
    sources: Sources,
    reading: ReadOptions,
    zone: tzinfo,
) -> Table:
    """Columns that are not `held` keep their own rows."""
    first_s, last_s = stamps.seconds[[0, -1]]
    cells = round((last_s - first_s) / _STEP_S) * len(sources)
    size_limits.check_count(table.source, cells, size_limits.MOST_CELLS, "cells, once on steps")
    steps = np.arange(np.ceil(first_s / _STEP_S) - 1, np.ceil(last_s / _STEP_S))
    edges_s = np.append(_STEP_S * steps, last_s)
    outages_s = _outages_s(stamps.seconds, reading.longest_gap_h * HOUR_S)
    has_statistics = entity_columns(table) is not None

    def rows(name: str, header: str) -> pd.Series:
        samples = series[header]
        if header in held:
            if has_statistics:
                samples = changes.with_statistics(name, samples, reading.stamp)
            samples = changes.on_steps(
                name, changes.without_long_holds(name, samples, last_s), edges_s
            )
            is_down = np.searchsorted(outages_s.ravel(), samples.seconds, "right") % 2 == 1
            samples = samples.where(~is_down)
        return pd.Series(sources[name][header].to_ours(samples.values), samples.seconds)

    def added(name: str) -> pd.Series:
        return pd.concat([rows(name, h) for h in sources[name]], axis=1).sum(axis=1, skipna=False)

    frame = pd.DataFrame({name: added(name) for name in sources}).sort_index().dropna(how="all")
    if len(frame) < 2:
        raise InputError(f"{table.source} has too few states that are numbers. Export more.")
    frame.index = pd.to_datetime((1000 * frame.index).round().astype(int), unit="ms", utc=True)
    stepped = table_of(frame, table.source, ReadOptions(), _SETTINGS)
    notes = [
        f"nothing was logged for {(end_s - start_s) / HOUR_S:.0f} h from "
        f"{clock_text(start_s, zone)}, so no value holds then ({table.setting('longest_gap_h')})."
        for start_s, end_s in outages_s[:3]
    ]
    return replace(stepped, notes=table.notes + stamps.notes).noted(*notes)


def _outages_s(seconds: Floats, longest_gap_s: float) -> Floats:
    """Return the start and the end of each, as rows."""
    seconds = np.unique(seconds)
    if (pauses_s := np.diff(seconds)).size < _LEAST_ROWS:
        return np.empty((0, 2))
    usual_s = np.quantile(pauses_s, 0.9)
    rows = np.flatnonzero(pauses_s > max(longest_gap_s, _LONG_PAUSES * usual_s))
    return np.column_stack([seconds[rows] + usual_s, seconds[rows + 1]])
