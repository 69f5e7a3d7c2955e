"""The rows of a text file or a workbook, as cells of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files.dates import is_date
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.text import LARGEST_FILE_BYTES, read_bytes

#: The line in the file, and its cells.
Row = tuple[int, list[str]]
#: A table's layout is judged from this many rows.
HEAD_ROWS = 300
#: The rarer a sign is within cells, the sooner it is tried. Spaces stand for runs of blanks.
_SEPARATORS = (";", "\t", "|", ",", "  ", " ")
_PIECE_CHARACTERS = 2**20


def find_separator(text: str, source: str) -> str:
    head = list(islice(filter(str.strip, _lines(text)), HEAD_ROWS))
    scores = {}
    for separator in _SEPARATORS:
        rows = (_split_leniently(line, separator) for line in head)
        scores[separator] = sum(
            len(cells) > 1 and any(is_number(cell) or is_date(cell) for cell in cells)
            for cells in rows
        )
    best = max(scores.values())
    if text.lstrip()[:1] in "{<" and (not best or re.match(r'\s*(\{\s*"|<[?!a-z])', text)):
        raise InputError(f"{source} is JSON, XML or a web page, not a table. Export it as CSV.")
    if 4 * best < sum(is_number(line.strip()) for line in head):  # a single column
        return _SEPARATORS[0]
    return next(separator for separator, score in scores.items() if 2 * score >= best)


def text_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    if separator in (" ", "  "):
        blanks = re.compile(rf"\s{{{len(separator)},}}")
        text, separator = "".join(blanks.sub("\t", x.strip()) + "\n" for x in _lines(text)), "\t"
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quoted note may hold a few line breaks; more of them are swallowed rows.
            if reader.line_num > line and any(is_date(x) for x in _inner_starts(cells, separator)):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is never closed, or a cell has no end. "
            "Mend that line."
        ) from None


def workbook_rows(path: str, sheet: str | None, setting: str) -> Iterator[Row]:
    """Yield the rows of the sheet of that name, or else of the only one with data."""
    import openpyxl

    try:
        content = io.BytesIO(read_bytes(path))
        _check_archive(zipfile.ZipFile(content), path)
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            for page in sheets.values():
                page.reset_dimensions()  # some programs state them wrongly
            chosen = sheets[_choose_sheet(sheets, sheet, path, setting)]
            rows = [list(map(_cell_text, row)) for row in chosen.iter_rows(values_only=True)]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} is a damaged workbook or archive. Save it anew.") from None
    return enumerate(rows, 1)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):  # in pieces, so that the text is never held twice
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split_leniently(line: str, separator: str) -> list[str]:
    plain = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(separator, "."), line.strip())
    return [cell.strip().strip('"') for cell in plain.split(separator)[:100]]


def _inner_starts(cells: list[str], separator: str) -> Iterable[str]:
    for cell in cells:
        for line in cell.split("\n")[1:]:
            if separator in line:
                yield from _split_leniently(line, separator)


def _check_archive(archive: zipfile.ZipFile, path: str) -> None:
    if not any(name.startswith("xl/") for name in archive.namelist()):
        raise InputError(
            f"{path} is a zip archive, not an Excel workbook. Unpack it, or save it as .xlsx."
        )
    if sum(entry.file_size for entry in archive.infolist()) > LARGEST_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {LARGEST_FILE_BYTES / 1e9:g} GB. "
            "Save the sheet as CSV."
        )


def _choose_sheet(sheets: dict[str, Any], name: str | None, path: str, setting: str) -> str:
    if name is not None:
        for title in sheets:
            if title.strip().casefold() == name.strip().casefold():
                return title
        raise InputError(f"{path} has no sheet '{name}' ({setting}). {suggest(name, sheets)}")
    filled = [title for title, page in sheets.items() if _has_data(page)]
    if len(filled) > 1:
        raise InputError(
            f"{path} has several sheets. Set {setting} to one of: {', '.join(filled)}."
        )
    return (filled or list(sheets))[0]


def _has_data(page: Any) -> bool:
    rows = (map(_cell_text, row) for row in page.iter_rows(max_row=HEAD_ROWS, values_only=True))
    return sum(any(is_number(cell) or is_date(cell) for cell in row) for row in rows) > 2


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand.
        text = repr(value)
        return text.removesuffix(".0") if value.is_integer() or "e" in text else f"{text}e0"
    if isinstance(value, datetime):  # Excel keeps fractions of days, which drift off the second
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
