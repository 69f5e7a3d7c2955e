"""The settings that tuning may change, as the axes of a unit box."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.loading import vary
from whitebox_mpc.plant.catalogue import build_deck
from whitebox_mpc.plant.engine.deck import Deck
from whitebox_mpc.plant.engine.declarations import Tunable
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import Floats

REFERENCE = "control.reference"
#: Values by their dotted keys. Only those that differ from the scenario's are listed.
Changes = Mapping[str, float | str]


@dataclass(frozen=True)
class Dial:
    key: str
    label: str
    given: float | str | None
    #: In order, and with the given one among them.
    values: Sequence[Any]
    mends: str = ""


def with_implied_tables(scenario: Scenario) -> Scenario:
    """Give tables to the thermostats that the deck has added, so that their settings have keys."""
    deck = build_deck(scenario)
    for part in (part for part in deck.parts if part.is_implied):
        table = part.settings.model_dump(exclude_none=True) | {"type": part.type_name}
        # With a table it is there sooner, and a system's controller may then come or go.
        with suppress(InputError):
            keyed = vary(scenario, {part.name: table})
            if _roles(build_deck(keyed)) == _roles(deck):
                scenario = keyed
    return scenario


def _roles(deck: Deck) -> dict[str, bool]:
    return {part.name: part.supervised for part in deck.parts}


def _is_left(scenario: Scenario, key: str) -> bool:
    return any(f"{key}.".startswith(f"{left}.") for left in scenario.control.untuned)


def _declared(scenario: Scenario) -> Iterator[tuple[str, Tunable]]:
    deck = build_deck(scenario)
    if deck.supervisors:  # else all its names mean the same thermostats
        yield REFERENCE, Tunable("reference", "Controller", list(deck.references))
    for part in (part for part in deck.parts if not part.is_implied):
        yield from ((f"{one.table or part.settings_key}.{one.key}", one) for one in part.tunable())


def dials_of(scenario: Scenario) -> list[Dial]:
    """The scenario is `with_implied_tables`."""
    declared = dict(_declared(scenario))
    for left in scenario.control.untuned:
        if not any(f"{key}.".startswith(f"{left}.") for key in declared):
            raise InputError(
                f"control.untuned: '{left}' is not tuned in this plant. {suggest(left, declared)}"
            )
    dials = []
    for key, one in declared.items():
        if _is_left(scenario, key):
            continue
        given = attrgetter(key)(scenario)
        values: Sequence[Any] = one.values
        if given is None:  # it follows from other settings, and stays so unless it is turned
            values = [None, *values]
        elif given not in values:
            values = sorted([*values, given])
        dials += [Dial(key, one.label, given, values, one.mends)] * (len(values) > 1)
    return dials


def decode(dials: Sequence[Dial], point: Floats) -> Changes:
    chosen = (
        dial.values[min(int(at * len(dial.values)), len(dial.values) - 1)]
        for dial, at in zip(dials, point, strict=True)
    )
    return {d.key: value for d, value in zip(dials, chosen, strict=True) if value != d.given}


def encode(dials: Sequence[Dial], changes: Changes) -> Floats:
    places = (d.values.index(changes.get(d.key, d.given)) + 0.5 for d in dials)
    return np.array([place / len(d.values) for place, d in zip(places, dials, strict=True)])
