"""A plant's log: a table with a time and one column for each sensor, meter or command."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.inputs.files.stamps import read_stamps
from whitebox_mpc.inputs.files.table import fold, read_table
from whitebox_mpc.scenario.files import Reading
from whitebox_mpc.units import Floats

#: A counter falls only when it is reset. A column that falls more often holds amounts.
_MOST_RESETS = 0.02
#: How the names of optional columns begin, folded.
_KINDS = ("command ", "state ")
#: A column's name may end in its unit, if that needs no conversion.
_OUR_UNITS = (None, "°c", "c", "kwh", "w", "-")
_HEADER = re.compile(r"(?P<name>.*?)(?: ?[\[(](?P<unit>[^\[(]*)[\])])?")


@dataclass(frozen=True)
class Samples:
    """One column's values, at rising seconds since 1970 in UTC."""

    seconds: Floats
    values: Floats

    @property
    def step_s(self) -> float:
        """The usual time between two values."""
        return float(np.median(np.diff(self.seconds))) if self.seconds.size > 1 else 0.0

    def at(self, times_s: Floats, reach_s: float) -> Floats:
        """Return the nearest value to each time, or NaN if it is further off than `reach_s`."""
        if not self.seconds.size:
            return np.nan * times_s
        nearest = np.searchsorted((self.seconds[1:] + self.seconds[:-1]) / 2, times_s)
        near = np.abs(self.seconds[nearest] - times_s) <= reach_s
        return np.where(near, self.values[nearest], np.nan)

    def held(self, times_s: Floats) -> Floats:
        """Return the last value up to each time, or NaN before the first."""
        return np.append(np.nan, self.values)[np.searchsorted(self.seconds, times_s, "right")]

    def counted(self, edges_s: Floats, longest_s: float) -> Floats:
        """Return a counter's rise between edges; NaN across a reset or an unusual, longer gap."""
        longest_s = max(longest_s, 1.5 * self.step_s)
        if self.seconds.size < 2:
            return np.nan * np.diff(edges_s)
        broken = (np.diff(self.values) < 0) | (np.diff(self.seconds) > longest_s)
        rises, breaks = (
            np.diff(np.interp(edges_s, self.seconds, running, left=np.nan, right=np.nan))
            for running in (self.values, np.append(0, np.cumsum(broken)))
        )
        return np.where(breaks == 0, rises, np.nan)


@dataclass(frozen=True)
class Log:
    columns: dict[str, Samples]
    notes: tuple[str, ...]


def read_log(
    path: str | os.PathLike[str],
    reading: Reading,
    zone: tzinfo,
    *,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    meters: Sequence[str] = (),
    settings: str = "",
) -> Log:
    """Return the named columns. `meters` come back as counters, whatever the file holds.

    A row is what was shown at its time; with `stamp = "start"`, at the next row's time. A
    command always takes effect at its row's time.
    """
    table = read_table(path, reading, settings)
    stamps = read_stamps(table, reading, zone)
    headers = {header: split_header(header) for header in table.names}
    found = {name: header for header, (name, unit) in headers.items() if unit in _OUR_UNITS}
    found |= {fold(header): header for header in headers}
    if stamps.seconds.size < 2:
        raise InputError(f"{path} has fewer than two rows. Export a longer period.")
    for name in needed:
        if fold(name) not in found:
            raise InputError(
                f"{path} has no column '{name}'. Rename one, or remove that sensor. "
                f"{suggest(name, table.names)}"
            )
    step_s, notes = float(np.median(np.diff(stamps.seconds))), list(table.notes + stamps.notes)
    columns = {}
    for name in (name for name in (*needed, *optional) if fold(name) in found):
        values = table.numbers(found[fold(name)])[stamps.rows]
        kept = np.isfinite(values)
        if name in needed and not kept.any():
            raise InputError(f"{path} has no values in column '{name}'. Remove that sensor.")
        late_s = step_s * (reading.stamp == "start" and not name.startswith("command_"))
        columns[name] = Samples(stamps.seconds[kept] + late_s, values[kept])
        if name in meters and (np.diff(values[kept]) < 0).sum() > max(_MOST_RESETS * kept.sum(), 1):
            columns[name] = _as_counter(columns[name], step_s)
            notes.append(f"{path}: '{name}' often falls, so a value is taken as its row's amount.")
    taken = {found[fold(name)] for name in columns}
    if strays := [name for name in headers if fold(name).startswith(_KINDS) and name not in taken]:
        notes.append(
            f"{path}: this plant has no {', '.join(strays)}. {suggest(strays[0], optional)}"
        )
    return Log(columns, tuple(notes))


def split_header(header: str) -> tuple[str, str | None]:
    """Return the folded name, and the unit that may follow it in brackets."""
    match = _HEADER.fullmatch(fold(header))
    assert match
    return match["name"], match["unit"]


def _as_counter(amounts: Samples, step_s: float) -> Samples:
    seconds = np.append(amounts.seconds[0] - step_s, amounts.seconds)
    # What was used during a missing row is unknown, which a fall marks like a reset.
    rises = np.where(np.diff(seconds) > 1.5 * step_s, -1.0, amounts.values)
    return Samples(seconds, np.append(0, np.cumsum(rises)))
