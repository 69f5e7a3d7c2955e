"""From a simulator's unit to the one that our name for the quantity ends in."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import TypeVar

from whitebox_mpc.units import ZERO_CELSIUS_K, Floats

Values = TypeVar("Values", float, Floats)


class UnitError(ValueError):
    """Why a unit does not fit, with the remedy."""


class Form(Enum):
    #: A momentary value, or a running total.
    VALUE = auto()
    #: Of a total, for each second: a power.
    RATE = auto()
    #: Of a total, for each step.
    AMOUNT = auto()


@dataclass(frozen=True)
class Conversion:
    """Ours is `factor` times the simulator's, plus `offset`."""

    factor: float = 1.0
    offset: float = 0.0
    form: Form = Form.VALUE

    def from_simulator(self, values: Values) -> Values:
        return values * self.factor + self.offset

    def to_simulator(self, values: Values) -> Values:
        return (values - self.offset) / self.factor


#: Dimension, and factor and offset to SI.
_UNITS = {
    "J": ("energy", 1.0, 0.0),
    "kWh": ("energy", 3.6e6, 0.0),
    "W": ("power", 1.0, 0.0),
    "kW": ("power", 1e3, 0.0),
    "K": ("temperature", 1.0, 0.0),
    "C": ("temperature", 1.0, ZERO_CELSIUS_K),
}
_OURS = {"kwh": "kWh", "w": "W", "c": "C"}


@cache
def conversion(name: str, unit: str | None, *, is_total: bool, is_stated: bool) -> Conversion:
    """`unit` is stated by the scenario, or else declared by the simulator."""
    ours = _OURS.get(name.rpartition("_")[2])
    if not unit or not (ours or is_stated):
        return Conversion()
    match = re.fullmatch(r"([\d.e+-]+ +)?(.*?)(/step)?", unit)
    assert match
    if not ours or match[2] not in _UNITS:
        raise UnitError(f"cannot convert '{unit}'. Choose from: {', '.join(_UNITS)}.")
    (dimension, factor, offset), (wanted, per, zero) = _UNITS[match[2]], _UNITS[ours]
    form = Form.AMOUNT if match[3] else Form.VALUE
    if is_total and (dimension, wanted) == ("power", "energy"):
        form = Form.RATE
    elif dimension != wanted:
        raise UnitError(f"'{unit}' is no unit of {wanted}.")
    return Conversion(float(match[1] or 1) * factor / per, (offset - zero) / per, form)
