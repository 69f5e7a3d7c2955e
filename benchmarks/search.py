"""The search against the release's: whole years, and the gain in the time that a plan took then.

Both versions use all cores, so times are by the clock. Run it on an idle machine. The functions
that yield run under both versions, and use only the package's public names.
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import print_table
from benchmarks.released import FIRST_RELEASE, compare
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.scenario import Scenario

SYSTEMS = ("solar-chp", "air-source", "terraced", "pvt-ice")
#: The search was tuned on other days.
DATES = ("01-22", "02-17", "03-21", "04-28", "06-10", "09-24", "10-25", "11-14", "12-18")
#: The release buys some of its saving under `je` with comfort. This weight stops it.
_EQUAL_COMFORT = {"control.objective": {"base": "je", "discomfort_kh": 2000}}
_UNCONSTRAINED = {"control.keep_comfort": False}
_YEARS = {system: (system, {}) for system in SYSTEMS}
_YEARS["solar-chp, comfort weighed"] = "solar-chp", _EQUAL_COMFORT
_YEARS["solar-chp, cost"] = "solar-chp", {"control.objective": "cost"}
for _name in ("solar-chp, comfort weighed", "solar-chp, cost"):
    _YEARS[f"{_name}, no constraint"] = "solar-chp", _YEARS[_name][1] | _UNCONSTRAINED
_SHOWN = ("discomfort_kh", "unmet_hot_water_kwh")
_BUDGET, _LONG, _SEEDS = 2000, 100_000, (1, 2)


def _is_release() -> bool:
    return not hasattr(wb.load_scenario().control, "keep_comfort")


def _scenario(system: str, changes: dict[str, object]) -> Scenario:
    if _is_release():  # which has no constraint to turn off
        changes = {key: value for key, value in changes.items() if key not in _UNCONSTRAINED}
    else:  # the release tunes no rules
        changes = changes | {"control.tune": False}
    return wb.load_scenario(None, {"system": system, "control.replan_h": 24} | changes)


def year_figures(system: str, changes: dict[str, object]) -> Iterator[float]:
    """Yield the seconds, the saving, the stored energy beyond the reference's, and `_SHOWN`."""
    wb.run(_scenario(system, changes | {"simulation.days": 1, "clustering.days": 1}))  # compiles
    started_s = time.perf_counter()
    figures = wb.run(_scenario(system, changes), closed_loop=True).key_figures
    yield time.perf_counter() - started_s
    gained = figures["closed_loop"] - figures["reference"]
    yield from (-gained["cost_eur"], gained["stored_change_kwh"])
    for name in _SHOWN:
        yield from figures.loc[name, ["reference", "closed_loop"]]


def _problem(system: str, date: str, changes: dict[str, object] | None = None) -> Problem:
    """Pose the release's problem: it has no constraint on comfort, and no worth for a battery."""
    if _is_release():
        return wb.day_problem(_scenario(system, {}), date)
    problem = wb.day_problem(_scenario(system, _UNCONSTRAINED | (changes or {})), date)
    own = problem.scorer
    heat = {store: own.stored_values[store] for store in own.cost_function.accounts.heat_stores}
    problem.scorer = type(own)(
        own.cost_function, own.plant, own.state, own.members, own.reference, heat
    )
    return problem


def _timed(problem: Problem, evaluations: int, seed: int) -> tuple[float, float]:
    started_s = time.perf_counter()
    cost = wb.optimize(problem, evaluations=evaluations, seed=seed).cost
    return time.perf_counter() - started_s, cost


def plan_figures(system: str) -> Iterator[float]:
    """Yield the seconds and the cost of each day's plan with each seed."""
    for date in DATES:
        problem = _problem(system, date)
        _timed(problem, 100, 1)  # compiles
        for seed in _SEEDS:
            yield from _timed(problem, _BUDGET, seed)


def year_row(name: str) -> dict[str, str]:
    found = compare(year_figures, *_YEARS[name], rounds=3 + 2 * len(_SHOWN))
    old, new = found.released, found.today
    return {
        "system": name,
        "seconds": f"{old[0]:.0f} → {new[0]:.1f}",
        "times as fast": f"{old[0] / new[0]:.1f}",
        "saving, EUR": f"{old[1]:.1f} → {new[1]:.1f}",
        "discomfort, K h (reference)": f"{old[4]:.0f} → {new[4]:.0f} ({new[3]:.0f})",
        "hot water unmet, kWh": f"{old[6]:.0f} → {new[6]:.0f} ({new[5]:.0f})",
        "stored, kWh": f"{old[2]:+.0f} → {new[2]:+.0f}",
    }


def plan_row(system: str) -> dict[str, str]:
    """A gain counts from the reference controller or the best seed, whichever is better."""
    found = compare(plan_figures, system, rounds=2 * len(DATES) * len(_SEEDS))
    old, new = (np.reshape(x, (len(DATES), len(_SEEDS), 2)) for x in (found.released, found.today))
    shares, times_s, budgets = [], [], []
    for date, then, now in zip(DATES, old, new, strict=True):
        problem = _problem(system, date)
        finer = _problem(system, date, {"control.coarse_share": 0.6})
        long = [_timed(problem, _LONG, 11), _timed(finer, _LONG, 12)]
        budget = int(0.95 * _LONG * then[:, 0].mean() / long[0][0])
        seconds, costs = np.transpose([_timed(problem, budget, seed) for seed in _SEEDS])
        costs = np.array([then[:, 1], now[:, 1], costs])
        best = min(costs.min(), *(cost for _, cost in long))
        usual = problem.scorer.score(problem.scorer.reference).cost
        first = min(usual, problem.evaluate(problem.seeds).min())
        if first - best > 1e-3 * abs(first):  # else there is nothing to gain
            shares.append(np.maximum(first - costs, 0).mean(axis=1) / (first - best))
        times_s.append(seconds.mean())
        budgets.append(budget)
    released, today, in_its_time = 100 * np.mean(shares, axis=0)
    return {
        "system": system,
        "days": str(len(shares)),
        FIRST_RELEASE: f"{released:.1f} % in {old[..., 0].mean():.3f} s",
        "today": f"{today:.1f} % in {new[..., 0].mean():.3f} s",
        "in the release's time": f"{in_its_time:.1f} % in {np.mean(times_s):.3f} s",
        "its evaluations": f"{np.mean(budgets):,.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", action="append", choices=SYSTEMS, help="by default all")
    parser.add_argument("--only", choices=("years", "plans"))
    options = parser.parse_args()
    systems = options.system or SYSTEMS
    if options.only != "plans":
        names = [name for name, (system, _) in _YEARS.items() if system in systems]
        print_table(pd.DataFrame(map(year_row, names)), "years")
    if options.only != "years":
        print_table(pd.DataFrame(map(plan_row, systems)), "plans")


if __name__ == "__main__":
    main()
