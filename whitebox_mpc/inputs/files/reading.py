"""From a file or a data frame to the table of the rows that are selected."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.blocks import Block, read_blocks
from whitebox_mpc.inputs.files.json_blocks import json_blocks
from whitebox_mpc.inputs.files.layout import distinct_names, header_names
from whitebox_mpc.inputs.files.names import fold
from whitebox_mpc.inputs.files.rows import find_separator, text_rows, workbook_rows
from whitebox_mpc.inputs.files.table import (
    BLOCK,
    LONGEST_TITLE,
    MOST_LABELS,
    Table,
    listed,
    setting_in,
    written,
)
from whitebox_mpc.inputs.files.text import is_json, is_zip, read_text
from whitebox_mpc.scenario.files import ReadOptions

FileOrFrame: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def selections(reading: ReadOptions) -> list[tuple[str, str]]:
    """Return the column, which may be empty, and the label of each entry of `select`."""
    entries = [reading.select] if isinstance(reading.select, str) else reading.select or ()
    parts = (entry.partition("=") if "=" in entry else ("", "", entry) for entry in entries)
    return [(name.strip(), label.strip()) for name, _, label in parts]


def read_table(
    path: str | os.PathLike[str], reading: ReadOptions, settings: str = "", year: int | None = None
) -> Table:
    """Read a file's table. `settings` is the key of `reading` in the scenario, for messages."""
    source, separator, row_word = os.fspath(path), None, "line"
    if is_zip(path):
        rows = workbook_rows(source, reading.sheet, setting_in(settings, "sheet"))
        blocks = read_blocks(iter(rows), len(rows), source)
    elif is_json(text := read_text(path, reading.encoding)):
        blocks, row_word = json_blocks(text, source), "entry"
    else:
        separator = reading.separator or find_separator(text, source)
        blocks = read_blocks(text_rows(text, separator, source), text.count("\n"), source)
    if not blocks:
        raise InputError(
            f"{source} has no rows with dates or numbers. Check that it is the right file, or "
            f"set {setting_in(settings, 'separator')}."
        )
    chosen = _choose_blocks(blocks, reading, source, settings)
    first = next(iter(chosen.values()))
    for line, cells in (block.too_wide for block in chosen.values() if block.too_wide):
        raise InputError(
            f"{source}, line {line}: {len(cells)} cells, but the table has {len(first.names)} "
            f"columns. Put decimal commas in quotes, name every column, or set "
            f"{setting_in(settings, 'separator')}."
        )
    titles = first.titles + blocks[0].titles * (first is not blocks[0])
    table = Table.of(
        source,
        list(chosen.values()),
        titles=tuple(tuple(cell[:LONGEST_TITLE] for cell in row) for row in titles),
        settings=settings,
        blocks={number: (block.lines[0][0], _heading(block)) for number, block in chosen.items()},
        decimal=reading.decimal,
        separator=separator,
        row_word=row_word,
        year=year,
    )
    return _selected(table.noted(*_skipped(blocks, chosen, table)), reading)


def table_of(rows: FileOrFrame, name: str, reading: ReadOptions, settings: str = "") -> Table:
    """Read a file, or take a data frame as the file `name` that it would write."""
    if isinstance(rows, str | os.PathLike):
        return read_table(rows, reading, settings)
    frame, levels = rows.infer_objects(), range(rows.columns.nlevels)
    header = [[str(x).strip() for x in frame.columns.get_level_values(level)] for level in levels]
    heads = header_names(header, frame.shape[1])[1] or header[-1]
    columns = [column for _, column in frame.items()]
    if not pd.api.types.is_integer_dtype(frame.index):
        heads, columns = ["time", *heads], [frame.index.to_series().infer_objects(), *columns]
    filled = np.flatnonzero(np.any([column.notna() for column in columns], axis=0))
    if not filled.size:
        raise InputError(
            f"{name} has no rows with dates or numbers. Check that it is the right table."
        )
    cells = tuple(x if x.dtype.kind in "fiuM" else "\0".join(written(x)) for x in columns)
    lines = len(header) + 1 + np.arange(len(frame))
    names = distinct_names(heads)
    table = Table(name, names, cells, lines, filled, settings=settings, decimal=reading.decimal)
    return _selected(table, reading)


