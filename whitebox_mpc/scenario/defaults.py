"""Defaults that follow from other settings: presets, the protocol, the size of the house."""

import math
import tomllib
from contextlib import suppress
from importlib.resources import files

from pydantic import ValidationError

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.scenario.building import Building, Occupants
from whitebox_mpc.scenario.certificate import house_defaults, needs_steady_heat
from whitebox_mpc.scenario.model import Scenario
from whitebox_mpc.scenario.tables import Table, lookup, merge

_PRESETS = files("whitebox_mpc.scenario") / "presets"
_PUBLISHED_PROTOCOL = {"control": {"horizon_h": 24.0, "warm_up_days": 1}}


def building_presets() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _PRESETS.iterdir())


def derived_defaults(settings: Table) -> Table:
    """Return the defaults that follow from the choices in `settings`."""
    name = lookup(settings, "building", "preset", "sonnenhaus")
    if name not in building_presets():
        hint = suggest(str(name), building_presets())
        raise InputError(f"building.preset: there is no preset '{name}'. {hint}")
    values = tomllib.loads((_PRESETS / f"{name}.toml").read_text(encoding="utf-8"))
    values = merge(values, _certificate_defaults(values, settings))
    if lookup(settings, "control", "protocol") == "published":
        values = merge(values, _PUBLISHED_PROTOCOL)
    return merge(values, {"control": _control_defaults(merge(values, settings))})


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


def _control_defaults(settings: Table) -> Table:
    usual = Scenario().control
    horizon_h = lookup(settings, "control", "horizon_h", usual.horizon_h)
    exact = lookup(settings, "control", "forecast", "perfect") == "perfect"
    values: Table = {"safeguard": not exact or bool(lookup(settings, "control", "model"))}
    with suppress(TypeError, ValueError, OverflowError):  # validation names the bad value
        values["replan_h"] = min(usual.replan_h, float(horizon_h))
        replan_h = float(lookup(settings, "control", "replan_h", values["replan_h"]))
        # A plan that is renewed sooner starts nearer to its optimum, and needs less search.
        values["evaluations"] = max(round(usual.evaluations * math.sqrt(replan_h / 24)), 1)
    return values
