"""Find the fixed settings of the rules that are best for the period, as an installer would."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from whitebox_mpc.control.tuning.dials import dials_of, with_implied_tables
from whitebox_mpc.control.tuning.search import best_changes
from whitebox_mpc.control.tuning.trials import Trials
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.loading import vary
from whitebox_mpc.objectives import at_held_comfort, build_objective
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.scenario import Scenario


class Change(NamedTuple):
    key: str
    label: str
    #: None if it followed from other settings.
    given: float | str | None
    tuned: float | str


@dataclass(frozen=True)
class TunedRules:
    scenario: Scenario = field(repr=False)
    system: System = field(repr=False)
    changes: tuple[Change, ...]


def tune_rules(
    scenario: Scenario,
    system: System,
    terms: Mapping[str, Term] | None,
    progress: Callable[[float], None],
) -> TunedRules:
    """`system` is the scenario's own, and of parts."""
    keyed = with_implied_tables(scenario)
    searched = system if keyed is scenario else build_system(keyed)
    accounts, dials = searched.plant.accounts, dials_of(keyed)
    objective = build_objective(at_held_comfort(keyed), (*accounts.ledger, *accounts.sums), terms)
    quick, true = (Trials(keyed, searched, objective, is_quick=flag) for flag in (True, False))
    budget, rng = scenario.control.tune_evaluations, np.random.default_rng(scenario.seed)
    changes = best_changes(dials, quick, true, budget, rng, progress) if dials else {}
    if not changes:
        return TunedRules(scenario, system, ())
    tuned = vary(keyed, changes)
    listed = (Change(d.key, d.label, d.given, changes[d.key]) for d in dials if d.key in changes)
    return TunedRules(tuned, build_system(tuned), tuple(listed))
