"""The units that loads and prices come in, and how a header names them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from whitebox_mpc.inputs.files.table import fold
from whitebox_mpc.units import HOUR_S, KILO, WATER_J_KGK, WATER_KG_M3


@dataclass(frozen=True)
class Unit:
    #: To W, J or EUR/kWh.
    factor: float
    #: An energy or a volume, as against a rate or a price.
    is_amount: bool = False
    is_water: bool = False


Units = Mapping[str, Unit]
ELECTRICITY: Units = {
    "W": Unit(1),
    "kW": Unit(KILO),
    "MW": Unit(KILO**2),
    "Wh": Unit(HOUR_S, True),
    "kWh": Unit(KILO * HOUR_S, True),
    "MWh": Unit(KILO**2 * HOUR_S, True),
    "kJ": Unit(KILO, True),
    "MJ": Unit(KILO**2, True),
    "GJ": Unit(KILO**3, True),
}
PRICES: Units = {"EUR/MWh": Unit(1 / KILO), "EUR/kWh": Unit(1), "ct/kWh": Unit(0.01)}
_SPELLINGS = {
    r"\b([km]) (?=wh?\b)": r"\1",
    r"\b([km]w) h\b": r"\1h",
    r"€|\beuros?\b": "eur",
    r"\b(eur ?o?)?(cents?|ct|c)(?= ?(/|per |pro |je )?kwh)": "ct",
    r" (per|pro|je) | ?/ ?": "/",
    r"\b(eur|ct) (?=[km]wh)": r"\1/",
    r"\blit(er|re)s?\b": "l",
    r"\bwatts?\b": "w",
    r"\bkilowatts?\b": "kw",
    r"\bkwh/(\d+ ?min|step|interval\w*)": "kwh",
    r"\bl (?=(h|min|s)\b)": "l/",
    r"\bm3 h\b": "m3/h",
    r"/(hour|hr|std)\b": "/h",
}


def hot_water_units(temperature_rise_k: float) -> Units:
    kilogram_j = WATER_J_KGK * temperature_rise_k
    cubic_metre_j = kilogram_j * WATER_KG_M3
    units = dict(ELECTRICITY)
    for name, heat_j in {"l": cubic_metre_j / KILO, "m3": cubic_metre_j, "kg": kilogram_j}.items():
        units[name] = Unit(heat_j, True, True)
        for period, period_s in {"h": HOUR_S, "min": 60, "s": 1}.items():
            units[f"{name}/{period}"] = Unit(heat_j / period_s, False, True)
    return units


def unit_in(text: str, units: Units) -> str | None:
    """Return the unit that a text such as `Bezug [kWh]` or `power_w` names."""
    known = {name.lower(): name for name in units}
    words = re.findall(r"[^\W_]+(?:/[^\W_]+)*", plain(text))
    found = [known[word] for word in words if word in known]
    bracketed = [name for name in found if re.search(rf"[\[(]{name.lower()}[\])]", plain(text))]
    return next(reversed(bracketed or found), None)


def plain(text: str) -> str:
    """Return `text` with one spelling for each unit."""
    text = fold(re.sub(r"(?<=[a-z]{2})(?=(?:K?Wh?|KWH|kWh?)$)(?<!k)", " ", text))
    for spelling, usual in _SPELLINGS.items():
        text = re.sub(spelling, usual, text)
    return text
