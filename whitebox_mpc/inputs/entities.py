"""Logs with a row for each change of one entity, such as Home Assistant's history export."""

import re

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.inputs.files.names import fold, unnumbered
from whitebox_mpc.inputs.files.numbers import is_number
from whitebox_mpc.inputs.files.stamps import Stamps
from whitebox_mpc.inputs.files.table import Table
from whitebox_mpc.inputs.logs import Samples
from whitebox_mpc.units import Floats

_ENTITY = re.compile(r"entity( id)?|(item|sensor) ?(id|name)?|name|topic")
_STATE = re.compile(r"state|value")
SWITCH_STATES = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0}
#: Their state is a mode, such as `heat`. Their numbers stand in further columns.
_THERMOSTATS = ("climate.", "water_heater.")


def entity_columns(table: Table) -> tuple[str, str] | None:
    """Return the columns with the entity and with its state, if it is such a log."""
    entities, states = (
        [name for name in table.names if pattern.fullmatch(fold(name))]
        for pattern in (_ENTITY, _STATE)
    )
    entities = [name for name in entities if not table.holds_numbers(name)]
    return (entities[0], states[0]) if entities and states else None


def read_entities(table: Table, stamps: Stamps, entity: str, state: str) -> dict[str, Samples]:
    """Return each entity's changes, and as `ENTITY.COLUMN` those of a thermostat's attributes."""
    ordered = table.select(stamps.rows)
    codes, entities = pd.factorize(ordered.texts(entity))
    is_thermostat = [name.startswith(_THERMOSTATS) for name in entities]
    others = [name for name in table.names if name not in (entity, state, *stamps.columns)]
    attributes = others if any(is_thermostat) else []
    values = {name: _numbers(ordered, name) for name in (state, *attributes)}
    found = {}
    for code, name in enumerate(entities):
        rows = np.flatnonzero(codes == code)
        rows = rows[np.diff(stamps.seconds[rows], append=np.inf) > 0]  # of one time, the last
        if not is_thermostat[code]:
            found[name] = Samples(stamps.seconds[rows], values[state][rows])
        for column in attributes if is_thermostat[code] else ():
            if np.isfinite(shown := values[column][rows]).any():
                found[f"{name}.{unnumbered(column)}"] = Samples(stamps.seconds[rows], shown)
    return found


def meant_by(entity: str, name: str) -> str:
    """A thermostat alone stands for its set point where `name` is one, and else for its sensor."""
    if not entity.startswith(_THERMOSTATS) or entity.count(".") > 1:
        return entity
    is_set = re.search(r"^command_|set(_point)?_[cfk]$", name)
    return f"{entity}.{'temperature' if is_set else 'current_temperature'}"


def without_domain(entity: str) -> str:
    """`sensor.room_c` needs no entry in `estimator.columns`."""
    return (
        entity if entity.startswith(_THERMOSTATS) else re.sub(r"^(sensor|\w*number)\.", "", entity)
    )


def _numbers(table: Table, name: str) -> Floats:
    """Words such as `unavailable` are unknown. Any state is allowed, so none is refused."""
    codes, cells = pd.factorize(table.texts(name))
    values = np.array([SWITCH_STATES.get(cell.lower(), np.nan) for cell in cells])[codes]
    if (numeric := np.array([is_number(cell) for cell in cells])[codes]).any():
        values[numeric] = table.select(numeric).numbers(name)
    return values
