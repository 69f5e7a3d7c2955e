"""Plain sentences on what was run, what came of it, and how far to trust it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath

import pandas as pd

from whitebox_mpc.plant.description import DescribedPart
from whitebox_mpc.reports import labels
from whitebox_mpc.reports.comparison import Row, leading_run, number, rows
from whitebox_mpc.results.run import RunData
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.tables import flatten

_NUMBERS = {2: "two", 3: "three", 4: "four"}
_PLANNING = ("mpc", "milp", "simple-predictive")
_COMMAND_MODES = {"power": "takes power commands", "set-point": "takes only a set point"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def strategy_name(scenario: Scenario) -> str:
    strategy = scenario.control.strategy
    if strategy in ("mpc", "milp"):
        return strategy.upper()
    return strategy.capitalize().replace("Pv-", "PV-")


def building_name(result: RunData) -> str:
    houses, file = (
        Counter(z.model for z in labels.of(result).parts("zone")),
        result.scenario.external.file,
    )
    if not houses:
        return _file_name(file) if file else "your own model"
    return _listed([house if n == 1 else f"{house} ({n} zones)" for house, n in houses.items()])


def part_name(part: DescribedPart) -> str:
    """Return its title, with the name of its table where that says more."""
    return f"{part.title} ({part.name})" if has_telling_name(part) else part.title


def has_telling_name(part: DescribedPart) -> bool:
    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower()))

    usual = (part.title, *(word for word in part.title.split() if word.isupper()))  # PV array
    return bool(part.type) and part.name.replace("_", "") not in map(letters, usual)


def period_name(result: RunData) -> str:
    whole_year = len(result.tables["reference_daily"]) == result.scenario.simulation.days_in_year
    return "year" if whole_year else "period"


def answer(result: RunData) -> str:
    """Say which outcomes fell and which rose."""
    runs = result.summary["results"]
    lead, outcomes = leading_run(runs), rows(runs, labels.OUTCOMES)
    if not outcomes:
        return "The plant books neither cost nor CO₂; see its totals."
    if lead is None:
        amounts = [f"{_noun(row)} {row.text('reference')} {row.unit}" for row in outcomes]
        return f"Under the reference controller: {_listed(amounts)}."
    clauses = []
    for direction, verb in ((-1, "lowers"), (1, "raises")):
        moved = [row for row in outcomes if row.change(lead).direction == direction]
        if moved:
            clauses.append(f"{verb} {_listed([_by_how_much(row, lead) for row in moved])}")
    subject = _subject(result.scenario)
    if not clauses:
        return f"{subject} leaves {_listed([_noun(row) for row in outcomes])} unchanged."
    return f"{subject} {', but '.join(clauses)}."


def caveats(result: RunData) -> list[str]:
    runs, period = result.summary["results"], period_name(result)
    days = counted(len(result.summary["representative_days"]), "representative day")
    notes = _room_caveats(result)
    if "closed_loop" in runs:
        notes.append(f"The closed loop is the true {period}: every day was controlled in turn.")
        if "extrapolated" in runs:
            notes.append(f"The {period} extrapolated from {days} is shown for its error.")
    elif "extrapolated" in runs:
        notes.append(
            f"The controlled {period} is an estimate, extrapolated from {days}. "
            "Only the reference was simulated throughout."
        )
    if "extrapolated" in runs and result.scenario.control.protocol == "published":
        notes.append(
            "Under the published protocol stored heat is borrowed: a day may end with a colder "
            "tank and house than it began with, and the extrapolation counts that as a saving."
        )
    return notes if result.scenario.prices.file else [*notes, "Prices are assumed."]


def _room_caveats(result: RunData) -> list[str]:
    """Within a comfort band rooms can be cooler at no discomfort, which a saving must not hide."""
    runs, scenario, notes = result.summary["results"], result.scenario, []
    lead, rooms = leading_run(runs), scenario.rooms
    if rooms.margin_k:
        above_k = rooms.margin_k + rooms.tolerance_k
        may_use = f", which {strategy_name(scenario)} may use" if lead and _plans(scenario) else ""
        notes.append(
            f"The reference aims {above_k:g} K above the bottom of the comfort band{may_use}."
        )
    for warmth in rows(runs, [labels.WARMTH]):
        if lead and (change := warmth.change(lead)).direction:
            how = "warmer" if change.direction > 0 else "cooler, so comfort is not equal"
            notes.append(f"On average the rooms are {change.amount.lstrip('+-')} K {how}.")
    if len(zones := labels.of(result).parts("zone")) > 1:
        kinds = {zone.type for zone in zones[1:]}
        noun = kinds.pop() if len(kinds) == 1 else "zone"
        notes.append(
            f"Comfort figures are means over the {_NUMBERS.get(len(zones), len(zones))} {noun}s."
        )
    return notes


def other_names(result: RunData) -> list[str]:
    """Stand in for the report's notes where there is no room for them."""
    shown = rows(result.summary["results"], labels.COVERS)
    names = [f"{_noun(row)} is {labels.COVERS[row.name]}" for row in shown]
    return [f"{_listed(names).capitalize()}."] if names else []


