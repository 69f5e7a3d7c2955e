"""Rules, EMHASS and our planner on the same plant and on the same terms.

`seasons` runs our tariff house, and `energyplus` a house that neither knows. `tune-seasons` and
`tune-energyplus` try EMHASS's setups on other days.
"""

import argparse
import subprocess
import venv
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import whitebox_mpc as wb
from benchmarks.contest.fits import Fitted
from benchmarks.contest.rival import Setup
from benchmarks.contest.scores import OURS, RULES, Match, scores, shown
from benchmarks.contest.terms import COMMON, STEP_H, Settings, Terms, changed
from benchmarks.measure import print_table
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.text import parse_assignment
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR
from whitebox_mpc.workflows.calibrate.identification import identify

EMHASS = "emhass==0.18.7"
ROOT = Path(__file__).parents[2]
SEASONS = {"winter": "01-08", "spring": "04-08", "summer": "07-08", "autumn": "10-07"}
#: The periods of each part, and their length in days.
PARTS = {
    "energyplus": ({"February": "02-01"}, 7),
    "seasons": (SEASONS, 3),
    "tune-energyplus": ({"March": "03-04"}, 5),
    "tune-seasons": ({"March": "03-11"}, 3),
}
#: Trials plan less often, so that many setups can be afforded.
TRIAL_REPLAN_H = 3.0
CANDIDATES = {
    "energyplus": [
        *(Setup(raise_k_kw=k_kw) for k_kw in (0, 0.3, 1)),
        Setup(raise_k_kw=0.3, cop_solver="dp"),
        Setup(raise_k_kw=0.3, buffer=True),
        Setup(raise_k_kw=0.3, buffer=True, cop_solver="dp"),
    ],
    "seasons": [
        Setup(),
        Setup(plans_hot_water=True),
        Setup(plans_hot_water=True, buffer=True),
        Setup(most_over_load=1.2),
        Setup(most_over_load=1.2, cop_solver="dp"),
        Setup(most_over_load=1.2, buffer=True),
        Setup(buffer=True, cop_solver="dp"),
    ],
}
#: The terms of each match, the example's first, and EMHASS's setups there. In EnergyPlus its saving
#: hangs on the aim, so both also play a high and a low fixed one, with the setup that suits each.
MATCHES = {
    "energyplus": {
        Terms(None): (Setup(sets_room=True), Setup(raise_k_kw=0.3, buffer=True)),
        Terms(0.7): (Setup(sets_room=True),),
        Terms(0.1): (Setup(raise_k_kw=0.3, buffer=True),),
    },
    "seasons": {Terms(0.3, fall_back=True): (Setup(plans_hot_water=True, buffer=True),)},
}


def usual_settings(prices: str, days: int) -> Settings:
    return COMMON | {
        "prices": {"file": prices, "surcharge_eur_kwh": 0.15, "tax": 0.19},
        "simulation": {"year": 2024, "days": days, "threads": 1},
    }


def _with_weather(log: pd.DataFrame, scenario: Scenario, first_day: int) -> pd.DataFrame:
    met = build_system(scenario).boundary.window(
        first_day * BLOCKS_PER_DAY, len(log) * BLOCKS_PER_HOUR
    )
    return log.assign(
        **{n: met[n].reshape(len(log), -1).mean(axis=1) for n in ("air_c", "window_sun_w")}
    )


def tariff_house(settings: Settings) -> tuple[Scenario, Fitted]:
    """EMHASS is fitted to four weeks of February with steps in the heat."""
    house = wb.load_scenario(ROOT / "examples/tariff/house.toml", settings)
    rng, rated_kwh = np.random.default_rng(1), house.heat_pump.heat_w / 1000

    def stepped(moment: Any) -> Settings:
        usual = moment.reference["heat_pump_heat_kwh"].mean() * BLOCKS_PER_HOUR / rated_kwh
        return {"modulation_percent": min(100 * usual * rng.uniform(0.3, 2), 100)}

    weeks = {"simulation.start": "02-10", "simulation.days": 28, "control.forecast": "perfect"}
    steps = changed(house, weeks | {"hot_water.annual_kwh": 0, "control.replan_h": 6})
    names = {"heat_pump_heat_kwh": "heat_kwh", "heat_pump_drive_kwh": "drive_kwh"}
    log = wb.run(steps, controller=stepped).tables["closed_loop_hourly"].rename(columns=names)
    return house, Fitted.to(_with_weather(log, steps, steps.simulation.day_of_year("02-10")))


def energyplus_house(settings: Settings, start: str) -> tuple[Scenario, Fitted]:
    """Both are fitted once, to the same log of the four weeks before."""
    file = ROOT / "examples/energyplus/twin.toml"
    # The example's own budget is for fewer plans a day.
    usual = wb.load_scenario(
        None, {"control.replan_h": STEP_H, "control.forecast": "realistic"}
    ).control
    own = {"simulation.start": start, "control.evaluations": usual.evaluations}
    twin = wb.load_scenario(file, settings | own)
    ours = identify(twin)
    assert ours and ours.log is not None
    meters = {"space_heating_kwh": "heat_kwh", "heat_pump_electricity_kwh": "drive_kwh"}
    log = ours.log[["room_c", *meters]].iloc[::BLOCKS_PER_HOUR]
    log = log[list(meters)].diff().rename(columns=meters).assign(room_c=log["room_c"]).iloc[1:]
    first_day = twin.simulation.day_of_year(start) - len(log) // 24
    return ours.scenario, Fitted.to(_with_weather(log, ours.scenario, first_day))


def plants(
    contest: str, settings: Settings, periods: dict[str, str]
) -> Iterator[tuple[str, Scenario, Fitted]]:
    if contest == "energyplus":
        yield from ((name, *energyplus_house(settings, day)) for name, day in periods.items())
        return
    house, fitted = tariff_house(settings)
    for name, day in periods.items():
        yield name, wb.tune(changed(house, {"simulation.start": day})).scenario, fitted


def matches(contest: str, period: str, plant: Scenario, fitted: Fitted) -> list[Match]:
    played = MATCHES[contest].items()
    found = [Match(period, plant, terms, fitted, (OURS, *setups)) for terms, setups in played]
    return [replace(found[0], sides=(RULES,)), *found]


def trials(contest: str, period: str, plant: Scenario, fitted: Fitted) -> list[Match]:
    terms = replace(next(iter(MATCHES[contest])), fall_back=False, replan_h=TRIAL_REPLAN_H)
    return [
        Match(period, plant, terms, fitted, (RULES, OURS, *CANDIDATES[contest])),
        Match(
            period, plant, replace(terms, fall_back=True), fitted, (OURS, CANDIDATES[contest][1])
        ),
    ]


def emhass_python(folder: Path) -> Path:
    if not (python := folder / "bin" / "python").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", EMHASS], check=True)
    return python


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.contest", description=__doc__)
    parser.add_argument("part", choices=list(PARTS))
    parser.add_argument("prices", help="a file of the day-ahead prices of 2024")
    parser.add_argument(
        "--emhass", type=Path, default=ROOT / "build/emhass", help="its environment"
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    contest, (periods, days) = options.part.removeprefix("tune-"), PARTS[options.part]
    settings = usual_settings(options.prices, days) | dict(map(parse_assignment, options.set))
    drawn = matches if contest == options.part else trials
    found = [m for plant in plants(contest, settings, periods) for m in drawn(contest, *plant)]
    print(found[0].fitted)
    table = scores(found, emhass_python(options.emhass))
    print_table(shown(table), f"contest: {options.part}")


if __name__ == "__main__":
    main()
