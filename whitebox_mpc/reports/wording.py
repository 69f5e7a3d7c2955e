"""Plain sentences on what was run, what came of it, and how far to trust it."""

from pathlib import PureWindowsPath

from whitebox_mpc.reports import labels
from whitebox_mpc.reports.comparison import Row, leading_run, rows
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.model import Prices
from whitebox_mpc.studies.result import Result

_PARTS = {"fuel_cell": "fuel cell", "collector": "collector", "pv": "PV", "battery": "battery"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def strategy_name(scenario: Scenario) -> str:
    strategy = scenario.control.strategy
    return strategy.upper() if strategy in ("mpc", "milp") else strategy.capitalize()


def building_name(scenario: Scenario) -> str:
    house = scenario.building
    if house.heat_demand_kwh_m2 is None:
        return house.preset
    return f"{house.floor_area_m2:g} m² at {house.heat_demand_kwh_m2:g} kWh/m²"


def period_name(result: Result) -> str:
    whole_year = len(result.tables["reference_daily"]) == result.scenario.simulation.days_in_year
    return "year" if whole_year else "period"


def answer(result: Result) -> str:
    """Say which outcomes fell and which rose."""
    runs = result.summary["results"]
    lead, outcomes = leading_run(runs), rows(runs, labels.OUTCOMES)
    if lead is None:
        amounts = [f"{_noun(row)} {row.text('reference')} {row.unit}" for row in outcomes]
        return f"Under the reference controller: {_listed(amounts)}."
    clauses = []
    for direction, verb in ((-1, "lowers"), (1, "raises")):
        moved = [row for row in outcomes if row.change(lead).direction == direction]
        if moved:
            clauses.append(f"{verb} {_listed([_by_how_much(row, lead) for row in moved])}")
    name = strategy_name(result.scenario)
    subject = name if name.isupper() else f"{name} control"
    if not clauses:
        return f"{subject} leaves {_listed([_noun(row) for row in outcomes])} unchanged."
    return f"{subject} {', but '.join(clauses)}."


def caveats(result: Result) -> list[str]:
    runs, period = result.summary["results"], period_name(result)
    days = counted(len(result.summary["representative_days"]), "representative day")
    notes = []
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


def input_notes(result: Result) -> list[str]:
    """Return what was assumed, filled or fitted. A report is passed on, so it names no folder."""
    scenario, notes = result.scenario, list(result.summary.get("notes", ()))
    files = (scenario.household.file, scenario.hot_water.file, scenario.prices.file)
    for path in filter(None, (*_weather_sources(scenario), *files)):
        folder = path.removesuffix(_file_name(path))
        notes = [note.replace(folder, "") if len(folder) > 1 else note for note in notes]
    return notes


def setup(result: Result) -> dict[str, str]:
    """Return what was run, by topic."""
    scenario, dates = result.scenario, result.tables["reference_daily"]["date"]
    control = scenario.control
    absent = [label for key, label in _PARTS.items() if not getattr(scenario, key).enabled]
    absent += [] if scenario.heaters.elements else ["heaters"]
    absent += [] if scenario.hot_water.annual_kwh or scenario.hot_water.file else ["hot water"]
    facts = {
        "Building": f"{building_name(scenario)}, with the {scenario.system} system"
        + (f", without {_listed(absent)}" if absent else ""),
        "Period": f"{counted(len(dates), 'day')} from {dates.iloc[0]}, "
        f"weather {_listed([_file_name(source) for source in _weather_sources(scenario)])}",
        "Reference": f"{control.reference} (rule-based)",
    }
    for topic, demand in (("Household", scenario.household), ("Hot water", scenario.hot_water)):
        if demand.file:
            facts[topic] = _file_name(demand.file)
    if leading_run(result.summary["results"]) is None:
        return facts
    facts["Strategy"] = f"{control.strategy} (rule-based; the objective only scores it)"
    if control.strategy == "mpc":
        facts["Strategy"] = (
            f"MPC, planning {control.horizon_h:g} h ahead every {control.replan_h:g} h"
        )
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


def assumptions(scenario: Scenario) -> dict[str, str]:
    prices, emissions = scenario.prices, scenario.emissions
    return {
        "Prices": _prices(prices),
        "CO₂ factors": f"gas {emissions.gas_g_kwh:g}, import {emissions.import_g_kwh:g}, "
        f"credit for export {emissions.export_g_kwh:g} g/kWh",
    }


def _prices(prices: Prices) -> str:
    gas, export = f"gas {prices.gas_eur_kwh:g}", f"export {_tariff(prices.export_eur_kwh)}"
    if prices.file is None:
        return f"assumed: {gas}, import {_tariff(prices.import_eur_kwh)}, {export} EUR/kWh"
    market = (
        f"import from {_file_name(prices.file)}, plus {prices.surcharge_eur_kwh:g} EUR/kWh "
        f"and {100 * prices.tax:g} % tax"
    )
    if prices.export_at_market:
        return f"{market}; export at the bare market price; assumed: {gas} EUR/kWh"
    return f"{market}; assumed: {gas}, {export} EUR/kWh"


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
    return row.label.lower() if row.label[1:2].islower() else row.label


def _by_how_much(row: Row, run: str) -> str:
    change = row.change(run)
    size = change.percent or f"{change.amount} {row.unit}"
    return f"{_noun(row)} by {size.lstrip('+-')}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
