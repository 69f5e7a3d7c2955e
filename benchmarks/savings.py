"""What a closed-loop year saves in the eight variants, and how far off the extrapolated year is."""

import argparse
from pathlib import Path

import pandas as pd

import whitebox_mpc as wb
from benchmarks.measure import VARIANTS, in_processes, print_table, variant_name
from whitebox_mpc.scenario.text import parse_assignment

SETUPS = {
    "co2": {"control.objective": "co2"},
    "je": {},
    "co2-history": {"control.objective": "co2", "control.forecast": "history"},
    "je-published": {"control.protocol": "published"},
}
COMPARED = {
    "gas_kwh": "gas",
    "boiler_heat_kwh": "boiler heat",
    "space_heating_kwh": "space heating",
    "co2_kg": "CO₂",
}


def key_figures(case: tuple[dict[str, object], bool]) -> pd.DataFrame:
    settings, closed_loop = case
    return wb.run(
        wb.load_scenario(overrides=settings | {"simulation.threads": 1}), closed_loop
    ).key_figures


def _percent(value: float, base: float) -> str:
    return f"{100 * (value / base - 1):+.1f} %"


def _saving(year: pd.DataFrame) -> dict[str, str]:
    reference, true = year["reference"], year["closed_loop"]
    demand_kwh = true["hot_water_kwh"] + true["unmet_hot_water_kwh"]
    return {
        "CO₂, kg": f"{reference['co2_kg']:.0f} → {true['co2_kg']:.0f}",
        **{
            label: _percent(true[name], reference[name])
            for name, label in (
                ("co2_kg", "CO₂"),
                ("gas_kwh", "gas"),
                ("cost_eur", "cost"),
                ("space_heating_kwh", "space heating"),
            )
        },
        "discomfort, K h": f"{reference['discomfort_kh']:.1f} → {true['discomfort_kh']:.1f}",
        "hot water unmet": f"{100 * true['unmet_hot_water_kwh'] / demand_kwh:.2f} %",
        "stored, kWh": f"{true['stored_change_kwh']:+.0f}",
    }


def _errors(year: pd.DataFrame) -> dict[str, str]:
    estimate, true = year["extrapolated"], year["closed_loop"]
    errors = {label: _percent(estimate[name], true[name]) for name, label in COMPARED.items()}
    return errors | {"estimate's stored change, kWh": f"{estimate['stored_change_kwh']:+.0f}"}


def more_days(settings: dict[str, object], truths: list[pd.DataFrame], counts: list[int]) -> None:
    cases = [
        (variant | settings | {"clustering.days": n}, False) for n in counts for variant in VARIANTS
    ]
    estimates = iter(in_processes(key_figures, cases))
    rows = []
    for count in counts:
        errors = pd.DataFrame(
            [next(estimates)["extrapolated"] / year["closed_loop"] - 1 for year in truths]
        ).abs()
        rows.append(
            {"days": count}
            | {
                label: f"{errors[name].mean():.1%} ({errors[name].max():.1%})"
                for name, label in COMPARED.items()
            }
        )
    print("Mean (and worst) error over the variants, by the number of days:\n")
    print_table(pd.DataFrame(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--setups", nargs="+", choices=SETUPS, default=list(SETUPS))
    parser.add_argument(
        "--days", nargs="*", type=int, default=[], help="also extrapolate from so many days"
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    options = parser.parse_args()
    names = [variant_name(variant) for variant in VARIANTS]
    options.out.mkdir(parents=True, exist_ok=True)
    for setup in options.setups:
        settings = SETUPS[setup] | dict(map(parse_assignment, options.set))
        years = in_processes(key_figures, [(variant | settings, True) for variant in VARIANTS])
        pd.concat(years, keys=names, names=["variant", "figure"]).to_csv(
            options.out / f"savings-{setup}.csv"
        )
        for title, row in (
            ("Closed loop against the reference", _saving),
            ("Error of the extrapolation", _errors),
        ):
            print(f"{setup}. {title}:\n")
            print_table(
                pd.DataFrame(
                    [{"variant": name} | row(year) for name, year in zip(names, years, strict=True)]
                )
            )
        if options.days:
            more_days(settings, years, options.days)


if __name__ == "__main__":
    main()
