"""From a file and overrides to a validated scenario.

Later layers win: the models' defaults, the presets, the file, the overrides.
"""

import codecs
import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.scenario.messages import explain
from whitebox_mpc.scenario.model import SCENARIO_FORMAT, Scenario

Table = dict[str, Any]
_PRESETS = files("whitebox_mpc.scenario") / "presets"
_SAME_FOR_THE_PLANNER = ("format", "system", "seed", "site", "simulation", "control", "clustering")
_OBJECTIVE = "control.objective"
_PUBLISHED_PROTOCOL = {"control": {"horizon_h": 24.0, "warm_up_days": 1}}


def load_scenario(
    path: str | os.PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Return the scenario of a TOML file, or the default one, with `overrides` applied.

    Keys of `overrides` are dotted, as in `{"building.preset": "kfw55"}`. A key such as
    `control.objective.boiler_share` re-weights the objective; a whole table replaces it.
    Raises `InputError` on an unreadable file, an unknown key or a value out of range.
    """
    stored = {} if path is None else read_toml(Path(path))
    version = stored.get("format")
    if isinstance(version, int) and version > SCENARIO_FORMAT:
        raise InputError(f"{path} has format {version}. Upgrade whitebox-mpc to read it.")
    return _resolve(stored, overrides or {}, source=path)


def vary(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """Return `scenario` with some keys changed."""
    return _resolve(scenario.model_dump(mode="json", exclude_none=True), overrides, source=None)


def planning_model(scenario: Scenario) -> Scenario:
    """Return the scenario as the planner believes it to be."""
    changes = dict(_flatten(scenario.control.model))
    for key in changes:
        if key.partition(".")[0] in _SAME_FOR_THE_PLANNER and key != "simulation.step_s":
            raise InputError(
                f"control.model.{key}: the planner's model may differ only in the house, "
                "its equipment and simulation.step_s."
            )
    settings = scenario.model_dump(mode="json", exclude_none=True)
    settings["control"]["model"] = {}
    try:
        model = _resolve(settings, changes, source=None)
    except InputError as error:
        raise InputError(f"control.model: {error}") from None
    return model.model_copy(update={"control": scenario.control})


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def building_presets() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _PRESETS.iterdir())


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Split `key=value`. The value is TOML, or else plain text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {assignment}: write key=value, such as tank.nodes=50.")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text


def read_toml(path: Path) -> Table:
    """Read a TOML file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    lines = re.split(r"\r\n?|\n", text)
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(error, lines)}") from None


def _remedy(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    """Name a character that only looks right, such as a pasted no-break space or curly quote."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    found = lines[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if not found.isascii():
        name = unicodedata.name(found, "special character").lower()
        return f"Retype the {name} there as a plain character."
    return 'Lines read key = value, with text in "quotes" and a point in numbers.'


def _resolve(stored: Table, overrides: Mapping[str, Any], source: object) -> Scenario:
    changes: Table = {}
    for key, value in overrides.items():
        if str(key).startswith(f"{_OBJECTIVE}."):
            term = key.removeprefix(f"{_OBJECTIVE}.")
            key, value = _OBJECTIVE, _objective_table(_merge(stored, changes)) | _nest(term, value)
        changes = _merge(changes, _nest(str(key), value))
    defaults = _preset_values(_merge(stored, changes))
    if _preset_values(stored) != defaults:
        # A resolved file spells out its presets' values. They must not mask another preset.
        plain = _merge(Scenario().model_dump(mode="json"), _preset_values(stored))
        stored = _without_equal(stored, plain) if "format" in stored else stored
    settings = _merge(_merge(defaults, stored), changes)
    try:
        scenario = Scenario.model_validate(settings)
    except ValidationError as error:
        raise InputError(explain(error, source, changes)) from None
    if scenario.control.model:
        planning_model(scenario)
    return scenario


def _objective_table(settings: Table) -> Table:
    """Return the objective in force, in the form that takes further weights."""
    objective = _lookup(settings, "control", "objective", Scenario().control.objective)
    return objective if isinstance(objective, dict) else {"base": objective}


def _preset_values(settings: Table) -> Table:
    """Return the defaults that follow from the choices in `settings`."""
    name = _lookup(settings, "building", "preset", "sonnenhaus")
    if name not in building_presets():
        hint = suggest(str(name), building_presets())
        raise InputError(f"building.preset: there is no preset '{name}'. {hint}")
    values = tomllib.loads((_PRESETS / f"{name}.toml").read_text(encoding="utf-8"))
    if _lookup(settings, "control", "protocol") == "published":
        values = _merge(values, _PUBLISHED_PROTOCOL)
    return _merge(values, {"control": _control_defaults(_merge(values, settings))})


def _control_defaults(settings: Table) -> Table:
    usual = Scenario().control
    horizon_h = _lookup(settings, "control", "horizon_h", usual.horizon_h)
    exact = _lookup(settings, "control", "forecast", "perfect") == "perfect"
    values: Table = {"safeguard": not exact or bool(_lookup(settings, "control", "model"))}
    with suppress(TypeError, ValueError, OverflowError):  # validation names the bad value
        values["replan_h"] = min(usual.replan_h, float(horizon_h))
        replan_h = float(_lookup(settings, "control", "replan_h", values["replan_h"]))
        # A plan that is renewed sooner starts nearer to its optimum, and needs less search.
        values["evaluations"] = max(round(usual.evaluations * math.sqrt(replan_h / 24)), 1)
    return values


def _lookup(settings: Table, section: str, key: str, default: Any = None) -> Any:
    table = settings.get(section)
    return table.get(key, default) if isinstance(table, dict) else default


def _nest(dotted_key: str, value: Any) -> Table:
    head, _, rest = dotted_key.partition(".")
    if rest:
        return {head: _nest(rest, value)}
    if isinstance(value, os.PathLike):
        return {head: os.fspath(value)}
    return {head: value.tolist() if hasattr(value, "tolist") else value}


def _merge(base: Table, changes: Mapping[str, Any]) -> Table:
    merged = dict(base)
    for key, value in changes.items():
        old = None if key == "objective" else merged.get(key)  # its table is one value
        if isinstance(value, Mapping):
            value = _merge(old if isinstance(old, dict) else {}, value)
        merged[key] = value
    return merged


def _without_equal(settings: Table, defaults: Table) -> Table:
    kept = {}
    for key, value in settings.items():
        if isinstance(value, dict) and isinstance(defaults.get(key), dict):
            kept[key] = _without_equal(value, defaults[key])
        elif key in ("preset", "protocol") or value != defaults.get(key):
            kept[key] = value
    return kept
