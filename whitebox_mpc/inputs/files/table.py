"""A table of named columns, from CSV-like text or a workbook."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files import numbers
from whitebox_mpc.inputs.files.layout import Layout, find_layout
from whitebox_mpc.inputs.files.rows import HEAD_ROWS, Row, find_separator, text_rows, workbook_rows
from whitebox_mpc.inputs.files.shapes import Flags, Texts
from whitebox_mpc.inputs.files.text import ZIP_SIGNATURE, read_bytes, read_text
from whitebox_mpc.scenario.files import Reading
from whitebox_mpc.units import Floats, Ints

_BATCH_ROWS = 2000
_LONGEST_FOOTER_ROWS = 60
_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Table:
    source: str
    names: tuple[str, ...]
    #: The lines above the header, without the empty ones.
    preamble: tuple[str, ...]
    #: The table of settings that messages name, such as `household.read`; empty for bare keys.
    settings: str
    notes: tuple[str, ...]
    _decimal: str | None
    _separator: str | None
    #: Each column's cells joined by NUL, which takes a tenth of the memory of single strings.
    _columns: tuple[str, ...]
    _lines: Ints
    _rows: Ints

    def __len__(self) -> int:
        return self._rows.size

    def line_of(self, row: int) -> int:
        return int(self._lines[self._rows[row]])

    def setting(self, key: str) -> str:
        return _setting(self.settings, key)

    def fault(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.line_of(row)}: {problem}")

    def find(self, name: str, key: str = "column") -> str:
        """Return the column that the setting `key` means by `name`, a name or its start."""
        if name in self.names:
            return name
        for fits in (str.__eq__, str.startswith):
            found = [known for known in self.names if fits(fold(known), fold(name))]
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"{self.source} has no column '{name}' ({self.setting(key)}). "
            f"{suggest(name, self.names)}"
        )

    def select(self, rows: Flags | Ints) -> "Table":
        return replace(self, _rows=self._rows[rows])

    def with_unit_in_name(self, name: str, unit: str) -> "Table":
        """Move a unit that is written after each of a column's numbers to its name."""
        names, columns = list(self.names), list(self._columns)
        place = names.index(name)
        names[place] = f"{name} [{unit.strip()}]"
        columns[place] = f"{columns[place]}\0".replace(f"{unit}\0", "\0")[:-1]
        return replace(self, names=tuple(names), _columns=tuple(columns))

    def texts(self, name: str) -> Texts:
        column = self._columns[self.names.index(self.find(name))]
        return np.array(column.split("\0", self._rows.max(initial=0) + 1), dtype=object)[self._rows]

    def sample(self, name: str) -> list[str]:
        """Return a column's first cells that are not marked as missing."""
        for table in (self.select(np.arange(min(len(self), HEAD_ROWS))), self):
            cells = (
                cell for cell in dict.fromkeys(table.texts(name)) if not numbers.is_missing(cell)
            )
            if found := list(islice(cells, HEAD_ROWS)):
                break
        return found

    def numbers(self, name: str) -> Floats:
        """Return a column's values, with NaN for blanks and for marks such as N/A."""
        cells = self.texts(name)
        try:
            try:
                return numbers.parse_numbers(cells, self._decimal or numbers.decimal_mark(cells))
            except numbers.AmbiguousMarkError:
                return numbers.parse_numbers(cells, self._decimal_elsewhere(cells))
        except numbers.BadNumberError as error:
            cell, decimal = f"{quote(cells[error.row])} in column '{name}'", self.setting("decimal")
            if isinstance(error, numbers.AmbiguousMarkError):
                problem = f'may have decimals or thousands. Set {decimal} to "." or ",".'
            elif error.mark:
                problem = f"does not fit the decimal mark '{error.mark}'. Mend it or set {decimal}."
            else:
                problem = "is not a number. Mend it, or leave the cell empty."
            raise self.fault(error.row, f"{cell} {problem}") from None

    def _decimal_elsewhere(self, cells: Texts) -> str | None:
        others = np.array([cell for name in self.names for cell in self.sample(name)], dtype=object)
        plain_csv = self._separator == "," and not any("," in cell for cell in cells)
        return numbers.decimal_mark(others) or ("." if plain_csv else None)


