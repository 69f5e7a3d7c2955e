"""Cells grouped by their shape: the text with every digit written as 0.

A column has millions of cells but few shapes. Patterns are matched once for each shape, so a
column may mix spellings and still be read at NumPy's speed.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.units import Ints

Texts = NDArray[np.object_]
_TO_SHAPE = str.maketrans(
    "123456789ABCDEFGHIJKLMNOPQRSTUVWXYZÄ\u00a0\u202f\u2009\u2212\u2013\u2014\u2019",
    "000000000abcdefghijklmnopqrstuvwxyzä   ---'",
)


class BadCellError(Exception):
    """The cell in `row` is no number or date, or does not fit the decimal `mark`.

    An ambiguous one reads like 1.234 or 01/02/2024, and no other cell tells what that means.
    """

    def __init__(self, row: int, mark: str | None = None, *, is_ambiguous: bool = False) -> None:
        self.row, self.mark, self.is_ambiguous = row, mark, is_ambiguous


def shape_of(text: str) -> str:
    """Return a text of the same length, in lower case, with plain spaces and dashes."""
    return text.translate(_TO_SHAPE)


def factorize(cells: list[str]) -> tuple[Ints, list[str]]:
    """Return each cell's place among the different ones, and those in order of appearance."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)), list(places)


def by_shape(cells: Texts) -> Iterator[tuple[str, Ints]]:
    """Yield each shape with its rows, in order of first appearance."""
    if not cells.size:
        return
    codes, shapes = factorize(shape_of("\0".join(cells)).split("\0"))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    yield from zip(shapes, groups, strict=True)


def characters(cells: Texts) -> NDArray[np.uint8]:
    """Return cells of one shape as a matrix, with one byte for each character."""
    raw = "".join(cells).encode("ascii", errors="replace")
    return np.frombuffer(raw, dtype=np.uint8).reshape(cells.size, -1)
