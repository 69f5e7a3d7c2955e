"""`block` at 3,000 evaluations against five other methods at 40,000, on 24-hour plans under `je`.

Needs the `cma` package, which pymoo installs.
"""

import argparse
import time
from itertools import product
from pathlib import Path

import cma
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import differential_evolution

import whitebox_mpc as wb
from benchmarks.measure import VARIANTS, in_processes, print_table, variant_name
from whitebox_mpc.optimizers import METHODS, minimize
from whitebox_mpc.optimizers.search import Limits, Search
from whitebox_mpc.units import Floats

DATES = ("01-11", "07-13", "10-20")
SHORT, LONG = 3000, 40_000
RIVALS = ("pso", "ga", "gps")
CHECKPOINTS = np.unique(np.r_[np.geomspace(30, LONG, 25).astype(int), SHORT, LONG])
#: `block` matches a rival if it gets within this share of the rival's gain over the first plan.
MATCH = 0.01


def _differential_evolution(search: Search, rng: np.random.Generator) -> None:
    differential_evolution(
        lambda points: search.evaluate(points.T),
        [(0, 1)] * search.space.size,
        init=search.first_population(rng)[0],
        recombination=0.3,
        maxiter=LONG,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
        callback=lambda *_, **__: not search.next_iteration(),
    )


def _diagonal_cma_es(search: Search, rng: np.random.Generator) -> None:
    options = {"CMA_diagonal": True, "bounds": [0, 1], "popsize": 40, "verbose": -9}
    search.first_population(rng)
    strategy = cma.CMAEvolutionStrategy(
        search.best_x, 0.3, options | {"seed": rng.integers(1, 2**31)}
    )
    while search.next_iteration():
        points = strategy.ask()
        costs = search.evaluate(np.array(points))
        if np.isfinite(costs).all():
            strategy.tell(points, costs.tolist())


OUTSIDERS = {"differential evolution": _differential_evolution, "diagonal CMA-ES": _diagonal_cma_es}


def solve(case: tuple[dict[str, object], str, int]) -> pd.DataFrame:
    """Return the lowest cost and the time at each checkpoint. The outsiders run on seed 1."""
    variant, date, seed = case
    settings = variant | {"simulation.threads": 1, "control.horizon_h": 24}
    problem, curves = wb.day_problem(wb.load_scenario(overrides=settings), date), []
    for method in (*METHODS, *(OUTSIDERS if seed == 1 else ())):
        counts, clock_s = [0], [0.0]

        def timed(
            plans: Floats, counts: list[int] = counts, clock_s: list[float] = clock_s
        ) -> Floats:
            costs = problem.evaluate(plans)
            counts.append(counts[-1] + len(plans))
            clock_s.append(time.process_time())
            return costs

        rng, limits = np.random.default_rng(seed), Limits(SHORT if method == "block" else LONG)
        if method in METHODS:
            wb.optimize(problem, method, evaluations=1)  # imports it
        clock_s[0] = time.process_time()
        if method in METHODS:
            history = minimize(
                timed, problem.layout.space, problem.seeds, method, limits, rng
            ).history
        else:
            search = Search(timed, problem.layout.space, problem.seeds, limits)
            OUTSIDERS[method](search, rng)
            history = search.optimum().history
        at = CHECKPOINTS[limits.evaluations >= CHECKPOINTS]
        curve = {"evaluations": at, "cost": history.take(at - 1, mode="clip"), "first": history[0]}
        seconds = np.interp(at, counts, clock_s) - clock_s[0]
        curves.append(pd.DataFrame(curve).assign(seconds=seconds, method=method))
    return pd.concat(curves).assign(case=f"{variant_name(variant)} {date}", seed=seed)


def summarise(curves: pd.DataFrame, figure_path: Path) -> None:
    best = curves.groupby("case")["cost"].transform("min")
    curves["gap"] = (100 * (curves["cost"] - best) / (curves["first"] - best)).fillna(0)
    final = curves.sort_values("evaluations").groupby(["case", "seed", "method"]).last()
    costs = final["cost"].unstack()
    rival = costs[list(RIVALS)].min(axis=1)
    behind, gain = costs["block"] - rival, final["first"].unstack()["block"] - rival
    rounding = 1e-9 * rival.abs()
    print(f"{len(costs)} runs. `block` against the best of {', '.join(RIVALS)}:")
    for name, allowed in {
        "as good or better": rounding,
        f"within {MATCH:.0%} of its gain, or better": MATCH * gain + rounding,
        f"within {MATCH:.0%} of its cost, or better": MATCH * rival.abs(),
    }.items():
        print(f"  {name}: {(behind <= allowed).mean():.1%}")
    by_method = final.groupby("method", sort=False)
    print_table(
        pd.DataFrame(
            {
                "evaluations": by_method["evaluations"].max(),
                "mean gap, %": by_method["gap"].mean().round(1),
                "median gap, %": by_method["gap"].median().round(2),
                "seconds": by_method["seconds"].mean().round(2),
            }
        ).reset_index()
    )

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    solved = curves[curves["seed"] == 1].assign(solved=100 * (curves["gap"] <= 100 * MATCH))
    means = solved.groupby(["method", "evaluations"])[["solved", "seconds"]].mean()
    labels = {"evaluations": "Evaluations", "seconds": "Seconds on one core"}
    for axes, (x, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        for method, curve in means.reset_index().groupby("method"):
            axes.semilogx(
                curve[x], curve["solved"], label=method, linewidth=2.5 if method == "block" else 1.2
            )
        axes.set(xlabel=label, ylabel="Cases within 1 % of the best gain, %")
    axes.legend(frameon=False)
    figure_path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(figure_path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    options = parser.parse_args()
    curves = pd.concat(
        in_processes(solve, product(VARIANTS, DATES, range(1, options.seeds + 1))),
        ignore_index=True,
    )
    options.out.mkdir(parents=True, exist_ok=True)
    curves.to_csv(options.out / "optimizers.csv", index=False)
    summarise(curves, options.out / "optimizers.png")


if __name__ == "__main__":
    main()
