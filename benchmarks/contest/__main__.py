"""Rules, EMHASS and our planner on the same plant, with the same forecasts and safeguard.

`seasons` runs our tariff house and `energyplus` a house that neither knows. `tune-seasons` and
`tune-energyplus` try EMHASS's settings on other days.
"""

import argparse
import subprocess
import time
import venv
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.contest.fits import Carnot, fit_carnot, fit_zone
from benchmarks.contest.rival import Emhass, Fitted, Tuning
from benchmarks.measure import in_processes, print_table
from whitebox_mpc.loading import scenario_of
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.model import to_table
from whitebox_mpc.scenario.text import parse_assignment
from whitebox_mpc.simulators import build_system
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR

EMHASS = "emhass==0.18.7"
ROOT = Path(__file__).parents[2]
SEASONS = {"winter": "01-08", "spring": "04-08", "summer": "07-08", "autumn": "10-07"}
TUNING_WEEKS = {"March": "03-11", "November": "11-18"}
#: The cheapest of `CANDIDATES` that keeps the comfort of the rules.
BEST = {"seasons": Tuning(), "energyplus": Tuning(0.9, least_modulation=False)}
CANDIDATES = {
    "seasons": [
        Tuning(None),
        Tuning(),
        Tuning(least_modulation=False),
        Tuning(least_modulation=False, most_share=0.7),
        Tuning(least_modulation=False, plans_hot_water=True),
        Tuning(0.7, least_modulation=False),
    ],
    "energyplus": [
        Tuning(margin_k, least_modulation=False, raise_k_kw=raise_k_kw)
        for margin_k in (0.9, 1.3)
        for raise_k_kw in (0, 0.3)
    ],
}
Settings = dict[str, Any]


@dataclass(frozen=True)
class Entry:
    period: str
    scenario: Scenario
    #: For EMHASS: its interpreter, its models and its settings.
    rival: tuple[Path, Fitted, Tuning] | None = None


def changed(scenario: Scenario, changes: Settings) -> Scenario:
    return scenario_of(to_table(scenario), None, changes)


def play(entry: Entry) -> list[Settings]:
    """Return a row for the controller, and with ours one for the rules. Times are of one core."""
    warnings.simplefilter("ignore")
    if entry.rival:
        python, fitted, tuning = entry.rival
        with Emhass(python, entry.scenario, fitted, tuning) as emhass:
            result = wb.run(entry.scenario, controller=emhass)
        return [_row(entry, f"EMHASS, {_named(tuning)}", result, "closed_loop", emhass.seconds)]
    times_s: list[float] = []

    def watch(stage: str, _: float) -> None:
        times_s.extend([time.process_time()] * (stage == "Closed loop"))

    result = wb.run(entry.scenario, closed_loop=True, progress=watch)
    # The first plan compiles. The others' times include the plant's own run.
    ours = _row(entry, "ours", result, "closed_loop", np.diff(times_s[1:]))
    return [_row(entry, "rules", result, "reference", [0.0]), ours]


def _named(tuning: Tuning) -> str:
    return " ".join(f"{name}={value}" for name, value in vars(tuning).items())


def _row(entry: Entry, name: str, result: Any, run: str, seconds: Any) -> Settings:
    totals, is_planned = result.key_figures[run], run == "closed_loop"
    owed = result.summary.get("look_ahead", {}).get("owed", {})
    row = {
        "period": entry.period,
        "controller": name,
        "cost, EUR": totals["cost_eur"],
        "discomfort, K h": totals["discomfort_kh"],
        "too warm, K h": totals.get("too_warm_kh"),
        "hot water unmet, kWh": totals.get("unmet_hot_water_kwh"),
        "starts": totals.get("heat_pump_starts"),
        "stored, kWh": totals.get("stored_change_kwh"),
        "owed, EUR": owed["cost_eur"] * is_planned if owed else None,
        "missing in the car, kWh": totals.get("ev_shortfall_kwh"),
        "no plan": result.tables["closed_loop_decisions"]["fell_back"].sum() * is_planned,
        "seconds a plan": np.mean(seconds),
    }
    print(row, flush=True)
    return row


def show(entries: list[Entry]) -> None:
    table = pd.DataFrame(row for rows in in_processes(play, entries) for row in rows)
    table = table.dropna(axis=1, how="all")
    if table["period"].nunique() > 1:
        how = dict.fromkeys(table.columns[2:], "sum") | {"seconds a plan": "mean"}
        whole = table.groupby("controller", sort=False).agg(how).reset_index()
        table = pd.concat([table, whole.assign(period="all")])
    rules = table[table["controller"] == "rules"].set_index("period")["cost, EUR"]
    table.insert(3, "saving, EUR", table["period"].map(rules) - table["cost, EUR"])
    print_table(table.round(dict.fromkeys(table, 1) | {"seconds a plan": 3}))


def _with_weather(log: pd.DataFrame, scenario: Scenario, first_day: int) -> pd.DataFrame:
    met = build_system(scenario).boundary.window(
        first_day * BLOCKS_PER_DAY, len(log) * BLOCKS_PER_HOUR
    )
    return log.assign(
        **{n: met[n].reshape(len(log), -1).mean(axis=1) for n in ("air_c", "window_sun_w")}
    )


