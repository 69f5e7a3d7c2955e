from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import whitebox_mpc as wb
from whitebox_mpc.control.layout import PlanLayout
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.accounts import audit

HOUSE = Path(__file__).parents[2] / "examples/tariff/house.toml"
#: Monday, 15 January 2018.
MONDAY = 14


@pytest.fixture(scope="session")
def house():
    """Return a function from changes to the example house."""
    quick = {"simulation.threads": 1, "simulation.start": "01-15", "simulation.days": 2}
    quick |= {"control.forecast": "perfect", "control.evaluations": 300, "clustering.days": 1}
    quick |= {"control.tune": False}
    return lambda changes=None: wb.load_scenario(HOUSE, quick | (changes or {}))


def totals_by_blocks(system, schedule, day, state=None):
    """Return a table of quarter hours for each plan."""
    plant, block = system.plant, 96 * day
    if state is None:
        state = system.settled_state(next(iter(system.controllers)), block, block)
    met = system.boundary.window(block, len(schedule.columns))
    batch = plant.simulate(state, schedule, met, sample_s=900)
    tables = []
    for states, ledgers in zip(batch.states, batch.ledgers, strict=True):
        stored = plant.stored_kwh(states[:-1]), plant.stored_kwh(states[1:])
        columns = audit(plant.accounts, np.diff(ledgers, axis=0), *stored)
        readings = {n: v for n, v in plant.readings(states[1:]).items() if v.ndim == 1}
        tables.append(pd.DataFrame(columns | readings | {n: met[n] for n in met.names}))
    return tables


@pytest.fixture(scope="session")
def by_rules():
    def run(scenario, day=MONDAY, days=2):
        system = build_system(scenario)
        schedule = system.rule_based(scenario.control.reference, 96 * days)
        return totals_by_blocks(system, schedule, day)[0]

    return run


@pytest.fixture(scope="session")
def under_plans():
    """The lowest plan, the highest, and random ones; with the safeguard on."""

    def run(scenario, day=MONDAY, days=2, count=8):
        system = build_system(scenario)
        plant, local = system.plant, system.controllers[system.local_controller] | system.safeguard
        defaults = np.array([local[name] for name in plant.commands])
        layout = PlanLayout(plant.commands, plant.channels, defaults, 0, 96 * days)
        plans = np.random.default_rng(1).uniform(-0.3, 1.3, (count, layout.space.size)).clip(0, 1)
        plans[:2] = [[0], [1]]
        return totals_by_blocks(system, layout.decode(plans), day)

    return run


@pytest.fixture(scope="session")
def series_file(tmp_path_factory):
    """Return a function that writes hourly values, as a function of German time."""

    @cache
    def write(header, values, first="2018-01-01", after="2019-01-01"):
        times = pd.date_range(first, after, freq="h", inclusive="left", tz="Europe/Berlin")
        path = tmp_path_factory.mktemp("series") / "series.csv"
        pd.Series(values(times), times.rename("time"), name=header).to_csv(path)
        return str(path)

    return write
