"""Objectives: weighted lists of named terms over a plant's totals."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.objectives.terms import TERMS, Columns, Ratio, Term
from whitebox_mpc.plant.systems import preset, presets
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.units import Floats

#: Every system has these, and may add to them. The weights on comfort are assumed: high enough
#: that no saving pays for discomfort.
WEIGHTS: dict[str, dict[str, float]] = {
    "cost": {"cost_eur": 1, "discomfort_kh": 10, "unmet_hot_water_kwh": 5},
    "co2": {"co2_kg": 1, "discomfort_kh": 20, "unmet_hot_water_kwh": 10},
}
#: Where a limit holds comfort, this share of its weight still prefers the warmer of equals.
_HELD_SHARE = 0.01
#: They do without these where the plant does not book them.
_WHERE_BOOKED = ("discomfort_kh", "unmet_hot_water_kwh")


@dataclass(frozen=True)
class Objective:
    terms: Mapping[str, tuple[float, Term]]
    left_out: tuple[str, ...]

    def breakdown(self, totals: Columns) -> dict[str, Floats]:
        return {name: weight * term(totals) for name, (weight, term) in self.terms.items()}

    def __call__(self, totals: Columns) -> Floats:
        first, *others = self.breakdown(totals).values()
        return sum(others, start=first)


def at_held_comfort(scenario: Scenario) -> Scenario:
    """Return the scenario in which tuned rules and the plans that start from them compete.

    Both are held to their opponent's comfort. If they also bought more of it at the usual weight,
    their costs would not compare.
    """
    control = scenario.control
    if not (control.keep_comfort and isinstance(control.objective, str)):
        return scenario
    if (weights := WEIGHTS.get(control.objective)) is None:
        return scenario
    table = {"base": control.objective, "discomfort_kh": _HELD_SHARE * weights["discomfort_kh"]}
    return with_values(scenario, {"control.objective": table})


def build_objective(
    scenario: Scenario, columns: Collection[str], own_terms: Mapping[str, Term] | None = None
) -> Objective:
    """Resolve `control.objective` against the built-in terms, a plant's columns and a user's."""
    chosen = scenario.control.objective
    table = dict(chosen) if isinstance(chosen, dict) else {"base": chosen}
    base = str(table.pop("base", ""))
    system = preset(scenario.system)
    if base and base not in (*WEIGHTS, *system.weights):
        having = " and ".join(name for name, other in presets().items() if base in other.weights)
        raise InputError(
            f"control.objective: {base} is for {having}. Use cost, co2, or a table of terms."
        )
    usual = {
        n: w for n, w in WEIGHTS.get(base, {}).items() if n in columns or n not in _WHERE_BOOKED
    }
    weights = (
        usual
        | dict(system.weights.get(base, {}))
        | dict(system.building_weights.get(scenario.building.preset, {}).get(base, {}))
        | {name: float(weight) for name, weight in table.items()}
    )
    known: dict[str, Term] = {name: Ratio((name,)) for name in columns}
    known |= {name: term for name, term in TERMS.items() if _applies(term, columns)}
    known |= dict(own_terms or {})
    for name in weights:
        if name in usual and name not in known:
            raise InputError(
                f"control.objective: {base} needs {name}, which follows from grid_import_kwh or "
                f"gas_kwh. Book one of them, or give a table of weights on: {', '.join(columns)}."
            )
        if name not in known:
            raise InputError(
                f"control.objective: there is no term '{name}'. {suggest(name, known)}"
            )
    for name in own_terms or {}:
        if not name.isidentifier():
            raise InputError(f"The term '{name}' needs a name of letters, digits and underscores.")
        if name not in weights:
            raise InputError(f"The term '{name}' has no weight. Set control.objective.{name}.")
    terms = {name: (weight, known[name]) for name, weight in weights.items() if weight}
    if not terms:
        raise InputError(
            "control.objective: every weight is zero. Give at least one term a weight."
        )
    return Objective(terms, tuple(system.left_out.get(base, ())))


def _applies(term: Term, columns: Collection[str]) -> bool:
    try:
        term(dict.fromkeys(columns, np.ones(1)))
    except KeyError:
        return False
    return True
