"""How much of its saving each heat-pump system keeps under a wrong forecast, planning every 3 h."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import in_processes, print_table
from benchmarks.savings import HEAT_PUMPS, closed_loop_year, saving
from whitebox_mpc.scenario.text import parse_assignment

_EVERY_3_H = {"control.replan_h": 3}


def setups(system: str, seeds: int) -> dict[str, list[dict[str, object]]]:
    """The wrong forecasts run with every seed; the perfect one and a larger budget with one."""
    history = {"control.forecast": "history"}
    budget = wb.load_scenario(None, history | _EVERY_3_H | {"system": system}).control.evaluations
    return {
        "perfect": [{}],
        **{
            kind: [{"control.forecast": kind, "seed": seed} for seed in range(1, seeds + 1)]
            for kind in ("history", "realistic")
        },
        "history, twice the budget": [history | {"control.evaluations": 2 * budget}],
    }


def _row(years: list[pd.DataFrame], perfect: pd.DataFrame) -> dict[str, str]:
    def mean(figure: str, run: str) -> float:
        return float(np.mean([year.at[figure, run] for year in years]))

    def both(figure: str) -> str:
        return f"{mean(figure, 'reference'):.0f} → {mean(figure, 'closed_loop'):.0f}"

    saved = [saving(year, "cost_eur") for year in years]
    stored_kwh = mean("stored_change_kwh", "closed_loop") - mean("stored_change_kwh", "reference")
    return {
        "saving by seed, EUR": ", ".join(f"{eur:.0f}" for eur in saved),
        "kept": f"{100 * np.mean(saved) / saving(perfect, 'cost_eur'):.0f} %",
        "discomfort, K h": both("discomfort_kh"),
        "hot water unmet, kWh": both("unmet_hot_water_kwh"),
        "stored, kWh": f"{stored_kwh:+.0f}",
        "seconds on one core": f"{mean('seconds', 'usage'):.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", action="append", choices=HEAT_PUMPS, help="by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    varied = {system: setups(system, options.seeds) for system in options.system or HEAT_PUMPS}
    own = dict(map(parse_assignment, options.set))
    cases = {
        (system, name, number): {"system": system, **_EVERY_3_H, **settings, **own}
        for system in varied
        for name, runs in reversed(varied[system].items())  # the longest first
        for number, settings in enumerate(runs)
    }
    years = dict(zip(cases, in_processes(closed_loop_year, cases.values()), strict=True))
    table = pd.concat(years, names=["system", "forecast", "run", "figure"])
    table.to_csv(options.out / "forecast-error.csv")

    def runs_of(system: str, name: str) -> list[pd.DataFrame]:
        return [years[system, name, number] for number in range(len(varied[system][name]))]

    for system in varied:
        rows = [
            {"system": system, "forecast": name}
            | _row(runs_of(system, name), years[system, "perfect", 0])
            for name in varied[system]
        ]
        print_table(pd.DataFrame(rows), f"forecast error: {system}")
    print(f"Peak memory: {table['usage'].xs('peak_mb', level='figure').max():.0f} MB")


if __name__ == "__main__":
    main()