def fitted_to_the_house(house: Scenario) -> Fitted:
    """Log four weeks of February with steps in the heat, and four of hot water alone."""
    names = {"heat_pump_heat_kwh": "heat_kwh", "heat_pump_drive_kwh": "drive_kwh"}
    weeks = {"simulation.start": "02-10", "simulation.days": 28, "control.forecast": "perfect"}
    rng, rated_kwh = np.random.default_rng(1), house.heat_pump.heat_w / 1000

    def stepped(moment: Any) -> Settings:
        usual = moment.reference["heat_pump_heat_kwh"].mean() * BLOCKS_PER_HOUR / rated_kwh
        return {"modulation_percent": min(100 * usual * rng.uniform(0.3, 2), 100)}

    steps = changed(house, weeks | {"hot_water.annual_kwh": 0, "control.replan_h": 6})
    log = wb.run(steps, controller=stepped).tables["closed_loop_hourly"].rename(columns=names)
    log = _with_weather(log, steps, steps.simulation.day_of_year("02-10"))
    cool = {"occupants.day_c": 10, "occupants.night_c": 10, "simulation.start": "09-05"}
    taps = (
        wb.simulate(changed(house, weeks | cool)).tables["reference_hourly"].rename(columns=names)
    )
    tank_c = taps.filter(like="hot_water_tank_c_at").mean(axis=1)
    return Fitted(
        fit_zone(log),
        fit_carnot(log, Carnot(0.45, 30, 0.4)),
        fit_carnot(taps, Carnot(0.45, 50, 0)),
        float(tank_c.quantile(0.1)),
    )


def seasons(python: Path, settings: Settings, tunings: list[Tuning], periods: Settings) -> None:
    house = wb.load_scenario(ROOT / "examples/tariff/house.toml", settings)
    print(fitted := fitted_to_the_house(house))
    rivals = [None, *((python, fitted, tuning) for tuning in tunings)]
    scenarios = {name: changed(house, {"simulation.start": day}) for name, day in periods.items()}
    show([Entry(name, one, rival) for name, one in scenarios.items() for rival in rivals])


def energyplus(python: Path, settings: Settings, tunings: list[Tuning], periods: Settings) -> None:
    """Both are fitted to the same log of the four weeks before."""
    ((period, start),) = periods.items()
    planning = {
        "control.forecast": "realistic",
        "control.horizon_h": 36,
        "control.replan_offset_h": 1,
    }
    planning |= {"simulation.start": start, "control.evaluations": 2000}
    twin = wb.load_scenario(ROOT / "examples/energyplus/twin.toml", planning | settings)
    first = wb.run(changed(twin, {"simulation.days": 1}))
    meters = {"space_heating_kwh": "heat_kwh", "heat_pump_electricity_kwh": "drive_kwh"}
    log = first.tables["calibration_log"][["room_c", *meters]].iloc[::BLOCKS_PER_HOUR]
    log = log[list(meters)].diff().rename(columns=meters).assign(room_c=log["room_c"]).iloc[1:]
    model = changed(first.calibration.scenario, {"simulation.days": twin.simulation.days})
    log = _with_weather(log, model, twin.simulation.day_of_year(start) - len(log) // 24)
    print(fitted := Fitted(fit_zone(log), fit_carnot(log, Carnot(0.45, 30, 0.4))))
    rivals = [None, *((python, fitted, tuning) for tuning in tunings)]
    show([Entry(period, model, rival) for rival in rivals])


def emhass_python(folder: Path) -> Path:
    if not (python := folder / "bin" / "python").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", EMHASS], check=True)
    return python


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.contest", description=__doc__)
    parser.add_argument("part", choices=[*BEST, *(f"tune-{plant}" for plant in BEST)])
    parser.add_argument("prices", help="a file of the day-ahead prices of 2024")
    parser.add_argument(
        "--emhass", type=Path, default=ROOT / "build/emhass", help="its environment"
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--tune", action="append", default=[], metavar="FIELD=VALUE")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    plant, tunes = options.part.removeprefix("tune-"), options.part.startswith("tune-")
    settings = {
        "prices": {"file": options.prices, "surcharge_eur_kwh": 0.15, "tax": 0.19},
        "simulation": {"year": 2024, "days": 7 if tunes else 28, "threads": 1},
        "clustering.days": 1,
    } | dict(map(parse_assignment, options.set))
    periods = {
        "seasons": TUNING_WEEKS if tunes else SEASONS,
        "energyplus": {"December": "12-02"} if tunes else {"February": "02-01"},
    }
    best = replace(BEST[plant], **dict(map(parse_assignment, options.tune)))
    contest: Callable[..., None] = {"seasons": seasons, "energyplus": energyplus}[plant]
    tunings = CANDIDATES[plant] if tunes and not options.tune else [best]
    contest(emhass_python(options.emhass), settings, tunings, periods[plant])


if __name__ == "__main__":
    main()