def fold(name: str) -> str:
    """Return a name without what differs between its spellings: case, blanks, superscripts."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def quote(cell: str) -> str:
    return repr(cell if len(cell) <= _LONGEST_QUOTE else f"{cell[:_LONGEST_QUOTE]}...")


def read_table(path: str | os.PathLike[str], reading: Reading, settings: str = "") -> Table:
    """Read a file's table. `settings` is the key of `reading` in the scenario, for messages."""
    source, separator = os.fspath(path), None
    if read_bytes(path, len(ZIP_SIGNATURE)) == ZIP_SIGNATURE:
        raw_rows = workbook_rows(source, reading.sheet, _setting(settings, "sheet"))
    else:
        text = read_text(path, reading.encoding)
        separator = reading.separator or find_separator(text, source)
        raw_rows = text_rows(text, separator, source)
    rows = _filled(raw_rows)
    head = list(islice(rows, HEAD_ROWS))
    layout = find_layout([cells for _, cells in head])
    if layout is None:
        raise InputError(
            f"{source} has no rows with dates or numbers. Check that it is the right file, or "
            f"set {_setting(settings, 'separator')}."
        )
    header = [cells for _, cells in head[layout.first_header_row : layout.first_data_row]]
    footer: list[Row] = []
    body = _batches(chain(head[layout.first_data_row :], rows), layout, header, footer)
    columns, lines = _transpose(body, len(layout.names), source, settings)
    titles = head[: layout.first_header_row]
    # A legend needs no mention, but a skipped row with a number in it may have been data.
    skipped = [line for line, cells in footer if any(map(numbers.is_number, cells))]
    return Table(
        source=source,
        names=layout.names,
        preamble=tuple((separator or ",").join(cells) for _, cells in titles),
        settings=settings,
        notes=tuple(f"{source}: line {line} is skipped as a footer." for line in skipped[:1]),
        _decimal=reading.decimal,
        _separator=separator,
        _columns=columns,
        _lines=lines,
        _rows=np.arange(lines.size),
    )


def _setting(settings: str, key: str) -> str:
    return f"{settings}.{key}" if settings else key


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for line, raw_cells in rows:
        cells = list(map(str.strip, raw_cells))
        if any(cells):
            yield line, cells


def _batches(
    rows: Iterator[Row], layout: Layout, header: list[list[str]], footer: list[Row]
) -> Iterator[list[Row]]:
    """Yield the data rows, without comments and repeated headers, and fill `footer`."""
    data = (
        row
        for row in rows
        if row[1] not in header and (row[1][0][:1] != "#" or numbers.is_missing(row[1][0]))
    )
    batch = list(islice(data, _BATCH_ROWS))
    while len(following := list(islice(data, _BATCH_ROWS))) == _BATCH_ROWS:
        yield batch
        batch = following
    batch += following
    while batch and len(footer) < _LONGEST_FOOTER_ROWS and layout.is_footer(batch[-1][1]):
        footer.insert(0, batch.pop())
    if batch:
        yield batch


def _transpose(
    batches: Iterable[list[Row]], width: int, source: str, settings: str
) -> tuple[tuple[str, ...], Ints]:
    pieces: list[list[str]] = [[] for _ in range(width)]
    lines = []
    for batch in batches:
        columns = list(zip_longest(*(cells for _, cells in batch), fillvalue=""))
        if any(map(any, columns[width:])):
            line, cells = next(row for row in batch if any(row[1][width:]))
            raise InputError(
                f"{source}, line {line}: {len(cells)} cells, but the table has {width} columns. "
                f"Put decimal commas in quotes, name every column, or set "
                f"{_setting(settings, 'separator')}."
            )
        columns += [("",) * len(batch)] * (width - len(columns))
        for piece, column in zip(pieces, columns, strict=False):
            piece.append("\0".join(column))
        lines.append(np.array([line for line, _ in batch]))
    if not lines:
        raise InputError(f"{source} has no rows of data. Check that it is the right file.")
    return tuple("\0".join(piece) for piece in pieces), np.concatenate(lines)
