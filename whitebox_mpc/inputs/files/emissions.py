"""The CO₂ of grid electricity over time, from any table with times."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from whitebox_mpc.inputs.files.series import Series, Use, read_rows, read_series_table
from whitebox_mpc.inputs.files.stamps import read_stamps
from whitebox_mpc.inputs.files.stated_units import only_plausible, stated_unit
from whitebox_mpc.inputs.files.units import INTENSITIES, unit_of
from whitebox_mpc.inputs.recording import intervals, usual_steps_s
from whitebox_mpc.scenario.files import SeriesReading

#: From the grids of Norway to those of lignite.
_USUAL_MEAN_G_KWH, _HIGHEST_G_KWH = (5.0, 1300.0), 5000.0
_NAME = r"co ?2|carbon|emission|intensit"


def read_emissions(path: str, reading: SeriesReading, site_zone: tzinfo, settings: str) -> Series:
    """Read a file's intensities in g/kWh."""
    table = read_series_table(path, reading, settings)
    use = Use(INTENSITIES, _NAME)
    rows = read_rows(table, reading, use, lambda part: read_stamps(part, reading, site_zone))
    notes = []
    if (unit := stated_unit(rows, reading, INTENSITIES)) is None:
        mean = float(np.nanmean(rows.values))
        guesses = {name: mean * INTENSITIES[name].factor for name in ("g/kWh", "kg/kWh")}
        unit, note = only_plausible(rows, guesses, _USUAL_MEAN_G_KWH, "g/kWh")
        notes.append(note)
    rows = replace(rows, values=rows.values * unit_of(unit, INTENSITIES).factor)
    for row in np.flatnonzero((rows.values < 0) | (rows.values > _HIGHEST_G_KWH))[:1]:
        raise rows.table.fault(
            int(row),
            f"read as {unit}, this is {rows.values[row]:.4g} g/kWh. Mend it, or check "
            f"{table.setting('unit')} and {table.setting('decimal')}.",
        )
    seconds = rows.stamps.seconds
    stamp, stamp_notes = rows.stamps.convention(table)
    if rows.events:  # a sensor writes a row only when its value changes
        stamp, stamp_notes = rows.stamps.stamp or "start", ()
    lengths_s = np.diff(seconds) if rows.events else usual_steps_s(seconds)
    edges_s, means = intervals(seconds, rows.values, stamp, lengths_s)
    return Series(
        rows.recording(edges_s, means, [*stamp_notes, *notes]), rows.name, unit, "intensity"
    )
