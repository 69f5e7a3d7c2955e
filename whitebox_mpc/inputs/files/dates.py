"""The spellings of dates and times, read as a clock shows them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.shapes import (
    BadCellError,
    Texts,
    by_shape,
    characters,
    shape_of,
)
from whitebox_mpc.units import DAY_S, HOUR_S, Flags, Floats, Ints

_FIRST_YEAR, _LAST_YEAR = 1850, 2200
_MONTH_NAMES = (
    "january januari jänner janvier gennaio enero", "february februari février febbraio febrero",
    "march märz maerz mrz maart mrt mars marzo", "aprile avril abril", "mayo mai mei maj maggio",
    "june junio juin giugno", "july julio juillet luglio", "augustus août agosto",
    "september septembre settembre septiembre", "october oktober octobre ottobre octubre",
    "november novembre noviembre", "december dezember décembre dicembre diciembre",
)  # fmt: skip
_ZONES_H = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_WEEKDAY = r"(?:[a-z]{2,10}\.?,? )?"
_NAME = r"(?P<name>[a-zäéû]{3,10})"
_CLOCK = (
    r"(?:(?:[t_]|,? +|,| at | - (?=00?:))(?P<hour>00?)"
    r"(?:[:.](?P<minute>00)(?:[:.](?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?)?"
)
_COMPACT_CLOCK = r"(?:[t:_ ]?(?P<hour>00)(?::?(?P<minute>00)(?::?(?P<second>00))?)?)?"
_ZONE = (
    rf"(?: ?\(?(?P<zone>{'|'.join(_ZONES_H)})?"
    r"(?:(?P<sign>[-+])(?P<zone_h>00?)(?::?(?P<zone_min>00))?(?:\[[a-z_/]+\])?)?\)?)"
)
_RANGE = r"(?P<range>(?: (?:-|to|bis) |/(?=0000-))(?:[0a-zä .:/+()-]|, )+)?"
#: After a date that is not ISO, 00:00-00:15 is an interval and not an offset from UTC.
_TIGHT_RANGE = r"(?P<tight>(?<!:00:00)-00?:00)?"
#: Compiled only when they are tried, as most files have the first.
_SPELLINGS = [
    f"{_WEEKDAY}{date}{_ZONE}{_RANGE}"
    for date in (
        rf"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?){_CLOCK}",
        rf"(?P<day>00?)\. ?(?P<month>00?)\. ?(?P<year>0000|00){_CLOCK}{_TIGHT_RANGE}",
        rf"(?P<day>00?)(?P<either>[-/])(?P<month>00?)[-/](?P<year>0000|(?<=/)00)"
        rf"{_CLOCK}{_TIGHT_RANGE}",
        rf"(?P<day>00?)(?:st|nd|rd|th)?[-. /]*{_NAME}[-., /]*(?P<year>0000|00){_CLOCK}",
        rf"{_NAME}\.? (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000){_CLOCK}",
        rf"(?P<year>0000)(?P<month>00)(?P<day>00){_COMPACT_CLOCK}",
    )
]
_EPOCH = re.compile(r"0{9,10}([.,]0+)?|0{13}([.,]0+)?")
_COMPACT_DAY = re.compile(r"(1[4-9]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_CLOCK_ALONE = re.compile(r"00?:00(:00([.,]0+)?)?( ?([ap]\.?m\.?|uhr))?( ?- ?00?:00(:00)?)?")
_FIELDS = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Dates:
    #: What the clock showed, in seconds from its 1970.
    clock_s: Floats
    #: The offset from UTC; NaN where the cell does not say.
    offset_s: Floats
    #: `start` if the cells are intervals, `end` if days end at 24:00.
    stamp: str | None = None
    #: The start of the day that each row names. Its time may be up to 25 hours later.
    midnight_s: Floats | None = None
    #: The times of day are the numbers of hours or periods.
    numbered: bool = False


def is_date(cell: str) -> bool:
    shape = shape_of(cell[:100])
    if shape.isdigit():  # most long numbers are no dates
        if len(shape) == 8:  # as are the seconds from 1 January to a day in summer
            return bool(_COMPACT_DAY.fullmatch(cell))
        return len(shape) in (10, 12, 13, 14) and "14" <= cell[:2] <= "20"
    return _match(shape) is not None


def is_clock(cell: str) -> bool:
    return bool(_CLOCK_ALONE.fullmatch(shape_of(cell)))


def is_excel_day(cell: str) -> bool:
    return bool(re.fullmatch(r"[2-7]\d{4}([.,]\d+(e0)?)?", cell))


def has_time_of_day(cell: str) -> bool:
    if is_number(cell):  # a day is 20240131, or Excel's 45322
        return not (cell.isdigit() and len(cell) in (5, 8))
    clock = re.search(r"\d+:\d\d(:\d\d)?", cell.replace("12:00:00 AM", "0:00"))
    return bool(clock and clock[0].strip("0:"))


def parse_dates(cells: Texts, date_order: str | None, *, strict: bool = True) -> Dates:
    """Read text such as 2024-01-31T00:15+01:00, 31.01.2024 00:15 or Jan 31, 2024 12:15 AM.

    Unless `strict`, a cell that is no date gives NaN.
    """
    fields = {name: np.zeros(cells.size, dtype=np.int32) for name in _FIELDS}
    fraction_s, offset_s = np.zeros(cells.size), np.full(cells.size, np.nan)
    either_order = np.zeros(cells.size, dtype=bool)
    stamp = None
    for shape, rows in by_shape(cells):
        if (match := _match(shape)) is None:
            if strict:
                raise BadCellError(rows[0])
            continue
        parts = match.groupdict()
        found = _read_digits(match, cells[rows])
        for name in _FIELDS:
            fields[name][rows] = found.get(name, 0)
        if parts.get("fraction"):
            fraction_s[rows] = found["fraction"] / 10 ** len(parts["fraction"])
        if parts["zone"] or parts["sign"]:
            size_s = found.get("zone_h", 0) * HOUR_S + found.get("zone_min", 0) * 60
            sign = -1 if parts["sign"] == "-" else 1
            offset_s[rows] = sign * size_s if parts["sign"] else _ZONES_H[parts["zone"]] * HOUR_S
        dotted = re.match(rf"{_WEEKDAY}00?\. ?0", shape)
        either_order[rows] = bool(parts.get("either") or (dotted and date_order))
        stamp = "start" if parts["range"] or parts.get("tight") else stamp
    _settle_order(fields, either_order, date_order)
    if stamp is None and (fields["hour"] == 24).any():
        stamp = "end"
    midnight_s, in_day_s = _seconds(fields)
    if strict:
        check_range(midnight_s)
    return Dates(midnight_s + in_day_s + fraction_s, offset_s, stamp, midnight_s)


def from_timestamps(times: pd.Series) -> Dates:
    """Take a data frame's times, with or without a zone."""
    index = pd.DatetimeIndex(times)
    clock_s, utc_s = (
        (naive.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        for naive in (index.tz_localize(None), index.tz_convert(None) if index.tz else index)
    )
    offset_s = (clock_s - utc_s).round() if index.tz else np.nan * clock_s
    return Dates(check_range(clock_s), offset_s, None, clock_s // DAY_S * DAY_S)


def is_epoch(cells: Texts) -> bool:
    """Tell seconds or milliseconds since 1970 from the ten digits of YYYYMMDDHH."""
    if not _EPOCH.fullmatch(shape_of(cells[0])):
        return False
    return not all(
        re.fullmatch(r"(18[5-9]|19\d|20\d)\d(0\d|1[0-2])[0-3]\d[0-2]\d", cell)
        for cell in cells[:50]
    )


def check_range(seconds: Floats) -> Floats:
    if (bad := ~_is_in_range(seconds)).any():
        raise BadCellError(int(bad.argmax()))
    return seconds


def _is_in_range(seconds: Floats) -> Flags:
    years = 1970 + seconds / (365.25 * DAY_S)
    return (years >= _FIRST_YEAR) & (years <= _LAST_YEAR)


@lru_cache(maxsize=1024)
@lru_cache(maxsize=1024)
def _match(shape: str) -> re.Match[str] | None:
    for spelling in _SPELLINGS if len(shape) < 100 else ():
        match = re.fullmatch(spelling, shape)
        if match and ("name" not in match.groupdict() or _month(match["name"])):
            return match
    return None


def _month(name: str) -> int:
    for month, spellings in enumerate(_MONTH_NAMES, 1):
        if any(spelling.startswith(name) for spelling in spellings.split()):
            return month
    return 0


def _read_digits(match: re.Match[str], cells: Texts) -> dict[str, Ints]:
    matrix, parts = characters(cells), match.groupdict()
    found = {}
    for name, text in parts.items():
        if text and not text.strip("0"):
            found[name] = np.zeros(cells.size, dtype=np.int64)
            for place in range(*match.span(name)):
                found[name] = found[name] * 10 + (matrix[:, place] - ord("0"))
    if parts.get("name"):
        found["month"] = np.full(cells.size, _month(parts["name"]))
    if len(parts["year"]) == 2:
        found["year"] += np.where(found["year"] < 70, 2000, 1900)
    if parts.get("half"):
        hour = found["hour"]
        found["hour"] = np.where(hour > 12, hour, hour % 12 + 12 * (parts["half"] == "p"))
    return found


def _settle_order(fields: dict[str, np.ndarray], either: Flags, date_order: str | None) -> None:
    first, second = fields["day"][either], fields["month"][either]
    if date_order is None and (first != second).any():
        day_first, month_first = (first > 12).sum(), (second > 12).sum()
        if not (day_first or month_first):
            raise BadCellError(np.flatnonzero(either)[first != second][0], is_ambiguous=True)
        date_order = "month-first" if month_first > day_first else "day-first"
    if date_order == "month-first":
        fields["day"][either], fields["month"][either] = second, first


def _seconds(fields: dict[str, np.ndarray]) -> tuple[Floats, Ints]:
    """Return the midnights, with NaN where there is no such time, and the seconds since then."""
    year, month, day, hour, minute, second = (fields[name] for name in _FIELDS)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first_day, next_first_day = (
        m.astype("datetime64[D]").astype(int) for m in (months, months + np.timedelta64(1, "M"))
    )
    in_day_s = hour * HOUR_S + minute * 60 + second
    no_day = (month < 1) | (month > 12) | (day < 1) | (day > next_first_day - first_day)
    no_time = (minute > 59) | (second > 60) | (in_day_s > DAY_S + HOUR_S)
    midnight_s = (first_day + day - 1.0) * DAY_S
    return np.where(no_day | no_time | ~_is_in_range(midnight_s), np.nan, midnight_s), in_day_s