def _heading(block: Block) -> str:
    return " ".join(cell for row in block.titles for cell in row if cell)[:LONGEST_TITLE]


def _choose_blocks(
    blocks: list[Block], reading: ReadOptions, source: str, settings: str
) -> dict[int, Block]:
    """Return, by number, the blocks that are selected, or else those with the most used header."""
    numbered = dict(enumerate(blocks, 1))
    wanted = [label for name, label in selections(reading) if fold(name) == BLOCK]
    if wanted and BLOCK not in map(fold, blocks[0].names):
        numbered = {number: block for number, block in numbered.items() if str(number) in wanted}
        if len(numbered) < len(set(wanted)):
            raise InputError(
                f"{source} has {len(blocks)} block(s). Set {setting_in(settings, 'select')} to one "
                f"of: {listed(f'{BLOCK}={number + 1}' for number in range(len(blocks)))}."
            )
    sizes = dict.fromkeys((block.names for block in numbered.values()), 0)
    for block in numbered.values():
        sizes[block.names] += len(block)
    names = max(sizes, key=lambda names: sizes[names])
    return {number: block for number, block in numbered.items() if block.names == names}


def _skipped(blocks: list[Block], chosen: Mapping[int, Block], table: Table) -> list[str]:
    notes = []
    if lines := sorted(line for block in chosen.values() for line in block.skipped):
        notes.append(
            f"{len(lines)} row(s) of totals, comments or footers are skipped, the first in line "
            f"{lines[0]}."
        )
    if others := {n: block for n, block in enumerate(blocks, 1) if n not in chosen}:
        number, first = next(iter(others.items()))
        notes.append(
            f"{sum(map(len, others.values()))} row(s) in {len(others)} other block(s) are skipped, "
            f"the first in {table.row_word} {first.lines[0][0]} "
            f'({table.setting("select")} = "{BLOCK}={number}").'
        )
    return notes


def _selected(table: Table, reading: ReadOptions) -> Table:
    """Keep the rows that have, in each column that `select` speaks of, one of its labels."""
    by_column: dict[str, set[str]] = {}
    for name, label in selections(reading):
        if fold(name) != BLOCK or BLOCK in map(fold, table.names):
            column, cells = _labelled(table, name, label)
            by_column.setdefault(column, set()).update(cells)
    kept = np.ones(len(table), dtype=bool)
    for column, wanted in by_column.items():
        kept &= [cell in wanted for cell in table.texts(column)]
    if not kept.any():
        raise InputError(
            f"{table.source} has no row with all that {table.setting('select')} names. "
            "Remove one of its entries."
        )
    note = f"{(~kept).sum()} row(s) are skipped as not selected ({table.setting('select')})."
    return table if kept.all() else table.select(kept).noted(note)


def _labelled(table: Table, name: str, label: str) -> tuple[str, list[str]]:
    """Return the column with cells that are `label`, or else hold it as words, and those cells."""
    names = [table.find(name, "select")] if name else table.names
    columns = {name: dict.fromkeys(table.texts(name)) for name in names}
    columns = {name: cells for name, cells in columns.items() if len(cells) <= MOST_LABELS}
    text = re.escape(fold(label))
    for pattern in (rf"^{text}$", rf"(?<![\w.]){text}(?!\w|\.\d)"):
        found = {
            name: fitting
            for name, cells in columns.items()
            if (fitting := [cell for cell in cells if re.search(pattern, fold(cell))])
        }
        if len(found) == 1:
            return next(iter(found.items()))
        if found:
            raise InputError(
                f"{table.source} has '{label}' in several columns. Set {table.setting('select')} "
                f"to one of: {listed(f'{name}={label}' for name in found)}."
            )
    fewest = sorted(columns, key=lambda name: (len(columns[name]) < 2, len(columns[name])))
    choices = listed(f"{name}={cell}" for name in fewest[:2] for cell in columns[name] if cell)
    raise InputError(
        f"{table.source} has no rows of '{label}'. Remove {table.setting('select')}"
        + (f", or set it to one of: {choices}." if choices else ".")
    )
