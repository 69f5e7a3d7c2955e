"""Market prices, from SMARD, ENTSO-E or any table with times."""

import re
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files import series
from whitebox_mpc.inputs.files.measures import PRICES, plain
from whitebox_mpc.inputs.files.series import Series
from whitebox_mpc.inputs.files.stamps import read_stamps
from whitebox_mpc.inputs.files.table import Table, fold
from whitebox_mpc.inputs.recording import Recording, intervals
from whitebox_mpc.scenario.files import SeriesReading
from whitebox_mpc.units import Floats

_USUAL_MEAN_EUR_KWH = (0.015, 0.7)
_HIGHEST_MEAN_EUR_KWH, _HIGHEST_EUR_KWH = 5.0, 100.0
_PRICE_NAME = r"day.?ahead|price|preis|tarif"
#: SMARD's German bidding zone, since and until October 2018.
_SMARD_ZONES = (r"(deutschland|germany)/luxembo?urg", r"(de/at/lu|(deutschland|germany)/\w+/lux)")
_SMARD_CLOCK = "Europe/Berlin"


def read_prices(path: str, reading: SeriesReading, site_zone: tzinfo, settings: str) -> Series:
    """Read a file's prices in EUR/kWh, without anything on top."""
    table, notes = _first_auction(series.read_series_table(path, reading, settings, PRICES))
    smard = [n for zone in _SMARD_ZONES for n in table.names if re.match(zone, fold(n))]
    if entity := series.one_entity(table, reading):
        table, columns = entity[0], [table.find("state")]
    elif smard and reading.column is None:
        columns = smard
        notes.append(f"the German bidding zone is read ({table.setting('column')}).")
    else:
        column, choice = series.choose_column(table, reading, PRICES, _PRICE_NAME)
        columns, notes = [column], notes + choice
    if reading.date_order is None and fold(table.names[0]).startswith("mtu"):  # ENTSO-E
        reading = reading.model_copy(update={"date_order": "day-first"})
    stamps = read_stamps(table, reading, ZoneInfo(_SMARD_CLOCK) if smard else site_zone)
    column, values = _merged(table, columns)
    unit, guess = _unit(table, reading, column, values)
    eur_kwh = values * PRICES[unit].factor
    _check(table, eur_kwh, unit)
    if not (stamps.stamp or smard or entity):
        notes.append(series.start_note(table))
    # A sensor writes a row only when its price changes.
    usual_s = np.diff(stamps.seconds) if entity else None
    edges_s, means = intervals(stamps.seconds, eur_kwh[stamps.rows], stamps.stamp, usual_s)
    own_notes = (f"{table.source}: {note}" for note in notes + guess)
    all_notes = (*table.notes, *stamps.notes, *own_notes)
    recording = Recording(table.source, edges_s, means, len(table), all_notes)
    return Series(recording, column, unit, "price")


def _first_auction(table: Table) -> tuple[Table, list[str]]:
    """ENTSO-E lists each time once for every auction. The first is the coupled market's."""
    names = {fold(name): name for name in table.names}
    if "area" in names and len(areas := sorted(set(table.texts(names["area"])))) > 1:
        raise InputError(f"{table.source} mixes the areas {series.listed(areas)}. Export only one.")
    if "sequence" not in names:
        return table, []
    cells = table.texts(names["sequence"])
    later = [name for name in set(cells) if re.search(r"sequence [2-9]$", fold(name))]
    first = ~np.isin(cells, later)
    if not later or not first.any():
        return table, []
    return table.select(first), ["of its auctions, sequence 1 is read."]


def _merged(table: Table, columns: list[str]) -> tuple[str, Floats]:
    filled = [name for name in columns if table.sample(name)] or columns
    values = series.values_of(table, filled[0])
    for name in filled[1:]:
        values = np.where(np.isnan(values), table.numbers(name), values)
    return filled[0], values


def _unit(
    table: Table, reading: SeriesReading, column: str, values: Floats
) -> tuple[str, list[str]]:
    foreign = re.search(r"(?<![a-z])(?!eur)([a-z]{3}|[$£p]|rp\.?|öre|øre)/[km]wh", plain(column))
    if foreign and reading.unit is None:
        raise InputError(
            f"{table.source}: column '{column}' is not in euros. Convert it, or set "
            f"{table.setting('unit')} to one of {', '.join(PRICES)} and give all other prices in "
            "the same currency."
        )
    if unit := series.stated_unit(table, reading, column, PRICES):
        return unit, []
    mean = float(np.nanmean(np.abs(values)))
    means = {name: mean * unit.factor for name, unit in PRICES.items()}
    unit, note = series.only_plausible(table, column, means, _USUAL_MEAN_EUR_KWH, "EUR/kWh")
    return unit, [note]


def _check(table: Table, eur_kwh: Floats, unit: str) -> None:
    sizes = np.abs(eur_kwh)
    if np.nanmean(sizes) > _HIGHEST_MEAN_EUR_KWH or np.nanmax(sizes) > _HIGHEST_EUR_KWH:
        row = int(np.nanargmax(sizes))
        raise table.fault(
            row,
            f"read as {unit}, the price is {eur_kwh[row]:.4g} EUR/kWh. Mend it, or check "
            f"{table.setting('unit')} and {table.setting('decimal')}.",
        )
