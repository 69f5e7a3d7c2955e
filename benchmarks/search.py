"""Closed-loop years, and the share of the best known gain that a plan reaches.

Each is measured in turns with the last release, and the ratios are printed before the manual's
table. Both use all cores, so times are by the clock: run it on an idle machine. The functions that
yield run under both versions.
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import print_table
from benchmarks.released import LAST_RELEASE, compare
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.scenario import Scenario

SYSTEMS = ("solar-chp", "air-source", "terraced", "pvt-ice")
#: The search was tuned on other days.
DATES = ("01-22", "02-17", "03-21", "04-28", "06-10", "09-24", "10-25", "11-14", "12-18")
_SHOWN = ("cost_eur", "discomfort_kh", "unmet_hot_water_kwh", "stored_change_kwh")
_LONG, _SEEDS = 100_000, (1, 2, 3, 4)


def _scenario(system: str, changes: dict[str, object]) -> Scenario:
    tunes = hasattr(wb.load_scenario().control, "tune")
    usual = {"system": system, "control.replan_h": 24} | ({"control.tune": False} if tunes else {})
    return wb.load_scenario(None, usual | changes)


def year_figures(system: str, seeds: int) -> Iterator[float]:
    """For each seed, yield the seconds, and `_SHOWN` of the reference and of the closed loop."""
    wb.run(_scenario(system, {"simulation.days": 1, "clustering.days": 1}))  # compiles
    for seed in range(1, 1 + seeds):
        started_s = time.perf_counter()
        figures = wb.run(_scenario(system, {"seed": seed}), closed_loop=True).key_figures
        yield time.perf_counter() - started_s
        yield from figures.loc[list(_SHOWN), ["reference", "closed_loop"]].to_numpy().ravel()


def _searched(problem: Problem, evaluations: int, seed: int) -> tuple[float, float]:
    """Return the seconds, and the cost with any penalty for discomfort."""
    started_s = time.perf_counter()
    plan = wb.optimize(problem, evaluations=evaluations, seed=seed).x
    seconds = time.perf_counter() - started_s
    return seconds, problem.scorer.fitness(problem.layout.decode(plan[None]))[0]


def plan_figures(system: str) -> Iterator[float]:
    """For each day, yield the cost that gains count from and that of two long searches; then
    the seconds and the cost of a default search with each seed.
    """
    scenario, finer = (_scenario(system, more) for more in ({}, {"control.coarse_share": 0.6}))
    for date in DATES:
        problem = wb.day_problem(scenario, date)
        scorer, seeds = problem.scorer, problem.layout.decode(problem.seeds)
        yield min(scorer.fitness(scorer.reference)[0], scorer.fitness(seeds).min())
        others = problem, wb.day_problem(finer, date)
        yield min(_searched(one, _LONG, seed)[1] for seed, one in enumerate(others, 11))
        for seed in _SEEDS:
            yield from _searched(problem, scenario.control.evaluations, seed)


def year_row(system: str, seeds: int) -> dict[str, str]:
    rounds = seeds * (1 + 2 * len(_SHOWN))
    found = compare(year_figures, system, seeds, rounds=rounds)
    rows, seconds = [], []
    for values in (found.released, found.today):
        means = np.reshape(values, (seeds, -1)).mean(axis=0)
        cost, discomfort, unmet, stored = means[1:].reshape(-1, 2)
        seconds.append(means[0])
        rows.append(
            {
                "system": system,
                "seconds": f"{means[0]:.1f}",
                "saving, EUR": f"{cost[0] - cost[1]:.1f}",
                "discomfort, K h (rules)": f"{discomfort[1]:.1f} ({discomfort[0]:.1f})",
                "hot water unmet, kWh (rules)": f"{unmet[1]:.1f} ({unmet[0]:.1f})",
                "stored, kWh": f"{stored[1] - stored[0]:+.0f}",
            }
        )
    print(pd.DataFrame(rows, [LAST_RELEASE, "today"]).to_string())
    print(f"{seconds[0] / seconds[1]:.2f} times as fast", flush=True)
    return rows[1]


def plan_row(system: str) -> dict[str, str]:
    """The best gain known is that of any search of either version."""
    rounds = len(DATES) * (2 + 2 * len(_SEEDS))
    found = compare(plan_figures, system, rounds=rounds)
    both = np.reshape((found.released, found.today), (2, len(DATES), -1))
    first, seconds, costs = both[..., 0], both[..., 2::2], both[..., 3::2]
    if not np.allclose(*first, rtol=1e-4):
        raise RuntimeError(f"The two versions pose different problems: {first}")
    possible = first[1] - both[..., 1::2].min(axis=(0, 2))
    counts = possible > 1e-3 * abs(first[1])  # else there is nothing to gain
    gains, possible = np.maximum(first[..., None] - costs, 0).mean(axis=2), possible[counts]
    rows = [
        {
            "system": system,
            "days": str(counts.sum()),
            "seconds": f"{times_s.mean():.3f}",
            "mean share": f"{100 * np.mean(own / possible):.1f} %",
            "worst day": f"{100 * np.min(own / possible):.0f} %",
            "share of all days' gain": f"{100 * own.sum() / possible.sum():.1f} %",
        }
        for times_s, own in zip(seconds, gains[:, counts], strict=True)
    ]
    print(pd.DataFrame(rows, [LAST_RELEASE, "today"]).to_string(), flush=True)
    return rows[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", action="append", choices=SYSTEMS, help="by default all")
    parser.add_argument("--only", choices=("years", "plans"))
    parser.add_argument("--seeds", type=int, default=2, help="years are the mean of so many")
    options = parser.parse_args()
    systems = options.system or SYSTEMS
    if options.only != "plans":
        print_table(pd.DataFrame(year_row(system, options.seeds) for system in systems), "years")
    if options.only != "years":
        print_table(pd.DataFrame(map(plan_row, systems)), "plans")


if __name__ == "__main__":
    main()