def ice_facts(hourly: Mapping[str, pd.DataFrame], readings: Sequence[str]) -> str:
    """Say how far a store froze, if its readings tell."""
    frozen = [name for name in readings if name.endswith("ice_fraction")]
    facts = [
        _ice_fact(control, table, name) for name in frozen for control, table in hourly.items()
    ]
    return (
        " ".join(["The water stays at 0 °C while it freezes and thaws.", *facts]) if facts else ""
    )


def _ice_fact(control: str, hourly: pd.DataFrame, name: str) -> str:
    percent = 100 * hourly[name]
    if not percent.any():
        return f"{control}: no ice forms."
    most, last = number(percent.max(), 1), number(percent.iloc[-1], 1)
    date = hourly["time"][percent.idxmax()].date()
    return f"{control}: at most {most} % is ice, on {date}, and {last} % at the end."


def headline_notes(shown: list[Row]) -> list[str]:
    notes = list(dict.fromkeys(note for row in shown for note in row.named.notes([row.name])))
    if net := [_noun(row) for row in shown if row.is_net]:
        notes.append(
            f"Export is credited in {_listed(net)}, which may be near zero or negative: "
            "a percentage would mislead."
        )
    return notes


def derived_outcomes(result: RunData) -> str:
    """Name what the extrapolation works out from the flows."""
    shown = rows(result.summary["results"], ("gas_kwh", "cost_eur", "co2_kg"))
    return _listed([_noun(row) for row in shown]) or "the sums"


def input_notes(result: RunData) -> list[str]:
    """Return what was assumed, filled or fitted. A report is passed on, so it names no folder."""
    scenario, notes = result.scenario, list(result.summary.get("notes", ()))
    files = (scenario.household.file, scenario.hot_water.file, scenario.prices.file)
    for path in filter(None, (*_weather_sources(scenario), *files)):
        folder = path.removesuffix(_file_name(path))
        notes = [note.replace(folder, "") if len(folder) > 1 else note for note in notes]
    return notes


def setup(result: RunData) -> dict[str, str]:
    """Return what was run, by topic."""
    scenario, dates = result.scenario, result.tables["reference_daily"]["date"]
    control, named = scenario.control, labels.of(result)
    absent = [labels.spelt_out(name) for name in named.plant.idle]
    absent += [] if scenario.hot_water.annual_kwh or scenario.hot_water.file else ["hot water"]
    facts = {
        "Building": f"{building_name(result)}, with the {scenario.system} system"
        + (f", without {_listed(absent)}" if absent else ""),
        "Period": f"{counted(len(dates), 'day')} from {dates.iloc[0]}, "
        f"weather {_listed([_file_name(source) for source in _weather_sources(scenario)])}",
        "Reference": control.reference + " (rule-based)" * (control.reference != "rule-based"),
    }
    facts |= _plant_facts(scenario, named)
    for topic, demand in (("Household", scenario.household), ("Hot water", scenario.hot_water)):
        if demand.file:
            facts[topic] = _file_name(demand.file)
    if leading_run(result.summary["results"]) is None:
        return facts
    facts["Strategy"] = f"{control.strategy} (rule-based; the objective only scores it)"
    if _plans(scenario):
        facts["Strategy"] = (
            f"{strategy_name(scenario)}, planning {control.horizon_h:g} h ahead "
            f"every {control.replan_h:g} h"
        )
        facts |= {} if control.forecast == "perfect" else {"Forecast": control.forecast}
        facts |= _knowledge_facts(scenario)
    if control.strategy == "mpc":
        facts["Optimiser"] = (
            f"{control.optimizer}, up to {counted(control.evaluations, 'evaluation')} a plan"
        )
    objective = control.objective
    if not isinstance(objective, str):
        objective = ", ".join(f"{term} = {weight}" for term, weight in objective.items())
    warm_up = counted(control.warm_up_days, "day")
    return facts | {
        "Objective": objective,
        "Protocol": f"{control.protocol}, with {warm_up} of warm-up",
    }


