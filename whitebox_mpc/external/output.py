"""Read a program's output: CSV, or columns between blanks as TRNSYS prints them."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.external.job import RunError
from whitebox_mpc.inputs.files.text import read_text
from whitebox_mpc.units import HOUR_S, Floats, Ints

_TIME_NAMES = ("time_s", "time_h", "time")
_SEPARATORS = (",", ";", "\t", "|", " ")
_LONGEST_TITLE_LINES = 200
#: Hours with three decimals are this far off.
_TOLERANCE_S = 2.0
#: Fortran writes 1.5D+03, and 1.5-103 where the exponent needs the letter's place.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)


def read_output(
    path: Path, time_name: str | None, names: Sequence[str], times_s: Ints, *, from_start: bool
) -> Floats:
    """Return the named columns at `times_s`. Lines without a time are titles, units or sums.

    If the times begin `from_start` of the run, the first may be missing: all is zero there.
    """
    if not path.is_file():
        raise RunError(f"it wrote no {path.name} (external.output_file)")
    try:
        lines = read_text(path).split("\n")
    except InputError:
        raise RunError(f"its {path.name} is empty, too large, or not text") from None
    time_names = (time_name.casefold(),) if time_name else _TIME_NAMES
    header_at, separator, header = _find_header(lines, time_names, names, path.name)
    time_at = next(header.index(name) for name in time_names if name in header)
    rows, stamps = [], []
    for number, line in enumerate(lines[header_at + 1 :], header_at + 2):
        cells = _split(line, separator)
        if len(cells) > time_at and (stamp := _number(cells[time_at])) is not None:
            rows.append((number, cells))
            stamps.append(stamp)
    found = _rows_at(np.array(stamps), times_s, from_start, path.name)
    places = [header.index(name.casefold()) for name in names]
    values = np.zeros((len(times_s), len(names)))
    wanted = {edge: rows[row] for edge, row in enumerate(found.tolist()) if row >= 0}
    # Between commas or beside decimal points, a comma inside a cell may as well group thousands.
    has_points = separator == "," or any("." in "".join(cells) for _, cells in wanted.values())
    for edge, (number, cells) in wanted.items():
        if len(cells) != len(header):
            raise RunError(
                f"{path.name}, line {number} has {len(cells)} cells for {len(header)} columns"
            )
        for column, place in enumerate(places):
            value = None if has_points and "," in cells[place] else _number(cells[place])
            if value is None:
                raise RunError(
                    f"{path.name}, line {number}: {names[column]} is {cells[place][:30]!r}"
                )
            values[edge, column] = value
    return values


def _find_header(
    lines: list[str], time_names: Sequence[str], names: Sequence[str], file: str
) -> tuple[int, str, list[str]]:
    fewest_missing = [*names, time_names[0]]
    for position, line in enumerate(lines[:_LONGEST_TITLE_LINES]):
        for separator in _SEPARATORS:
            header = [cell.casefold() for cell in _split(line.lstrip("#!% "), separator)]
            missing = [name for name in names if name.casefold() not in header]
            missing += [] if set(time_names) & set(header) else [time_names[0]]
            if not missing:
                if twice := [name for name in names if header.count(name.casefold()) > 1]:
                    raise RunError(f"its {file} has two columns {twice[0]}")
                return position, separator, header
            fewest_missing = min(fewest_missing, missing, key=len)
    raise RunError(
        f"its {file} has no column {', '.join(fewest_missing)}. "
        "If it uses other names, give them in external.names"
    )


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    try:
        value = float(cell)
    except ValueError:
        pass
    else:
        return value if math.isfinite(value) else None
    match = _NUMBER.fullmatch(cell.replace(",", ".").replace("−", "-"))
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


def _rows_at(stamps: Floats, times_s: Ints, from_start: bool, file: str) -> Ints:
    """Return the last row at each time, as a solver writes two at an event; -1 for none."""
    if not stamps.size:
        raise RunError(f"its {file} has no rows of numbers")
    if (np.diff(stamps) < 0).any():
        raise RunError(f"the time in its {file} runs backwards")
    # TRNSYS counts in hours and Modelica in seconds, and both call it "time".
    in_hours = stamps[-1] < 2 * times_s[-1] / HOUR_S
    stamps_s = stamps * HOUR_S if in_hours else stamps
    found = np.searchsorted(stamps_s, times_s + 1e-3, side="right") - 1
    after = np.minimum(found + 1, stamps.size - 1)
    found = np.where(abs(stamps_s[after] - times_s) < abs(stamps_s[found] - times_s), after, found)
    missing = np.abs(stamps_s[found] - times_s) > _TOLERANCE_S
    if missing[int(from_start) :].any():
        time_s = times_s[np.flatnonzero(missing)[-1]]
        raise RunError(
            f"its {file} has no row at {time_s} s ({time_s / HOUR_S:g} h), and its last is at "
            f"{stamps[-1]:.10g}. Every interval needs a row at its end"
        )
    return np.where(missing, -1, found)
