"""Where a table begins and ends among title rows, headers and footers."""

import re
from collections import Counter
from dataclasses import dataclass

from whitebox_mpc.inputs.files.dates import is_clock, is_date
from whitebox_mpc.inputs.files.numbers import is_missing, is_number

_UNIT_ROW_CELL = re.compile(
    r"|-|[\[(].*[\])]|[kmw]?wh?|°?c|%|k|l|m[3³]|\S{1,4}/\S{1,4}|utc|[dmyhstj]{2,4}[-./:].*", re.I
)


@dataclass(frozen=True)
class Layout:
    """Rows are counted without the empty ones."""

    first_header_row: int
    first_data_row: int
    names: tuple[str, ...]
    #: The column by which data rows are known: the first with dates, if any has.
    key_column: int
    dated: bool

    def is_footer(self, cells: list[str]) -> bool:
        key = cells[self.key_column] if self.key_column < len(cells) else ""
        if is_date(key) or is_number(key) or (key and is_missing(key)):
            return False
        return not key or re.search(r"[^\W\d]{3}|^[^\d]", key) is not None


def find_layout(head: list[list[str]]) -> Layout | None:
    """Return the layout of a table that starts with these rows, if they hold data."""
    date_columns = [_first_date(cells) for cells in head]
    dated = Counter(column for column in date_columns if column is not None)
    numeric = _longest_numeric_run(head)
    if dated and 3 * dated.most_common(1)[0][1] >= len(numeric):
        key, is_dated = dated.most_common(1)[0][0], True
        first = _first_dated_row(head, [i for i, c in enumerate(date_columns) if c == key], key)
    elif numeric:
        first, is_dated = numeric[0], False
        if all(_filled_width(cells) == 1 for cells in head):  # a bad cell is not a header
            first = next(row for row, cells in enumerate(head) if is_number(cells[0]))
        key = next(column for column, cell in enumerate(head[first]) if is_number(cell))
    else:
        return None
    width = Counter(map(_filled_width, head[first:])).most_common(1)[0][0]
    header_row, names = _header(head[:first], width)
    if not names:
        names = [""] * width
    elif len(names) == width - 1 and is_dated and any(map(is_clock, head[first][key + 1 :][:1])):
        names.insert(key + 1, "clock")  # blanks separate the columns, and the date from its time
    return Layout(header_row, first, _distinct(names), key, is_dated)


def _first_date(cells: list[str]) -> int | None:
    """Prefer a spelt-out date to a long number, which may be a meter's serial."""
    found = [column for column, cell in enumerate(cells[:100]) if is_date(cell)]
    return min(found, key=lambda column: cells[column].isdigit(), default=None)


def _filled_width(cells: list[str]) -> int:
    return max(column for column, cell in enumerate(cells) if cell) + 1


def _longest_numeric_run(head: list[list[str]]) -> range:
    longest, start = range(0), 0
    for row, cells in enumerate(head):
        if not any(map(is_number, cells[:100])):
            start = row + 1
        elif row + 1 - start > len(longest):
            longest = range(start, row + 1)
    return longest


def _first_dated_row(head: list[list[str]], rows: list[int], key: int) -> int:
    def has_value(cells: list[str]) -> bool:
        return any(is_number(cell) for column, cell in enumerate(cells) if column != key)

    def may_be_data(cells: list[str]) -> bool:
        cell = "".join(cells[key : key + 1])
        return is_date(cell) or (has_value(cells) and not cell[:1].isalpha())

    # A title may be a date, but it has no value beside it. A first row may lack either.
    first = next((row for row in rows if has_value(head[row])), rows[0])
    while first and may_be_data(head[first - 1]):
        first -= 1
    return first


def _header(above: list[list[str]], width: int) -> tuple[int, list[str]]:
    rows = [row for row, cells in enumerate(above) if any(re.search(r"\w", c) for c in cells)]
    wide = [row for row in rows if _filled_width(above[row]) >= min(width, 2)]
    if not wide:
        return len(above), []
    row, names = wide[-1], list(above[wide[-1]])
    if len(wide) > 1 and width > 1 and all(map(_UNIT_ROW_CELL.fullmatch, names)):
        row, units = wide[-2], [unit.strip("[]()") for unit in names]
        units += [""] * len(above[row])
        names = [f"{n} [{u}]" if u else n for n, u in zip(above[row], units, strict=False)]
    names[0] = names[0].lstrip("# ")
    return row, names


def _distinct(names: list[str]) -> tuple[str, ...]:
    found: dict[str, None] = {}
    for place, name in enumerate(names, 1):
        name = " ".join(name.split()) or f"column {place}"
        while name in found:
            name = f"{name} #{place}"
        found[name] = None
    return tuple(found)
