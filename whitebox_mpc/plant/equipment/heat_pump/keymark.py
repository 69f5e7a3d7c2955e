"""hplib's fits of Heat Pump Keymark data (CC BY 4.0), read from the installed package."""

import csv
import re
from operator import itemgetter
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from whitebox_mpc.plant.equipment.heat_pump import en14825
from whitebox_mpc.plant.equipment.heat_pump.model_names import alike, folded, spellings
from whitebox_mpc.units import Floats

#: The fits of units that do not use air also know the outdoor temperature, which stands for the
#: part load of the test. This one is full load.
_FULL_LOAD_AIR_C = -7.0
_REFERENCE_SOURCES_C = {"Outdoor Air/Water": -7.0, "Brine/Water": 0.0, "Water/Water": 10.0}
REFERENCE_SUPPLY_C = 52.0
#: The eight tests that each fit was made from: -7 to 12 °C, each at low and medium supply.
_OUTDOOR_C = np.repeat(en14825.OUTDOOR_C[1:], 2).astype(float)
_SUPPLY_C = np.column_stack(tuple(en14825.SUPPLY_C.values()))[1:].ravel().astype(float)
_REFERENCE_TEST = 1
#: Heat over that of the reference test, and COP, by test. Calibrated: the medians of the Keymark
#: air units.
TYPICAL_AIR_UNIT = np.array(
    (
        (1.06, 1.0, 0.66, 0.61, 0.48, 0.48, 0.52, 0.53),
        (2.91, 2.07, 4.41, 3.27, 5.94, 4.47, 7.71, 6.06),
    )
)
#: Of a brine or water unit, per kelvin of lift. The median is 0.1.
_LEAST_COP_PER_K = 0.04
_COLUMNS = [
    *("Manufacturer", "Model", "Type", "P_th_h_ref [W]", "COP_ref"),
    *(f"p{term}_COP [-]" for term in range(1, 5)),
    *(f"p{term}_P_th [{'-' if term == 3 else '1/°C'}]" for term in range(1, 5)),
]
_KINDS = {True: "an air unit", False: "a brine or water unit"}
_EXAMPLES = {True: "Bosch CS7000iAW 7 IRB", False: "Bosch Compress 6000 6 LW"}


@dataclass(frozen=True)
class CertifiedUnit:
    """Units with the same data are equal, whatever they are called."""

    maker: str = field(compare=False)
    model: str = field(compare=False)
    uses_air: bool
    #: The test point nearest to full load, at `REFERENCE_SUPPLY_C`.
    reference_source_c: float
    reference_heat_w: float
    reference_cop: float
    #: Per source temperature, per supply temperature, constant, per outdoor temperature.
    cop_fit: tuple[float, ...]
    #: The same, of the heat over that of the reference.
    heat_fit: tuple[float, ...]

    @property
    def full_name(self) -> str:
        return f"{self.maker} {self.model}"

    def cop(self, source_c: Floats, supply_c: Floats) -> Floats:
        return self._plane(self.cop_fit, source_c, supply_c)

    def _plane(self, fit: tuple[float, ...], source_c: Floats, supply_c: Floats) -> Floats:
        per_source, per_supply, constant, per_air = fit
        air_c = source_c if self.uses_air else _FULL_LOAD_AIR_C
        return per_source * source_c + per_supply * supply_c + constant + per_air * air_c

    def air_tests(self, typical: Floats = TYPICAL_AIR_UNIT) -> Floats:
        """Estimate an air unit's eight tests: source °C, supply °C, heat in W and COP.

        A plane is up to 40 % off at a test. But as a least-squares fit it keeps three sums of the
        eight values, and the reference is a fourth. The typical unit is changed as little as
        these allow.
        """
        reference = np.arange(len(_OUTDOOR_C)) == _REFERENCE_TEST
        sums = np.array((_OUTDOOR_C, _SUPPLY_C, np.ones_like(_OUTDOOR_C), reference))

        def estimate(fit: tuple[float, ...], at_reference: float, usual: Floats) -> Floats:
            plane = self._plane(fit, _OUTDOOR_C, _SUPPLY_C)
            guess = usual * plane.mean() / usual.mean()
            missing = np.append(sums[:-1] @ plane, at_reference) - sums @ guess
            return guess + np.linalg.solve(sums * usual @ sums.T, missing) @ (sums * usual)

        heat_w = self.reference_heat_w * estimate(self.heat_fit, 1.0, typical[0])
        cop = estimate(self.cop_fit, self.reference_cop, typical[1])
        return np.column_stack((_OUTDOOR_C, _SUPPLY_C, heat_w, cop))

    @property
    def fault(self) -> str | None:
        """Say why the data cannot be true. One mistyped test spoils a whole fit."""
        tests = np.array([[self.reference_source_c, REFERENCE_SUPPLY_C, 0, self.reference_cop]])
        for source_c, supply_c, _, cop in self.air_tests() if self.uses_air else tests:
            if cop > (most := en14825.highest_cop(source_c, supply_c, self.uses_air)):
                return (
                    f"a COP of {cop:.2f} from {source_c:g} to {supply_c:g} °C, where no unit "
                    f"exceeds {most:.1f}"
                )
        if not self.uses_air and self.cop_fit[0] < _LEAST_COP_PER_K:
            return (
                f"a COP that changes by {-10 * self.cop_fit[0]:+.2f} with 10 K more lift, where "
                "that of a real unit falls by about 1"
            )
        return None


