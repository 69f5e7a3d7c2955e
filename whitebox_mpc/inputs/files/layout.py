"""Where a table begins and ends among title rows, headers and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

from whitebox_mpc.inputs.files.dates import is_clock, is_date
from whitebox_mpc.inputs.files.names import SUM_NAME, TIME_NAME, words
from whitebox_mpc.inputs.files.numbers import is_number, is_quantity

_UNIT_ROW_CELL = re.compile(
    r"-?|[\[(].*[\])]|[kmw]?wh?|(°|deg ?)[cf]?|[c%kl]|m[3³m]|hpa|\S{1,4}/\S{1,4}|utc"
    r"|[dmyhstj]{2,4}[-./:].*|ts|rn|avg|smp|tot",  # the last five are of Campbell's loggers
    re.IGNORECASE,
)
_LONGEST_NAME = 250
_MOST_UNNAMED = 20
#: The header that pandas writes for a series without a name.
_UNNAMED_SERIES = ["", "0"]


@dataclass(frozen=True)
class Layout:
    """Rows are counted without the empty ones."""

    first_header_row: int
    first_data_row: int
    names: tuple[str, ...]
    #: The column by which data rows are known: the first with dates, if any has.
    key_column: int
    dated: bool


def find_layout(head: list[list[str]]) -> Layout | None:
    """Return the layout of a table that starts with these rows, if they hold data."""
    date_columns = [first_date(cells) for cells in head]
    dated = Counter(column for column in date_columns if column is not None)
    numeric = _longest_numeric_run(head)
    if dated and 3 * max(dated.values()) >= len(numeric):
        key, is_dated = dated.most_common(1)[0][0], True
        first = _first_dated_row(head, [i for i, c in enumerate(date_columns) if c == key], key)
    elif numeric:
        first, is_dated = numeric[0], False
        if all(filled_width(cells) == 1 for cells in head):  # a bad cell is not a header
            first = next(row for row, cells in enumerate(head) if is_number(cells[0]))
        key = next(column for column, cell in enumerate(head[first]) if is_number(cell))
    else:
        return None
    width = mode(map(filled_width, head[first:]))
    header_row, names = header_names(head[:first], width)
    names = trimmed(names, width)
    if not names:
        names = _calendar_names(head[first:]) if not is_dated else []
        names += [""] * (width - len(names))
    elif len(names) == width - 1 and is_dated and any(map(is_clock, head[first][key + 1 :][:1])):
        names.insert(key + 1, "clock")  # blanks separate the columns, and the date from its time
    return Layout(header_row, first, distinct_names(names), key, is_dated)


def is_header(cells: list[str]) -> bool:
    """Tell whether a row names the columns of a table with times."""
    filled = [cell[:_LONGEST_NAME] for cell in cells[:100] if cell]
    if len(filled) < 2 or any(is_number(cell) or is_date(cell) for cell in filled):
        return False
    return any(TIME_NAME.search(words(cell)) for cell in filled)


def is_sum(cells: list[str]) -> bool:
    """Tell whether a row calls itself a total, a mean or the like."""
    named = any(SUM_NAME.search(words(cell[:_LONGEST_NAME])) for cell in cells[:100])
    # A header may name a column of totals, and number the hours.
    return named and any(map(is_number, cells[:100])) and cells[1:4] != ["1", "2", "3"]


def first_date(cells: list[str]) -> int | None:
    """Prefer a spelt-out date to a long number, which may be a meter's serial."""
    columns = sorted(range(min(len(cells), 100)), key=lambda column: cells[column].isdigit())
    return next((column for column in columns if is_date(cells[column])), None)


def filled_width(cells: Sequence[str]) -> int:
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def trimmed(names: list[str], width: int = 0) -> list[str]:
    """Drop most of the empty names with which a spreadsheet may fill up a header."""
    return names[: max(width, filled_width(names)) + _MOST_UNNAMED]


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
    return first or int(head[0] == _UNNAMED_SERIES)


def _calendar_names(rows: list[list[str]]) -> list[str]:
    """Name the columns of rows that start like `2024;01;31;24`, as OMIE's prices do."""
    start = re.compile(r"(19|20)\d\d (0?\d|1[0-2]) [0-3]?\d \d\d?")
    fits = all(len(cells) > 4 and start.fullmatch(" ".join(cells[:4])) for cells in rows[:10])
    return ["year", "month", "day", "hour"] * fits


def header_names(above: list[list[str]], width: int) -> tuple[int, list[str]]:
    """Return which of the rows above the data names the columns, and the names with their units."""
    rows = [row for row, cells in enumerate(above) if any(re.search(r"\w", c) for c in cells)]
    wide = [row for row in rows if filled_width(above[row]) >= min(width, 2)]
    wide = [row for row in wide if not is_sum(above[row])] or wide
    if not wide:
        return len(above), []
    while len(wide) > 1 and _is_stray(above[wide[-1]], [above[row] for row in wide[:-1]], width):
        wide.pop()
    units: list[str] = []
    while len(wide) > 1 and width > 1 and all(map(_UNIT_ROW_CELL.fullmatch, above[wide[-1]])):
        units = [unit.strip("[]()") for unit in above[wide.pop()]]
    row, names = wide[-1], list(above[wide[-1]])
    if units:
        units += [""] * len(names)
        names = [f"{n} [{u}]" if u else n for n, u in zip(above[row], units, strict=False)]
    names[0] = names[0].lstrip("# ")
    return row, names


def _is_stray(cells: list[str], above: list[list[str]], width: int) -> bool:
    """Tell a row of values whose date is damaged from a header with numbers among its names."""
    numbers = [cell for cell in cells[:100] if is_number(cell)]
    is_named = TIME_NAME.search(words(cells[0])) or {"1", "2", "3"} <= set(numbers)
    wide = (x for x in above[-3:] if filled_width(x) >= width)
    headers = (x for x in wide if x == _UNNAMED_SERIES or not any(map(is_number, x)))
    # A header with a column for each hour may name them 1 am or 1h.
    has_value = numbers or (len(cells) < 24 and any(map(is_quantity, cells)))
    return bool(has_value) and not is_named and any(headers)


def distinct_names(names: list[str]) -> tuple[str, ...]:
    found: dict[str, None] = {}
    for place, name in enumerate(names, 1):
        name = " ".join(name[:_LONGEST_NAME].split()) or f"column {place}"
        while name in found:
            name = f"{name} #{place}"
        found[name] = None
    return tuple(found)
