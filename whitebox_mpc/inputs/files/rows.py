"""The rows of a text file or of an Excel workbook's sheet, as cells of text."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files import size_limits
from whitebox_mpc.inputs.files.dates import is_date
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.text import read_bytes

#: The line in the file, and its cells.
Row = tuple[int, list[str]]
#: A table's layout is judged from this many rows.
HEAD_ROWS = 300
#: The rarer a sign is within cells, the sooner it is tried. Spaces stand for runs of blanks.
_SEPARATORS = (";", "\t", "|", ",", "  ", " ")
_PIECE_CHARACTERS = 2**20
_CHUNK_BYTES = 2**18
_CELL_TAGS = (b"<c ", b"<c>", b"<c/")


def find_separator(text: str, source: str) -> str:
    head = list(islice(filter(str.strip, _lines(text)), HEAD_ROWS))
    scores = {}
    for separator in _SEPARATORS:
        rows = (_split_leniently(line, separator) for line in head if separator.strip(" ") in line)
        scores[separator] = sum(len(cells) > 1 and _has_value(cells) for cells in rows)
    best = max(scores.values())
    if re.match(r"\s*<[?!a-z]" if best else r"\s*<", text):
        raise InputError(f"{source} is XML or a web page, not a table. Export it as CSV or JSON.")
    if 4 * best < sum(is_number(line.strip()) for line in head):  # a single column
        return _SEPARATORS[0]
    return next(separator for separator, score in scores.items() if 2 * score >= best)


def text_rows(
    text: str, separator: str, source: str, most_columns: int = size_limits.MOST_COLUMNS
) -> Iterator[Row]:
    """Yield the rows that hold anything, without blanks around their cells."""
    if separator in (" ", "  "):
        split = str.split if separator == " " else re.compile(r"\s\s+").split
        text, separator = "".join("\t".join(split(x.strip())) + "\n" for x in _lines(text)), "\t"
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quoted note may hold a few line breaks; more of them are swallowed rows.
            if reader.line_num > line and any(is_date(x) for x in _inner_starts(cells, separator)):
                raise csv.Error
            cells = list(map(str.strip, cells))
            if any(cells[most_columns:]):
                raise size_limits.too_many(f"{source}, line {line}", most_columns, "columns")
            del cells[most_columns:]  # a spreadsheet may pad its rows with empty cells
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is never closed, or a cell has no end. "
            "Mend that line."
        ) from None


def _has_value(cells: list[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in cells)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):  # in pieces, so that the text is never held twice
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split_leniently(line: str, separator: str) -> list[str]:
    line = line.strip(" \n")  # a last tab stands before an empty cell
    plain = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(separator, "."), line)
    return [cell.strip().strip('"') for cell in plain.split(separator)[:100]]


def _inner_starts(cells: list[str], separator: str) -> Iterable[str]:
    for cell in cells:
        for line in cell.split("\n")[1:]:
            if separator in line:
                yield from _split_leniently(line, separator)


def cell_text(value: object) -> str:
    """Write a typed value, of a workbook or of JSON, so that it reads back in one way only."""
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand.
        text = repr(value)
        plain = value.is_integer() or "e" in text or not math.isfinite(value)
        return text.removesuffix(".0") if plain else f"{text}e0"
    if isinstance(value, str):
        return value.replace("\0", " ").strip()
    if isinstance(value, datetime):  # Excel keeps fractions of days, which drift off the second
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def workbook_rows(path: str, sheet: str | None, setting: str) -> list[Row]:
    """Return the filled rows of the sheet of that name, or else of the only one with data."""
    import openpyxl

    try:
        content = io.BytesIO(read_bytes(path))
        _check_archive(zipfile.ZipFile(content), path)
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            return list(_filled_rows(sheets[_choose_sheet(sheets, sheet, path, setting)], path))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} is a damaged workbook or archive. Save it anew.") from None


def _filled_rows(page: Any, path: str) -> Iterator[Row]:
    # `iter_rows` pads each row up to its last styled cell, which may be the 16,384th.
    from openpyxl.worksheet._reader import WorkSheetParser

    book, total = page.parent, 0
    with page._get_source() as xml:
        parser = WorkSheetParser(
            xml,
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for line, cells in parser.parse():
            filled = {cell["column"]: text for cell in cells if (text := cell_text(cell["value"]))}
            if not filled:
                continue
            width = max(filled)
            size_limits.check_count(
                f"{path}, line {line}", width, size_limits.MOST_COLUMNS, "columns"
            )
            size_limits.check_count(path, total := total + width, size_limits.MOST_CELLS, "cells")
            if sum(map(len, filled.values())) > size_limits.LONGEST_LINE_BYTES:
                raise size_limits.long_line(path, line)
            yield line, [filled.get(column, "") for column in range(1, width + 1)]


def _check_archive(archive: zipfile.ZipFile, path: str) -> None:
    if not any(name.startswith("xl/") for name in archive.namelist()):
        raise InputError(
            f"{path} is a zip archive, not an Excel workbook. Unpack it, or save it as .xlsx."
        )
    if sum(entry.file_size for entry in archive.infolist()) > size_limits.LARGEST_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {size_limits.LARGEST_FILE_BYTES / 1e9:g} "
            "GB. Save the sheet as CSV."
        )
    for entry in archive.infolist():
        if entry.filename.endswith(".xml"):
            with archive.open(entry) as xml:
                _check_sheet(xml, path)


def _check_sheet(xml: IO[bytes], path: str) -> None:
    """Count the tags of rows and cells, which is much faster than to parse them."""
    rows = cells = in_one_row = 0
    while chunk := xml.read(_CHUNK_BYTES):
        if b":row" in chunk or b":c" in chunk:  # some programs give each tag a namespace
            chunk = re.sub(rb"<\w+:", b"<", chunk)
        new_rows, new_cells = chunk.count(b"<row"), sum(map(chunk.count, _CELL_TAGS))
        rows, cells = rows + new_rows, cells + new_cells
        in_one_row = 0 if new_rows else in_one_row + new_cells
        size_limits.check_count(path, rows, size_limits.MOST_SHEET_ROWS, "rows in a sheet")
        size_limits.check_count(path, cells, size_limits.MOST_SHEET_CELLS, "cells in a sheet")
        size_limits.check_count(path, in_one_row, size_limits.MOST_SHEET_COLUMNS, "cells in a row")


def _choose_sheet(sheets: dict[str, Any], name: str | None, path: str, setting: str) -> str:
    if name is not None:
        for title in sheets:
            if title.strip().casefold() == name.strip().casefold():
                return title
        raise InputError(f"{path} has no sheet '{name}' ({setting}). {suggest(name, sheets)}")
    filled = [title for title, page in sheets.items() if len(sheets) > 1 and _has_data(page, path)]
    if len(filled) > 1:
        raise InputError(
            f"{path} has several sheets. Set {setting} to one of: {', '.join(filled)}."
        )
    return (filled or list(sheets))[0]


def _has_data(page: Any, path: str) -> bool:
    rows = islice(_filled_rows(page, path), HEAD_ROWS)
    return sum(_has_value(cells) for _, cells in rows) > 2
