"""The commissioning questions, and how their answers are gathered."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from whitebox_mpc.cli import answers as parsers
from whitebox_mpc.cli.answers import Parser, choice, count, file, number, number_or
from whitebox_mpc.errors import InputError
from whitebox_mpc.scenario import Scenario, load_scenario
from whitebox_mpc.scenario.certificate import usual_emitter
from whitebox_mpc.scenario.defaults import building_presets

Answers = Mapping[str, Any]
USUAL = Scenario()
#: Peak power of the default PV module.
MODULE_KWP = 0.295


@dataclass(frozen=True)
class Question:
    name: str
    text: str
    parse: Parser
    #: A value, or a function of the earlier answers.
    default: Any
    #: When the question arises, in words and as a test of the earlier answers.
    only: tuple[str, Callable[[Answers], bool]] = ("", lambda _: True)

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


def _usual_tank_m3(answers: Answers) -> float:
    if "heat_demand" not in answers:
        return USUAL.tank.volume_m3
    size = {"floor_area_m2": answers["house"], "heat_demand_kwh_m2": answers["heat_demand"]}
    return load_scenario(None, {"building": size}).tank.volume_m3


_BY_AREA = ("--house is a floor area", lambda a: not isinstance(a["house"], str))
_ANNUAL_USE = number_or(number(100, 200_000, or_zero=True), file)
_PRICE = number(0, 3)
QUESTIONS = (
    Question(
        "house",
        f"The house: its heated floor area in m², or a preset ({', '.join(building_presets())})",
        number_or(number(30, 1000), choice(*building_presets())),
        USUAL.building.preset,
    ),
    Question(
        "heat_demand",
        "Its useful space heat in kWh/m² a year (not the final energy, which includes hot water "
        "and the boiler's losses)",
        number(10, 350),
        100,
        _BY_AREA,
    ),
    Question(
        "emitter",
        "What heats the rooms: floor or radiators",
        choice("floor", "radiators"),
        lambda a: usual_emitter(a["heat_demand"]),
        _BY_AREA,
    ),
    Question("persons", "Persons", count(1, 12), USUAL.occupants.persons),
    Question(
        "weather",
        f"Weather: a file, several joined by '{parsers.SEVERAL}', or a German region from "
        "try2010:1 to try2010:15",
        parsers.weather,
        USUAL.site.weather,
    ),
    # Both rules of thumb are assumed, and give the thesis' values for four persons.
    Question(
        "electricity",
        "Household electricity: kWh a year, or a meter file",
        _ANNUAL_USE,
        lambda a: 1140 + 750 * a["persons"],
    ),
    Question(
        "hot_water",
        "Hot water: kWh a year, or a meter file",
        _ANNUAL_USE,
        lambda a: 1000 * a["persons"],
    ),
    Question("tank", "Tank in m³", number(0.1, 50), _usual_tank_m3),
    Question(
        "collector",
        "Solar thermal collector in m², 0 for none",
        number(1, 500, or_zero=True),
        USUAL.collector.area_m2,
    ),
    Question(
        "pv",
        "PV in kWp, 0 for none",
        number(0.3, 200, or_zero=True),
        round(USUAL.pv.modules * MODULE_KWP, 2),
    ),
    Question(
        "battery",
        "Battery in kWh, 0 for none",
        number(0.5, 200, or_zero=True),
        USUAL.battery.capacity_kwh,
        ("there is PV to charge it", lambda a: a["pv"] > 0),
    ),
    Question("fuel_cell", "A fuel cell: yes or no", choice("yes", "no"), "yes"),
    Question(
        "heaters",
        "Electric heaters in the tank in kW, 0 for none",
        number(0.1, 100, or_zero=True),
        sum(power_w for power_w, _ in USUAL.heaters.elements) / 1000,
        ("PV or a fuel cell can feed them", lambda a: a["pv"] > 0 or a["fuel_cell"] == "yes"),
    ),
    Question(
        "goal",
        "What matters most: cost, co2 or self-consumption",
        choice("cost", "co2", "self-consumption"),
        "cost",
    ),
    Question(
        "comfort",
        "How much warm rooms matter: low, normal or high",
        choice("low", "normal", "high"),
        "normal",
    ),
    Question("gas_price", "Gas in EUR/kWh", _PRICE, USUAL.prices.gas_eur_kwh),
    Question(
        "import_price",
        "Electricity from the grid: EUR/kWh, or a file of market prices",
        number_or(_PRICE, file),
        USUAL.prices.import_eur_kwh,
    ),
    Question(
        "surcharge",
        "Fees and levies on top of those in EUR/kWh",
        _PRICE,
        0.2,  # assumed
        ("--import-price is a file", lambda a: isinstance(a["import_price"], Path)),
    ),
    Question("export_price", "Electricity fed in, in EUR/kWh", _PRICE, USUAL.prices.export_eur_kwh),
)


def gather(flags: Mapping[str, str], source: TextIO | None) -> Answers:
    """Take each answer from its flag, else from `source`, and after the end of that its default."""
    given = {q.name: _parse_flag(q, flags[q.name]) for q in QUESTIONS if q.name in flags}
    answers: dict[str, Any] = {}
    for question in QUESTIONS:
        condition, arises = question.only
        if not arises(answers):
            if given.get(question.name):  # a size of 0 agrees that there is none
                raise InputError(f"{question.flag} applies only if {condition}. Change either.")
            continue
        answer = given.get(question.name)
        default = question.default(answers) if callable(question.default) else question.default
        if answer is None and source is not None:
            try:
                answer = _ask(question, default, source)
            except EOFError:
                print("\nNo more answers: the rest are the defaults.", file=sys.stderr)
                source = None
        answers[question.name] = default if answer is None else answer
    return answers


def _parse_flag(question: Question, text: str) -> Any:
    try:
        return question.parse(text.strip())
    except ValueError as error:
        shown = text.replace(parsers.REPEATED, parsers.SEVERAL)
        raise InputError(f"{question.flag} {shown!r}: {error}.") from None


def _ask(question: Question, default: Any, source: TextIO) -> Any:
    """Return None if the default is accepted."""
    shown = default if isinstance(default, str) else f"{default:g}"
    while True:
        print(f"{question.text} [{shown}]: ", end="", file=sys.stderr, flush=True)
        try:
            line = source.readline()
        except UnicodeDecodeError:
            raise InputError(f"The answers are not {source.encoding} text. Use flags.") from None
        if not line:
            raise EOFError
        if not source.isatty():
            print(file=sys.stderr)
        text = line.removeprefix("\N{BYTE ORDER MARK}").strip()
        try:
            return question.parse(text) if text else None
        except ValueError as error:
            print(f"Not understood: {error}.", file=sys.stderr)
