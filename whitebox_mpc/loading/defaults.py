"""Defaults that follow from other settings: system, presets, protocol, the size of the house."""

import math
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy

from whitebox_mpc.errors import InputError
from whitebox_mpc.loading.sizes import Sizing
from whitebox_mpc.plant.catalogue import Kind
from whitebox_mpc.plant.engine.preset import Preset
from whitebox_mpc.scenario.control import Control
from whitebox_mpc.scenario.tables import Table, lookup, merge

_PUBLISHED_PROTOCOL = {"horizon_h": 24.0, "warm_up_days": 1, "correct_forecast": False}
_IN_A_HOME = {"replan_h": 1.0, "horizon_h": 36.0}
#: A horizon reaches at least this far beyond the part that is applied.
_LEAST_LOOKAHEAD_H = 12
#: Plans for someone else's plant leave this much room for errors that nobody has measured
#: (calibrated).
_MODEL_RESERVE_K = 0.3


def derived_defaults(
    settings: Table, preset: Preset, kinds: Mapping[str, Kind], is_resolved: bool
) -> Table:
    """Return the defaults that follow from `settings`, with a table for each part."""
    sizing = Sizing(settings, preset, kinds, is_resolved)
    values = {name: deepcopy(table) for name, table in preset.defaults.items() if name not in kinds}
    values = merge({"occupants": sizing.occupants()}, values)
    is_calibrated = lookup(settings, "external", "calibration_days") != 0 or lookup(
        settings, "estimator", "room_errors_k"
    )
    if _is_only_the_model(preset, settings) and not is_calibrated:
        values = merge({"rooms": {"reserve_k": _MODEL_RESERVE_K}}, values)
    for name in kinds:
        try:
            values[name] = sizing.defaults(name)
        except InputError as error:
            raise InputError(f"{name}.{error}") from None
    values["control"] = _control_defaults(preset, settings, kinds)
    return values | {"system": preset.name}


def _is_only_the_model(preset: Preset, settings: Table) -> bool:
    return bool(lookup(settings, "external", "kind")) and preset.has_parts


def _is_plain(preset: Preset, settings: Table, kinds: Mapping[str, Kind]) -> bool:
    is_flat = not isinstance(lookup(settings, "prices", "import_eur_kwh"), list | tuple)
    return (
        kinds.keys() <= preset.parts.keys()
        and is_flat
        and not any(lookup(settings, "prices", key) for key in ("file", "schedule", "peak_eur_kw"))
        and lookup(settings, "control", "protocol") != "published"
    )


def _control_defaults(preset: Preset, settings: Table, kinds: Mapping[str, Kind]) -> Table:
    usual = Control()
    values = preset.defaults.get("control", {}) | preset.strategies.get(
        str(lookup(settings, "control", "strategy")), {}
    )
    if lookup(settings, "home_assistant", "url") or lookup(settings, "mqtt", "url"):
        values |= _IN_A_HOME
    exact = lookup(settings, "control", "forecast", "perfect") == "perfect"
    values |= {} if exact else preset.wrong_forecast
    values |= preset.plain if exact and _is_plain(preset, settings, kinds) else {}
    values["safeguard"] = not exact or bool(
        lookup(settings, "control", "model")
        or lookup(settings, "estimator", "sensors")
        or _is_only_the_model(preset, settings)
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
        daily = values.get("evaluations", usual.evaluations)
        values["evaluations"] = max(round(daily * math.sqrt(replan_h / 24)), 1)
    return values
