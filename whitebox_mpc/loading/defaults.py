"""Defaults that follow from other settings: system, presets, protocol, the size of the house."""

import math
import tomllib
from contextlib import suppress
from importlib.resources import files
from importlib.resources.abc import Traversable

from pydantic import ValidationError

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.scenario.building import Building, Occupants
from whitebox_mpc.scenario.certificate import house_defaults, needs_steady_heat
from whitebox_mpc.scenario.kinds import KINDS, foreign_settings
from whitebox_mpc.scenario.model import Scenario
from whitebox_mpc.scenario.tables import Table, lookup, merge, without

_PRESETS = files("whitebox_mpc.scenario") / "buildings"
_SYSTEMS = files("whitebox_mpc.scenario") / "systems"
_PUBLISHED_PROTOCOL = {"horizon_h": 24.0, "warm_up_days": 1}
#: How the papers ran these.
_BY_STRATEGY = {
    ("terraced", "simple-predictive"): {"replan_offset_h": 6.0},
    ("pvt-ice", "milp"): {"replan_h": 1.0, "horizon_h": 8.0},
}
_UNITS, _UNIT_DATA = ("heat_pump", "booster", "second_heat_pump"), ("model", "data_sheet")
#: A horizon reaches at least this far beyond the part that is applied.
_LEAST_LOOKAHEAD_H = 12


def building_presets() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _PRESETS.iterdir())


def derived_defaults(settings: Table) -> Table:
    """Return the defaults that follow from the choices in `settings`."""
    system = settings.get("system", "solar-chp")
    if not isinstance(system, str) or system not in KINDS:
        raise InputError(f"system: there is no '{system}'. {suggest(str(system), KINDS)}")
    values = _read(_SYSTEMS, system)
    if "building" in values:
        values = _with_house(system, values, settings)
    values["control"] = _control_defaults(system, values.get("control", {}), settings)
    return without(values, foreign_settings(system))


def _with_house(system: str, plant: Table, settings: Table) -> Table:
    own_house, own_preset = plant.pop("own_house", {}), plant["building"]["preset"]
    name = lookup(settings, "building", "preset", own_preset)
    house = _building_preset(name, "building.preset")
    house = merge(house, _certificate_defaults(house, settings))
    if name == own_preset and lookup(settings, "building", "heat_demand_kwh_m2") is None:
        house = merge(house, own_house)
    if system != "air-source":  # the others' units do not grow with the house
        house.pop("heat_pump", None)
    values = _without_replaced_units(merge(house, plant), settings)
    values["building"]["preset"] = name
    if "second_house" in values:
        values["second_house"] = _second_house(merge(values, settings))
    return values


def _read(folder: Traversable, name: str) -> Table:
    return tomllib.loads((folder / f"{name}.toml").read_text(encoding="utf-8"))


def _building_preset(name: str, key: str) -> Table:
    if name not in building_presets():
        hint = suggest(str(name), building_presets())
        raise InputError(f"{key}: there is no preset '{name}'. {hint}")
    return _read(_PRESETS, name)


def _second_house(settings: Table) -> Table:
    second = settings["second_house"] if isinstance(settings["second_house"], dict) else {}
    name = lookup(second, "building", "preset", Building().preset)
    preset = _building_preset(name, "second_house.building.preset")
    return {
        "building": preset.get("building", {}) | {"preset": name},
        "heating": preset.get("heating", {}),
    }


def _without_replaced_units(defaults: Table, settings: Table) -> Table:
    """A user's own model or data sheet must not be bent to the default unit's size or data."""
    for unit in _UNITS:
        usual = {"model": None, "data_sheet": []} | defaults.get(unit, {})
        if any(lookup(settings, unit, key, usual[key]) != usual[key] for key in _UNIT_DATA):
            defaults = without(defaults, [f"{unit}.{key}" for key in (*_UNIT_DATA, "heat_w")])
    return defaults


def _certificate_defaults(preset: Table, settings: Table) -> Table:
    if lookup(settings, "building", "heat_demand_kwh_m2") is None:
        return {}
    model = Building.model_validate(preset.get("building", {}))
    size = {
        key: lookup(settings, "building", key, getattr(model, key))
        for key in ("floor_area_m2", "heat_demand_kwh_m2")
    }
    try:
        house = Building.model_validate(size)
    except ValidationError:  # validation of the whole scenario names the bad value
        return {}
    demand_kwh_m2, emitter = house.heat_demand_kwh_m2 or 0, lookup(settings, "heating", "emitter")
    values = house_defaults(model, house.floor_area_m2, demand_kwh_m2, emitter)
    if needs_steady_heat(demand_kwh_m2, emitter):
        values["occupants"] = {"night_c": lookup(settings, "occupants", "day_c", Occupants().day_c)}
    return values


def _control_defaults(system: str, of_system: Table, settings: Table) -> Table:
    usual = Scenario().control
    values = of_system | _BY_STRATEGY.get(
        (system, str(lookup(settings, "control", "strategy"))), {}
    )
    exact = lookup(settings, "control", "forecast", "perfect") == "perfect"
    values["safeguard"] = not exact or bool(
        lookup(settings, "control", "model") or lookup(settings, "estimator", "sensors")
    )
    with suppress(TypeError, ValueError, OverflowError):  # validation names the bad value
        replan_h = float(lookup(settings, "control", "replan_h", values.get("replan_h", 24)))
        if replan_h > values.get("replan_h", math.inf):
            values["horizon_h"] = max(values["horizon_h"], replan_h + _LEAST_LOOKAHEAD_H)
    if lookup(settings, "control", "protocol") == "published":
        values |= _PUBLISHED_PROTOCOL
    horizon_h = lookup(settings, "control", "horizon_h", values.get("horizon_h", usual.horizon_h))
    with suppress(TypeError, ValueError, OverflowError):
        values["replan_h"] = min(values.get("replan_h", usual.replan_h), float(horizon_h))
        replan_h = float(lookup(settings, "control", "replan_h", values["replan_h"]))
        # A plan that is renewed sooner starts nearer to its optimum, and needs less search.
        values["evaluations"] = max(round(usual.evaluations * math.sqrt(replan_h / 24)), 1)
    return values
