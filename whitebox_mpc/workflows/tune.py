"""Tune the rules of a scenario."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from whitebox_mpc.control.tuning.dials import Dial, dials_of, implied_tables, with_changes
from whitebox_mpc.control.tuning.search import best_changes
from whitebox_mpc.control.tuning.trials import Trials
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.loading import vary
from whitebox_mpc.objectives import build_objective

def find(scenario, system):
    if tables := implied_tables(scenario):
        scenario = vary(scenario, tables)
        system = build_system(scenario)
    a = system.plant.accounts
    objective = build_objective(scenario, (*a.ledger, *a.sums))
    quick, true = (Trials(scenario, system, objective, is_quick=q) for q in (True, False))
    c = best_changes(dials_of(scenario), quick, true, 400, np.random.default_rng(scenario.seed), lambda f: None)
    return c, true
