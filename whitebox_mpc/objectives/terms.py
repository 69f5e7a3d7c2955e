"""Named terms: NumPy over the totals of a batch. Every column of the totals is a term too."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from whitebox_mpc.units import Floats

Columns = Mapping[str, Floats]
Term = Callable[[Columns], Floats]

_HEAT = ("hot_water_kwh", "space_heating_kwh")
_LOAD = ("household_kwh",)
_GENERATED = ("pv_kwh", "fuel_cell_kwh")
_OWN = ("pv_to_load_kwh", "fuel_cell_to_load_kwh", "battery_out_kwh")


def _sum(totals: Columns, names: tuple[str, ...]) -> Floats:
    total = totals[names[0]]
    for name in names[1:]:
        total = total + totals[name]
    return total


@dataclass(frozen=True)
class Ratio:
    """A sum of columns, or its share of another sum. Being data, a compiled search can score it."""

    parts: tuple[str, ...]
    of: tuple[str, ...] = ()
    squared: bool = False

    def __call__(self, totals: Columns) -> Floats:
        value = _sum(totals, self.parts)
        if self.of:
            whole = _sum(totals, self.of)
            value = value / np.where(whole, whole, np.inf)  # a share of nothing is zero
        return value * value if self.squared else value


def _share(*parts: str, of: tuple[str, ...], squared: bool = False) -> Term:
    return Ratio(parts, of, squared)


TERMS: dict[str, Term] = {
    "auxiliary_share": _share("boiler_heat_kwh", "grid_import_kwh", of=_HEAT + _LOAD),
    "boiler_share": _share("boiler_heat_kwh", of=_HEAT),
    "power_to_heat_share": _share("power_to_heat_kwh", of=_HEAT),
    "power_to_heat_pv_share": _share("power_to_heat_pv_kwh", of=_HEAT),
    "power_to_heat_fuel_cell_share": _share("power_to_heat_fuel_cell_kwh", of=_HEAT),
    "import_share": _share("grid_import_kwh", of=_LOAD),
    "import_share_squared": _share("grid_import_kwh", of=_LOAD, squared=True),
    "export_share": _share("grid_export_kwh", of=_GENERATED),
    "winter_export_share": _share("winter_export_kwh", of=_GENERATED),
    "local_heat_share_squared": _share(
        "solar_thermal_kwh", "fuel_cell_heat_kwh", "power_to_heat_kwh", of=_HEAT, squared=True
    ),
    "solar_heat_share_squared": _share(
        "solar_thermal_kwh", "power_to_heat_pv_kwh", of=_HEAT, squared=True
    ),
    "own_supply_share_squared": _share(*_OWN, of=_LOAD, squared=True),
    "pv_supply_share_squared": _share("pv_to_load_kwh", "battery_out_kwh", of=_LOAD, squared=True),
    "fuel_cell_supply_share_squared": _share("fuel_cell_to_load_kwh", of=_LOAD, squared=True),
    "battery_supply_share_squared": _share("battery_out_kwh", of=_LOAD, squared=True),
    "self_consumption_share_squared": _share(
        "power_to_heat_kwh", *_OWN, of=_GENERATED, squared=True
    ),
}
