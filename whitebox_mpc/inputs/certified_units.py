"""hplib's fits of Heat Pump Keymark data (CC BY 4.0), read from the installed package."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import pandas as pd

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.units import Floats

#: The fits of units that do not use air also know the outdoor temperature, which stands for the
#: part load of the test. This one is full load.
_FULL_LOAD_AIR_C = -7.0
_REFERENCE_SOURCES_C = {"Outdoor Air/Water": -7.0, "Brine/Water": 0.0, "Water/Water": 10.0}
REFERENCE_SUPPLY_C = 52.0


@dataclass(frozen=True)
class CertifiedUnit:
    uses_air: bool
    modulates: bool
    #: The test point nearest to full load, at `REFERENCE_SUPPLY_C`.
    reference_source_c: float
    reference_heat_w: float
    reference_cop: float
    #: Per source temperature, per supply temperature, constant, per outdoor temperature.
    cop_fit: tuple[float, ...]

    def cop(self, source_c: Floats, supply_c: Floats) -> Floats:
        per_source, per_supply, constant, per_air = self.cop_fit
        air_c = source_c if self.uses_air else _FULL_LOAD_AIR_C
        return per_source * source_c + per_supply * supply_c + constant + per_air * air_c


@cache
def _table() -> pd.DataFrame:
    with (files("hplib") / "hplib_database.csv").open("rb") as file:
        table = pd.read_csv(file).dropna(subset="P_th_h_ref [W]")
    return table.set_index(table["Model"].str.strip()).groupby(level=0).head(1)


def certified_unit(name: str, key: str) -> CertifiedUnit:
    """`key` is the setting that names it."""
    if name.strip() not in _table().index:
        alike = [model for model in _table().index if name.lower()[:4] in model.lower()]
        hint = suggest(name, alike[:12]) if alike else "Use a name such as 'Bosch CS7000iAW 7 IRB'."
        raise InputError(f"{key}: hplib has no unit '{name}'. {hint}")
    row = _table().loc[name.strip()]
    return CertifiedUnit(
        uses_air="Air" in row["Type"],
        modulates=row["Subtype"] == "Regulated",
        reference_source_c=_REFERENCE_SOURCES_C[row["Type"]],
        reference_heat_w=float(row["P_th_h_ref [W]"]),
        reference_cop=float(row["COP_ref"]),
        cop_fit=tuple(float(row[f"p{term}_COP [-]"]) for term in range(1, 5)),
    )
