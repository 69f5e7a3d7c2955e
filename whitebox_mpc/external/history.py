"""The past of a simulator whose state we cannot see, as a chain of files named by their content.

A bookmark is a few floats that point into the chain. So it fits into a state's row, and is
still good in another process, as after a checkpoint.
"""

import hashlib
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.storage import cache_root, explaining_failure, write_atomically
from whitebox_mpc.units import Floats

#: Two halves of a stretch's name, and a count of its rows. This one precedes all runs.
BEGINNING = (0.0, 0.0, 0.0)
#: A float holds this many hexadecimal digits exactly.
_DIGITS = 12
Bookmark = tuple[float, ...]


@dataclass(frozen=True)
class Stretch:
    """What was simulated in one call."""

    after: Bookmark
    start_s: int
    table: Floats
    #: At the edges of the rows.
    readings: Floats
    #: The simulator's state at the end, if it can be restored.
    snapshot: bytes | None


@dataclass(frozen=True)
class Approach:
    """The way to a bookmark: start at `start_s`, and replay `tables`."""

    start_s: int
    tables: tuple[Floats, ...] = ()
    snapshot: bytes | None = None
    #: As they were at `start_s`, if the replay leaves out what came before.
    readings: Floats | None = None


def record(stretch: Stretch) -> Floats:
    """Keep a stretch, and return a bookmark for each edge of its rows."""
    content = pickle.dumps(stretch)
    name = _name_of(content)
    path = _file(name)
    with explaining_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)
    halves = int(name[:_DIGITS], 16), int(name[_DIGITS:], 16)
    rows = np.arange(len(stretch.table) + 1.0)
    return np.column_stack((np.tile(halves, (len(rows), 1)), rows))


def approach(bookmark: Bookmark, interval_s: int, most_rows: float) -> Approach:
    """Go back to a saved state, to the beginning, or by `most_rows`, whichever is nearest."""
    tables: tuple[Floats, ...] = ()
    while True:
        stretch, rows = _load(bookmark), int(bookmark[2])
        if stretch.snapshot is not None and rows == len(stretch.table):
            return Approach(stretch.start_s + rows * interval_s, tables, stretch.snapshot)
        first = int(max(rows - most_rows, 0))
        tables, most_rows = (stretch.table[first:rows], *tables), most_rows - (rows - first)
        if first == 0 and stretch.after == BEGINNING:
            return Approach(stretch.start_s, tables)
        if most_rows == 0:
            start_s = stretch.start_s + first * interval_s
            return Approach(start_s, tables, readings=stretch.readings[first])
        bookmark = stretch.after


def _load(bookmark: Bookmark) -> Stretch:
    name = "".join(f"{int(half):0{_DIGITS}x}" for half in bookmark[:2])
    path = _file(name)
    content = path.read_bytes() if path.is_file() else b""
    if _name_of(content) != name:
        raise InputError(
            f"The simulator's state {path} is lost or damaged. "
            f"Delete {cache_root() / 'checkpoints'}, and run again."
        )
    return pickle.loads(content)


def _name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[: 2 * _DIGITS]


def _file(name: str) -> Path:
    return cache_root() / "external" / "states" / name[:2] / name
