"""A table of named columns, whatever it was read from."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files import dates, numbers
from whitebox_mpc.inputs.files.blocks import Block
from whitebox_mpc.inputs.files.layout import distinct_names
from whitebox_mpc.inputs.files.names import TIME_NAME, fold, named_column, words
from whitebox_mpc.inputs.files.rows import HEAD_ROWS, Row
from whitebox_mpc.inputs.files.shapes import BadCellError, Texts
from whitebox_mpc.units import Flags, Floats, Ints

#: What `select` calls the number of a row's block, as if it were a column.
BLOCK = "block"
_LONGEST_QUOTE = 60
LONGEST_TITLE = 1000
#: A column with more values than this does not say whose row it is.
MOST_LABELS = 1000
Titles = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Table:
    source: str
    names: tuple[str, ...]
    #: Each column's cells joined by NUL, which takes a tenth of the memory of single strings.
    #: A data frame's numbers and times stay as they are.
    _columns: tuple[str | pd.Series, ...]
    _lines: Ints
    _rows: Ints
    #: The rows above the header, without the empty ones.
    titles: Titles = ()
    #: The table of settings that messages name, such as `household.read`; empty for bare keys.
    settings: str = ""
    notes: tuple[str, ...] = ()
    #: By number, the first line and the titles of the blocks that were joined.
    blocks: Mapping[int, tuple[int, str]] = field(default_factory=lambda: {1: (0, "")})
    decimal: str | None = None
    separator: str | None = ","
    #: `line`, or in JSON `entry`.
    row_word: str = "line"
    #: The year from whose 1 January a time without a date is counted, where there is one.
    year: int | None = None

    @classmethod
    def of(cls, source: str, blocks: Sequence[Block], /, **described: Any) -> Table:
        """Join blocks that have the same names."""
        names, lines = blocks[0].names, np.concatenate([x for one in blocks for x in one.lines])
        columns = zip(*(block.pieces for block in blocks), strict=True)
        cells = tuple("\0".join(chain(*pieces)) for pieces in columns)
        return cls(source, names, cells, lines, np.arange(lines.size), **described)

    @classmethod
    def of_rows(cls, source: str, names: Sequence[str], rows: list[Row]) -> Table:
        """Take rows whose header is known. Short ones are filled up, and long ones cut."""
        block = Block([], distinct_names(list(names)), lines=[np.empty(0, int)])
        block.add(rows)
        return cls.of(source, [block])

    def __len__(self) -> int:
        return self._rows.size

    @property
    def preamble(self) -> tuple[str, ...]:
        """The titles as lines."""
        separator = self.separator or ","
        return tuple(separator.join(x).rstrip(separator)[:LONGEST_TITLE] for x in self.titles)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self._lines[self._rows[row]]}"

    def setting(self, key: str) -> str:
        return setting_in(self.settings, key)

    def fault(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}: {problem}")

    def noted(self, *notes: str) -> Table:
        return replace(self, notes=(*self.notes, *(f"{self.source}: {note}" for note in notes)))

    def find(self, name: str, key: str = "column") -> str:
        """Return the column that the setting `key` means by `name`, a name or its start."""
        if found := named_column(self.names, name):
            return found
        raise InputError(
            f"{self.source} has no column '{name}' ({self.setting(key)}). "
            f"{suggest(name, self.names)}"
        )

    def select(self, rows: Flags | Ints) -> Table:
        return replace(self, _rows=self._rows[rows])

    def followed_by(self, others: Sequence[Table]) -> Table:
        """Join selections from one table."""
        parts = [self, *others]
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        return replace(self, notes=notes, _rows=np.concatenate([part._rows for part in parts]))

    def between(self, first: int, after: int) -> Table:
        """Return these columns, with the titles above them."""
        titles = tuple(row[first:after] for row in self.titles)
        names, columns = self.names[first:after], self._columns[first:after]
        return replace(self, names=names, titles=titles, _columns=columns)

    def rebuilt(self, columns: Mapping[str, Texts], rows: Ints) -> Table:
        """Return a table of other cells, whose rows come from the lines of these `rows`."""
        return replace(
            self,
            names=tuple(columns),
            _columns=tuple("\0".join(cells) for cells in columns.values()),
            _lines=self._lines[self._rows[rows]],
            _rows=np.arange(rows.size),
        )

    def with_numbers(self, columns: Mapping[str, Floats], without: Container[str]) -> Table:
        """Return it with further columns, which have a value for each row, and without others."""
        kept = {n: x for n, x in zip(self.names, self._columns, strict=True) if n not in without}
        for name, values in columns.items():
            kept[name] = pd.Series(values, self._rows).reindex(range(self._lines.size))
        return replace(self, names=tuple(kept), _columns=tuple(kept.values()))

    def with_unit_in_name(self, name: str, before: str, after: str) -> Table:
        """Move a unit that is written before or after each of a column's numbers to its name."""
        names, columns = list(self.names), list(self._columns)
        place = names.index(name)
        column, base = columns[place], after.removeprefix("k")
        if base in ("W", "Wh") and f"k{base}" in column and re.search(rf"[\d\s]{base}", column):
            column, after = re.sub(rf"\s?k{base}", f"e3{base}", column), base  # as Grafana scales
        if fold(before + after) not in fold(name).split():
            names[place] = f"{name} [{before}{after}]"
        if before:
            column = re.sub(rf"{re.escape(before)}\s?", "", column)
        if after:
            column = re.sub(rf"(?<=[\d.,])\s?{re.escape(after)}(?=\0|$)", "", column)
        columns[place] = column
        return replace(self, names=tuple(names), _columns=tuple(columns))

    def labels(self, name: str) -> Texts:
        """Return a column's cells or, for `BLOCK`, the numbers of the rows' blocks."""
        if name != BLOCK or BLOCK in self.names:
            return self.texts(name)
        starts = [line for line, _ in self.blocks.values()]
        found = np.searchsorted(starts, self._lines[self._rows], "right") - 1
        return np.array(list(map(str, self.blocks)), dtype=object)[found]

    def texts(self, name: str) -> Texts:
        column = self._columns[self.names.index(self.find(name))]
        if not isinstance(column, str):
            return written(column.iloc[self._rows])
        return np.array(column.split("\0", self._rows.max(initial=0) + 1), dtype=object)[self._rows]

    def typed(self, name: str, kinds: str) -> pd.Series | None:
        """Return a column of a data frame, if its type is of one of NumPy's `kinds`."""
        column = self._columns[self.names.index(self.find(name))]
        if isinstance(column, str) or column.dtype.kind not in kinds:
            return None
        return column.iloc[self._rows]

    def sample(self, name: str) -> list[str]:
        """Return a column's first different cells that are not marked as missing."""
        if name not in self._samples:
            for table in (self.select(np.arange(min(len(self), HEAD_ROWS))), self):
                cells = (x for x in dict.fromkeys(table.texts(name)) if not numbers.is_missing(x))
                if found := list(islice(cells, HEAD_ROWS)):
                    break
            self._samples[name] = found
        return self._samples[name]

    @cached_property
    def _samples(self) -> dict[str, list[str]]:
        return {}

    def mostly(self, name: str, fits: Callable[[str], object]) -> bool:
        """What a column holds is judged by its first cells."""
        cells = self.sample(name)[:20]
        return 2 * len(list(filter(fits, cells))) > len(cells)

    def holds_numbers(self, name: str) -> bool:
        return any(map(numbers.is_number, self.sample(name))) and not self.holds_dates(name)

    def holds_clocks(self, name: str) -> bool:
        return self.mostly(name, dates.is_clock)

    def holds_dates(self, name: str) -> bool:
        cells = self.sample(name)
        if not (cells and numbers.is_number(cells[0])):
            return self.mostly(name, dates.is_date)
        # A number is a time only under a fitting name, or in first place: meters count as high.
        named = bool(TIME_NAME.search(words(name)))
        if dates.is_excel_day(cells[0]):
            return named
        is_time = dates.is_date(cells[0]) or dates.is_epoch(np.array(cells, dtype=object))
        return is_time and (named or (name == self.names[0] and len(cells) > 1))

    def holds_times_of_day(self, name: str) -> bool:
        is_time = self.holds_dates(name) or self.holds_clocks(name)
        return is_time and any(map(dates.has_time_of_day, self.sample(name)))

    def numbers(self, name: str) -> Floats:
        """Return a column's values, with NaN for blanks and for marks such as N/A."""
        if (column := self.typed(name, "fiu")) is not None:
            values = column.to_numpy(float, copy=True, na_value=np.nan)
            if not np.isinf(values).any():  # which is refused below, as in a file
                return values
        if name not in self._parsed:
            self._parsed[name] = self._parse(name)
        return self._parsed[name].copy()

    @cached_property
    def _parsed(self) -> dict[str, Floats]:
        return {}

    def _parse(self, name: str) -> Floats:
        cells = self.texts(name)
        mark = self.decimal or numbers.decimal_mark(cells)
        try:
            return numbers.parse_numbers(cells, mark or self._decimal_elsewhere(cells))
        except BadCellError as error:
            cell, decimal = f"{quote(cells[error.row])} in column '{name}'", self.setting("decimal")
            if error.is_ambiguous:
                problem = f'may have decimals or thousands. Set {decimal} to "." or ",".'
            elif error.mark:
                problem = f"does not fit the decimal mark '{error.mark}'. Mend it or set {decimal}."
            elif self.separator == " ":  # the last resort, where no other was found
                problem = f"is not a number. Mend it, or set {self.setting('separator')}."
            else:
                problem = "is not a number. Mend it, or leave the cell empty."
            raise self.fault(error.row, f"{cell} {problem}") from None

    def _decimal_elsewhere(self, cells: Texts) -> str | None:
        """Return the mark of the other columns, for cells such as 1.234 that prove none."""
        if not re.search("[.,]", "".join(cells)):
            return None
        others = np.array([cell for name in self.names for cell in self.sample(name)], dtype=object)
        plain_csv = self.separator == "," and not any("," in cell for cell in cells)
        return numbers.decimal_mark(others) or ("." if plain_csv else None)


def quote(cell: str) -> str:
    return repr(cell if len(cell) <= _LONGEST_QUOTE else f"{cell[:_LONGEST_QUOTE]}...")


def listed(names: Iterable[str], most: int = 20) -> str:
    shown = [f"'{name[:70]}'" for name in islice(names, most + 1)]
    return ", ".join(shown[:most]) + ", ..." * (len(shown) > most)


def written(column: pd.Series) -> Texts:
    cells = np.where(column.isna(), "", column.astype(str).to_numpy(object))
    return np.array([cell.replace("\0", " ").strip() for cell in cells], dtype=object)


def setting_in(settings: str, key: str) -> str:
    return f"{settings}.{key}" if settings else key