@lru_cache
def all_units(word: str = "") -> tuple[CertifiedUnit, ...]:
    """With a `word`, only those whose line has it. Every `plan` waits for this."""
    with (files("hplib") / "hplib_database_all.csv").open("r", encoding="utf-8") as file:
        header, *lines = csv.reader([next(file), *(line for line in file if word in line)])
    rows = map(itemgetter(*map(header.index, _COLUMNS)), lines)
    return tuple(
        CertifiedUnit(
            maker=maker.strip(),
            model=model.strip(),
            uses_air="Air" in kind,
            reference_source_c=_REFERENCE_SOURCES_C[kind],
            reference_heat_w=float(heat_w),
            reference_cop=float(cop),
            cop_fit=tuple(map(float, fits[:4])),
            heat_fit=tuple(map(float, fits[4:])),
        )
        for maker, model, kind, heat_w, cop, *fits in rows
        if heat_w
    )


@cache
def _by_spelling() -> dict[str, list[CertifiedUnit]]:
    units = defaultdict(list)
    for unit in all_units():
        for spelling in spellings(unit.maker, unit.model):
            units[spelling].append(unit)
    return dict(units)


def certified_unit(name: str, uses_air: bool, instead: str) -> CertifiedUnit:
    """Return the unit that a name means. `instead` is what to give if there is none."""
    last_word = re.split(r'[\s"]', name.strip())[-1]
    of_the_kind = (unit for unit in all_units(last_word) if unit.uses_air == uses_air)
    exact = [unit for unit in of_the_kind if name.strip() in (unit.model, unit.full_name)]
    named = exact or _by_spelling().get(folded(name), [])
    units = [unit for unit in named if unit.uses_air == uses_air]
    if named and not units:
        raise LookupError(
            f"'{name}' is {_KINDS[not uses_air]}, not {_KINDS[uses_air]}. {_offer(name, uses_air)}"
        )
    if not units:
        raise LookupError(
            f"hplib has no unit '{name}'. {_offer(name, uses_air)} "
            f"For a unit that it lacks, give {instead}."
        )
    unit, *others = units
    if any(other != unit for other in others):
        raise LookupError(
            f"'{name}' fits several units with different data. "
            f"Write {_either(unit.full_name for unit in units)}."
        )
    if unit.fault:
        raise LookupError(
            f"hplib's data of '{unit.model}' are impossible: they give {unit.fault}. "
            f"Choose another unit, or give {instead}."
        )
    return unit


def _offer(name: str, uses_air: bool) -> str:
    usable = [unit for unit in all_units() if unit.uses_air == uses_air and not unit.fault]
    if models := alike(name, [(unit.maker, unit.model) for unit in usable]):
        return f"Did you mean {_either(models)}?"
    return f"Name {_KINDS[uses_air]}, such as '{_EXAMPLES[uses_air]}'."


def _either(models: Iterable[str]) -> str:
    return " or ".join(f"'{model}'" for model in models)
