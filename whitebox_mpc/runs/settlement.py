"""What a strategy owes to a plant that shows no stores: what the reference then needs more."""

import pandas as pd

from whitebox_mpc.control.look_ahead import look_ahead_blocks
from whitebox_mpc.plant.accounts import Totals
from whitebox_mpc.plant.system import System
from whitebox_mpc.runs.trace import Trace
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import Floats


def needed_from(scenario: Scenario, system: System, state: Floats, block: int) -> pd.Series:
    """Return the totals of the reference controller over the look-ahead, in the true weather."""
    blocks = look_ahead_blocks(scenario, system)
    batch = system.plant.simulate(
        state,
        system.rule_based(scenario.control.reference, blocks),
        system.boundary.window(block, blocks),
    )
    return pd.Series(dict(Totals(system.plant.accounts, batch.ledgers[0])), dtype=float)


def needed_after(scenario: Scenario, trace: Trace) -> pd.Series:
    return needed_from(scenario, trace.system, trace.states[-1], trace.first_block + trace.blocks)


def borrowed_during(scenario: Scenario, controlled: Trace, reference: Trace) -> pd.Series:
    """Return what is owed after a stretch, less what was owed before it."""

    def growth(trace: Trace) -> pd.Series:
        after = needed_after(scenario, trace)
        return after - needed_from(scenario, trace.system, trace.states[0], trace.first_block)

    borrowed = growth(controlled) - growth(reference)
    # Comfort is what was felt at the time. It cannot be paid back.
    return borrowed[[not n.endswith("_kh") and n != "unmet_hot_water_kwh" for n in borrowed.index]]