def _knowledge_facts(scenario: Scenario) -> dict[str, str]:
    """Say where the planner knew less than the plant."""
    facts, estimator = {}, scenario.estimator
    if believed := [f"{key} = {value}" for key, value in flatten(scenario.control.model)]:
        facts["Model"] = f"unlike the plant, the planner assumed {_listed(believed)}"
    if sensors := [name for name, _ in estimator.sensors]:
        facts["Sensors"] = (
            f"the planner had only sensors, not the plant's state: {_listed(sensors)}, "
            f"read with noise every {estimator.interval_h:g} h by a Kalman filter"
        )
    if estimator.learn:
        facts["Learned"] = f"{_listed(list(estimator.learn))}, from the model's values on"
    return facts


def _sized(part: DescribedPart) -> str:
    name = f"{part.name}, " if has_telling_name(part) else ""
    return f"{_in_a_sentence(part.title)} ({name}{part.size})"


def _plant_facts(scenario: Scenario, named: labels.Labels) -> dict[str, str]:
    facts, rooms = {}, scenario.rooms
    listed = [part for part in named.plant.parts if part.size and part.role != "zone"]
    if listed:
        facts["Parts"] = _listed([_sized(part) for part in listed])
    units = named.parts("heat pump")
    if units and scenario.has("control.command_mode"):
        mode = _COMMAND_MODES[scenario.control.command_mode]
        models = [
            (f"{unit.name}: " * (len(units) > 1)) + (unit.model or "generic") for unit in units
        ]
        facts["Heat pump"] = "; ".join([f"{models[0]}, {mode}", *models[1:]])
    if scenario.has("rooms"):
        below = f"{rooms.tolerance_k:g} K below " if rooms.tolerance_k else ""
        facts["Comfort"] = (
            f"from {below}the schedule to {rooms.upper_c:g} °C; "
            f"overheating above {rooms.overheating_c:g} °C"
        )
    return facts


def assumptions(scenario: Scenario) -> dict[str, str]:
    emissions, grid = scenario.emissions, scenario.grid
    gas = f"gas {emissions.gas_g_kwh:g}, " if scenario.has("emissions.gas_g_kwh") else ""
    facts = {
        "Prices": _prices(scenario),
        "CO₂ factors": f"{gas}import {emissions.import_g_kwh:g}, "
        f"credit for export {emissions.export_g_kwh:g} g/kWh",
    }
    if grid.feed_in_limit < 1:
        facts["Feed-in"] = f"capped at {100 * grid.feed_in_limit:g} % of the PV peak power"
    return facts


def _prices(scenario: Scenario) -> str:
    prices, own_use_eur_kwh = scenario.prices, scenario.grid.own_use_eur_kwh
    tariffs = {
        "gas": prices.gas_eur_kwh if scenario.has("prices.gas_eur_kwh") else None,
        "import": prices.import_eur_kwh if prices.file is None else None,
        "export": None if prices.export_at_market else prices.export_eur_kwh,
        "own PV use": own_use_eur_kwh or None,
    }
    assumed = [f"{name} {_tariff(price)}" for name, price in tariffs.items() if price is not None]
    clauses = []
    if prices.file is not None:
        clauses.append(
            f"import from {_file_name(prices.file)}, plus {prices.surcharge_eur_kwh:g} EUR/kWh "
            f"and {100 * prices.tax:g} % tax"
        )
    clauses += ["export at the bare market price"] if prices.export_at_market else []
    clauses += [f"assumed: {', '.join(assumed)} EUR/kWh"] if assumed else []
    return "; ".join(clauses)


def _plans(scenario: Scenario) -> bool:
    return scenario.control.strategy in _PLANNING


def _subject(scenario: Scenario) -> str:
    name = strategy_name(scenario)
    if name.isupper():
        return name
    return f"{name} operation" if name.endswith("controlled") else f"{name} control"


def _weather_sources(scenario: Scenario) -> tuple[str, ...]:
    weather = scenario.site.weather
    return (weather,) if isinstance(weather, str) else weather


def _file_name(path: str) -> str:
    return PureWindowsPath(path).name  # splits at both slashes: a result may come from anywhere


def _tariff(eur_kwh: float | tuple[float, ...]) -> str:
    if isinstance(eur_kwh, tuple):
        return f"{min(eur_kwh):g} to {max(eur_kwh):g}"
    return f"{eur_kwh:g}"


def _noun(row: Row) -> str:
    return _in_a_sentence(row.label)


def _in_a_sentence(title: str) -> str:
    return title[:1].lower() + title[1:] if title[1:2].islower() else title


def _by_how_much(row: Row, run: str) -> str:
    change = row.change(run)
    size = change.percent or f"{change.amount} {row.unit}"
    return f"{_noun(row)} by {size.lstrip('+-')}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
