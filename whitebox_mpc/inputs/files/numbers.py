"""Numbers as people and spreadsheets write them."""

import re

import numpy as np

from whitebox_mpc.inputs.files.shapes import (
    BadCellError,
    Texts,
    by_shape,
    characters,
    factorize,
    shape_of,
)
from whitebox_mpc.units import Flags, Floats

_MISSING = re.compile(
    r"-*|#?n[/.]?[aev]\.?|-?nan|null|none|unavailable|unknown|missing|k\.? ?a\.?|\?"
)
#: By decimal mark. The other mark, a space or an apostrophe may group thousands.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?0)(0{{1,3}}([{other} ']000)+|0{{0,30}})([{mark}]0*)?(e[-+]?0{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}
_NUMBER_WITH_EXPONENT = re.compile(r"[-+]?0+([.,]0*)?e[-+]?0{1,3}")
#: Fortran writes 1.5D+03, and 1.5-103 where the exponent needs the letter's place.
_PRINTED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
#: A number that may have a currency before it or a unit after it.
QUANTITY = re.compile(
    r"[-+]?(?P<before>[€$£¥₹]|[A-Z]{3}(?=\s)|kr\.?)?\s?[-+]?\d[\d.,]*+\s?"
    r"(?P<after>(?:[€$£%¢]|°?[^\W\d]{1,5}[23²³]?\.?)?(?:/\S{1,4})?)"
)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(shape_of(cell)))


def are_filled(cells: Texts) -> Flags:
    codes, different = factorize(cells.ravel().tolist())
    return ~np.array(list(map(is_missing, different)))[codes].reshape(cells.shape)


def printed_number(cell: str) -> float | None:
    """Read a number as a program prints it: no mark groups thousands, so a comma is a point."""
    try:
        return float(cell)
    except ValueError:
        match = _PRINTED.fullmatch(cell.strip().replace(",", ".").replace("−", "-"))
        return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


def is_number(cell: str) -> bool:
    shape = shape_of(cell)
    return any(pattern.fullmatch(shape) for pattern in _NUMBER.values())


def is_quantity(cell: str) -> bool:
    """Tell a number with or without a unit, such as `1.5 kWh`. A date such as 1.1.2025 is none."""
    match = QUANTITY.fullmatch(cell)
    return bool(match and (match["before"] or match["after"])) or is_number(cell)


def decimal_mark(cells: Texts) -> str | None:
    """Return the decimal mark that most cells prove, if any does."""
    votes = dict.fromkeys(_NUMBER, 0)
    for shape, rows in by_shape(cells):
        marks = _possible_marks(shape)
        if len(marks) == 1:
            votes[marks[0]] += rows.size
        elif marks and "e" not in shape and (mark := _only_mark(shape)):
            # No group of thousands follows a leading zero.
            votes[mark] += int((characters(cells[rows])[:, shape.index("0")] == ord("0")).sum())
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def parse_numbers(cells: Texts, mark: str | None) -> Floats:
    """Return the cells' values, and NaN for those that are marked as missing."""
    values = np.full(cells.size, np.nan)
    for shape, rows in by_shape(cells):
        if _MISSING.fullmatch(shape):
            continue
        marks = _possible_marks(shape)
        if not marks:
            raise BadCellError(rows[0])
        if _NUMBER_WITH_EXPONENT.fullmatch(shape):
            values[rows] = _convert(cells[rows], shape, _only_mark(shape))
        elif mark is None and _only_mark(shape):
            raise BadCellError(rows[0], is_ambiguous=True)
        elif mark is None or mark in marks:
            values[rows] = _convert(cells[rows], shape, mark)
        else:
            raise BadCellError(rows[0], mark)
    if np.isinf(values).any():
        raise BadCellError(int(np.isinf(values).argmax()))
    return values


def _possible_marks(shape: str) -> list[str]:
    if _NUMBER_WITH_EXPONENT.fullmatch(shape):  # as workbooks' numbers are passed on
        return list(_NUMBER)
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(shape)]


def _only_mark(shape: str) -> str | None:
    return next((mark for mark in _NUMBER if mark in shape), None)


def _convert(cells: Texts, shape: str, mark: str | None) -> Floats:
    kept = [place for place, sign in enumerate(shape) if sign in "0e+-" or sign == mark]
    plain = np.ascontiguousarray(characters(cells)[:, kept])
    for column, place in enumerate(kept):
        if shape[place] != "0":
            plain[:, column] = ord("." if shape[place] == mark else shape[place])
    with np.errstate(over="ignore"):
        return plain.view(f"S{len(kept)}").ravel().astype(float)
