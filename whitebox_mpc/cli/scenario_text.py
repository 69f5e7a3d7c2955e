"""From the questionnaire's answers to a short, commented scenario."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from whitebox_mpc.cli.questions import MODULE_KWP, USUAL, Answers
from whitebox_mpc.objectives.weights import BY_BUILDING, WEIGHTS
from whitebox_mpc.scenario.certificate import RADIATORS_ABOVE_KWH_M2
from whitebox_mpc.scenario.model import SCENARIO_FORMAT
from whitebox_mpc.scenario.paths import is_reference_year

#: A table, a key, its value and a comment.
Line = tuple[str, str, Any, str]
_HEADING = """\
# A whitebox-mpc scenario. Keys that are not named keep their defaults (see docs/settings.md).
# Paths start from this file's folder.
"""
#: For each goal, its objective and that objective's term for cold rooms.
_GOALS = {
    "cost": ("cost", "discomfort_kh", "EUR for each kelvin-hour that the rooms are too cold"),
    "co2": ("co2", "discomfort_kh", "kg for each kelvin-hour that the rooms are too cold"),
    "self-consumption": ("je", "room_shortfall_strict_k2h", "penalty for cold rooms"),
}
_COMFORT_FACTORS = {"low": 0.02, "normal": 1, "high": 5}  # assumed
_OLD_PRESETS = ("wschvo95", "sfh100")
_SCALED = "scaled with the size (assumed)"


def scenario_text(answers: Answers, folder: Path) -> str:
    """Return the TOML of a file that will lie in `folder`."""
    text, current = f"{_HEADING}format = {SCENARIO_FORMAT}\n", ""
    for part in (_house, _demands, _heat_parts, _electric_parts, _prices, _objective):
        for table, key, value, comment in part(answers):
            text += "" if table == current else f"\n[{table}]\n"
            text += f"{key} = {_toml(value, folder)}" + (f"  # {comment}\n" if comment else "\n")
            current = table
    return text


def _toml(value: Any, folder: Path) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_toml(entry, folder) for entry in value)}]"
    if isinstance(value, Path):
        value = _seen_from(folder, value)
    if isinstance(value, float):
        return f"{value:.10g}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip()


def _seen_from(folder: Path, file: Path) -> str:
    """A relative path stays relative, so that scenario and data can be moved together."""
    if not file.is_absolute():
        file = Path(os.path.realpath(file.parent), file.name)
        with suppress(ValueError):  # on another drive
            file = Path(os.path.relpath(file, os.path.realpath(folder)))
    text = file.as_posix()
    return f"./{text}" if text.startswith("~") or is_reference_year(text) else text


def _house(answers: Answers) -> Iterator[Line]:
    weather = answers["weather"]
    if isinstance(weather, str):
        yield "site", "weather", weather, "a DWD test reference year"
    else:
        yield "site", "weather", weather if len(weather) > 1 else weather[0], ""
    if isinstance(answers["house"], str):
        yield "building", "preset", answers["house"], ""
    else:
        yield "building", "floor_area_m2", answers["house"], "heated; other areas follow from it"
        yield "building", "heat_demand_kwh_m2", answers["heat_demand"], "useful space heat a year"
        yield "heating", "emitter", answers["emitter"], "it and the boiler are sized to the demand"
    yield "occupants", "persons", answers["persons"], ""


def _demands(answers: Answers) -> Iterator[Line]:
    for table, name in (("household", "electricity"), ("hot_water", "hot_water")):
        if isinstance(answers[name], Path):
            check = f"whitebox-mpc inspect FILE --as {name.replace('_', '-')}"
            yield table, "file", answers[name], f"check it with: {check}"
        else:
            yield table, "annual_kwh", answers[name], "as a standard profile"


def _heat_parts(answers: Answers) -> Iterator[Line]:
    yield "tank", "volume_m3", answers["tank"], ""
    if (length := (answers["tank"] / USUAL.tank.volume_m3) ** (1 / 3)) != 1:
        yield "tank", "height_m", round(USUAL.tank.height_m * length, 2), _SCALED
        yield "tank", "loss_w_k", round(USUAL.tank.loss_w_k * length**2, 2), _SCALED
    if ratio := answers["collector"] / USUAL.collector.area_m2:
        yield "collector", "area_m2", answers["collector"], ""
        yield "collector", "exchanger_w_k", round(USUAL.collector.exchanger_w_k * ratio, 1), _SCALED
        yield from _orientation("collector")
    else:
        yield "collector", "enabled", False, ""


def _electric_parts(answers: Answers) -> Iterator[Line]:
    if modules := round(answers["pv"] / MODULE_KWP):
        yield "pv", "modules", modules, f"of {MODULE_KWP * 1000:g} W each"
        yield "pv", "inverter_w", round(USUAL.pv.inverter_w * modules / USUAL.pv.modules), _SCALED
        yield from _orientation("pv")
    else:
        yield "pv", "enabled", False, ""
    if ratio := answers.get("battery", 0) / USUAL.battery.capacity_kwh:
        yield "battery", "capacity_kwh", answers["battery"], ""
        yield "battery", "power_w", round(USUAL.battery.power_w * ratio), _SCALED
    else:
        yield "battery", "enabled", False, ""
    yield "fuel_cell", "enabled", answers["fuel_cell"] == "yes", ""
    ratio = answers.get("heaters", 0) * 1000 / sum(w for w, _ in USUAL.heaters.elements)
    elements = [[round(w * ratio), height] for w, height in USUAL.heaters.elements if ratio]
    yield "heaters", "elements", elements, "W, and height as a share of the tank's"


def _orientation(table: str) -> Iterator[Line]:
    yield table, "tilt_deg", getattr(USUAL, table).tilt_deg, "assumed"
    yield table, "azimuth_deg", getattr(USUAL, table).azimuth_deg, "assumed; 180 is south, 90 east"


def _prices(answers: Answers) -> Iterator[Line]:
    yield "prices", "gas_eur_kwh", answers["gas_price"], "per kWh of lower heating value"
    if "surcharge" in answers:
        check = "check it with: whitebox-mpc inspect FILE --as price"
        yield "prices", "file", answers["import_price"], check
        yield "prices", "surcharge_eur_kwh", answers["surcharge"], "fees and levies on top"
        yield "prices", "tax", USUAL.prices.tax, "on price and surcharge: 0.19 is 19 %"
    else:
        yield "prices", "import_eur_kwh", answers["import_price"], "or a list of 24, by the hour"
    yield "prices", "export_eur_kwh", answers["export_price"], ""


def _objective(answers: Answers) -> Iterator[Line]:
    base, room_term, meaning = _GOALS[answers["goal"]]
    is_old = (
        answers["house"] in _OLD_PRESETS or answers.get("heat_demand", 0) > RADIATORS_ABOVE_KWH_M2
    )
    weights = dict(BY_BUILDING.get((base, "wschvo95"), {})) if is_old else {}
    room_weight = weights.pop(room_term, WEIGHTS[base][room_term])
    table = "control.objective"
    yield table, "base", base, f"what matters most: {answers['goal']}"
    yield table, room_term, room_weight * _COMFORT_FACTORS[answers["comfort"]], meaning
    for term, weight in weights.items():
        yield table, term, weight, "as published for an older house"
