"""Each system's step, evaluation and first compilation, today against the last release.

Times are processor times, which leave out the waiting for a core on a busy machine. This file
runs under both versions, so it uses only the package's public names.
"""

import argparse
import time
from collections.abc import Iterator
from itertools import cycle
from statistics import median

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.released import LAST_RELEASE, Comparison, compare
from whitebox_mpc.scenario import Scenario

SYSTEMS = ("solar-chp", "air-source", "terraced", "pvt-ice")
DATES = ("01-11", "04-11", "07-10", "10-08")
PLANS, EVALUATIONS = 100, 300
#: The resolution on which the default search spends most of its budget.
COARSE = {"simulation.step_s": 900, "tank.nodes": 20}
OPTIMIZERS = ("pso", "ga", "gps")
KINDS = ("coarse step", "step", *OPTIMIZERS)


def _step_s(scenario: Scenario) -> Iterator[float]:
    """Random plans share no beginning, so no step is skipped. Their scoring is included."""
    problems = [wb.day_problem(scenario, date) for date in DATES]
    batch = np.random.default_rng(1).random((PLANS, problems[0].size))
    steps = len(DATES) * PLANS * scenario.control.horizon_h * 3600 / scenario.simulation.step_s
    while True:
        started_s = time.process_time()
        for problem in problems:
            problem.evaluate(batch)
        yield (time.process_time() - started_s) / steps


def _searched_s(scenario: Scenario, optimizer: str) -> Iterator[float]:
    """The optimiser's own work is included."""
    problems = [wb.day_problem(scenario, date) for date in DATES]
    while True:
        started_s = time.process_time()
        found = [wb.optimize(problem, optimizer, evaluations=EVALUATIONS) for problem in problems]
        yield (time.process_time() - started_s) / sum(one.evaluations for one in found)


def evaluation_s(system: str) -> Iterator[float]:
    """Yield each of `KINDS` in turn, as the mean over four seasons."""
    settings = {"system": system, "simulation.threads": 1}
    scenario, coarse = (wb.load_scenario(None, settings | own) for own in ({}, COARSE))
    kinds = [_step_s(coarse), _step_s(scenario), *(_searched_s(scenario, o) for o in OPTIMIZERS)]
    for kind in kinds:
        next(kind)  # whatever is still to be compiled or loaded
    yield from map(next, cycle(kinds))


def compilation_s(system: str) -> Iterator[float]:
    """Yield how much longer the first problem and its evaluation take than the second."""
    scenario = wb.load_scenario(None, {"system": system, "simulation.threads": 1})
    day_problem, times_s = wb.day_problem, []  # its imports are no part of the compilation
    for _ in range(2):
        started_s = time.process_time()
        problem = day_problem(scenario, DATES[0])
        problem.evaluate(np.zeros(problem.size))
        times_s.append(time.process_time() - started_s)
    yield times_s[0] - times_s[1]


def evaluation_rows(system: str) -> Iterator[dict[str, str]]:
    count = len(KINDS)
    every = compare(evaluation_s, system, rounds=5 * count, processes=2)
    for place, kind in enumerate(KINDS):
        found = Comparison(every.released[place::count], every.today[place::count])
        scale, unit = (1e6, "µs") if kind in OPTIMIZERS else (1e9, "ns")
        yield {
            "system": system,
            "time of one": f"{kind} evaluation" if kind in OPTIMIZERS else kind,
            f"in {LAST_RELEASE}": f"{median(found.released) * scale:.0f} {unit}",
            "today": f"{median(found.today) * scale:.0f} {unit}",
            "median ratio": f"{found.ratio():.2f}",
            "its quartiles": f"{found.ratio(0.25):.2f} to {found.ratio(0.75):.2f}",
        }


def compilation_rows(system: str) -> Iterator[dict[str, str]]:
    found = compare(compilation_s, system, rounds=1, processes=3, empty_cache=True)
    yield {
        "system": system,
        f"compilation in {LAST_RELEASE}": f"{median(found.released):.1f} s",
        "today": f"{median(found.today):.1f} s",
        "ratio": f"{found.ratio():.2f}",
    }


def main() -> None:
    rows = {"evaluation": evaluation_rows, "compilation": compilation_rows}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", action="append", choices=SYSTEMS, help="by default all")
    parser.add_argument("--only", choices=rows)
    options = parser.parse_args()
    for name in [options.only] if options.only else rows:
        table = pd.DataFrame(row for one in options.system or SYSTEMS for row in rows[name](one))
        print(table.to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
