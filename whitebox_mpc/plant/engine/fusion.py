"""From a deck to its compiled plant: the records of all parts end to end, and one fused step."""

import hashlib
import heapq
import linecache
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.errors import InputError
from whitebox_mpc.plant.engine import lanes
from whitebox_mpc.plant.engine.compiled import Wiring
from whitebox_mpc.plant.engine.compiler import cache_folder, code_digest, kernel
from whitebox_mpc.plant.engine.deck import Deck
from whitebox_mpc.plant.engine.declarations import View
from whitebox_mpc.plant.engine.loop import Job, Records, loop_over
from whitebox_mpc.plant.engine.naming import Names
from whitebox_mpc.plant.engine.part import Part
from whitebox_mpc.plant.engine.records import Fields, Record, record_dtype
from whitebox_mpc.plant.engine.step import Ref, Stage, Step
from whitebox_mpc.storage import write_atomically
from whitebox_mpc.units import Floats

_SOURCE = '''\
"""One step of a plant. This file is generated from its deck, and a change in it has no effect."""


@kernel
def step(p, state, nodes, scratch, now, command, ledger):
    spare = scratch{reserved}
{body}


@kernel
def add_up(ledger):
{sums}
'''


def parameters_of(deck: Deck, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the row of parameters of a deck that is wired like the one with this `dtype`."""
    return _joined(record for _, record in _parameters(deck)).view(dtype)


def initial_state(names: Names) -> Floats:
    rows = []
    for part in names.stateful:
        assert part.State
        record = None if part.dormant else part.initial_state()
        rows.append(_joined([record]) if record else np.zeros(len(part.State.flat_paths())))
    return np.concatenate(rows)


def kernels_digest(deck: Deck, names: Names) -> str:
    """Return a digest of all kernels that its step calls."""
    _bind(deck, names)
    return code_digest(*_write(deck).kernels.values())


def fuse(deck: Deck, names: Names) -> tuple[Wiring, NDArray[Any]]:
    """Return the wiring, which compiles when it first runs, and its parameters."""
    parameters = _parameters(deck)
    dtype = record_dtype((part.alias, record.dtype) for part, record in parameters)
    shares = names.shares()
    state = record_dtype((part.alias, part.State.dtype) for part in names.stateful if part.State)
    boundary = record_dtype(
        [(part.alias, part.Inputs.dtype) for part in deck.parts if part.Inputs]
        + [(f"measured_{number}", np.float64) for number in range(len(names.driven))]
    )
    command = record_dtype((field, np.float64) for field in _bind(deck, names))
    ledger = record_dtype(
        [(part.alias, part.Ledger.dtype) for part in deck.parts if part.Ledger]
        + [(f"total_{number}", np.float64) for number in range(len(shares))]
    )
    sums = [
        f"ledger.total_{number} = ({' + '.join(f'ledger.{e.part.alias}.{e.field}' for e in each)})"
        + f" / {len(each)}" * each[0].flow.mean
        for number, each in enumerate(shares.values())
    ]
    stores = [part for part in deck.parts if part.balance]

    def stored_kwh(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
        view = View(p, states, nodes)
        held: dict[str | None, Floats] = {}
        for part in stores:
            if (kwh := part.stored_kwh(view)) is not None:
                held[part.balance] = held[part.balance] + kwh if part.balance in held else kwh
        return {
            str(part.balance): held.get(part.balance, np.zeros(states.shape)) for part in stores
        }

    def readings(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
        view = View(p, states, nodes)
        return {name: reading.of(view) for name, (reading, _) in names.readings.items()}

    wiring = Wiring(
        run=_compiled(_write(deck), sums, Records(dtype, state, boundary, command, ledger)),
        state=Fields(state, names.states),
        boundary=Fields(boundary, names.inputs),
        command=Fields(command, tuple(names.commands)),
        ledger=Fields(ledger, (*(entry.column for entry in names.entries), *shares)),
        stored_kwh=stored_kwh,
        readings=readings,
        parameters=lambda scenario: parameters_of(deck.rebuilt(scenario), dtype),
    )
    return wiring, _joined(record for _, record in parameters).view(dtype)


def _parameters(deck: Deck) -> list[tuple[Part[Any], Record]]:
    return [(part, record) for part in deck.parts if (record := part.parameters())]


def _joined(records: Iterable[Record]) -> Floats:
    return np.concatenate([record.pack().view(np.float64) for record in records])


def _bind(deck: Deck, names: Names) -> list[str]:
    """Tell each part where its records are in the step. Return the fields of the commands."""
    for part in deck.listed:
        part.p, part.state, part.now, part.ledger = (
            Ref(f"{whole}.{part.alias}") for whole in ("p", "state", "now", "ledger")
        )
        part.command, part.measured = SimpleNamespace(), {}
    for number, (part, field) in enumerate(names.driven.values()):
        part.measured[field] = Ref(f"now.measured_{number}")
    fields = []
    for command, parts in names.commands.values():
        if not (command.name.isascii() and command.name.isidentifier()):
            parts[0].refuse(f"its command '{command.name}' needs a name of letters and digits.")
        fields.append(f"{parts[0].alias}_{command.name}")
        for part in parts:
            setattr(part.command, command.name, Ref(f"command.{fields[-1]}"))
    return fields


def _write(deck: Deck) -> Step:
    """Let each part write its share of each stage."""
    step = Step()
    waiting: list[tuple[int, int, int, Iterator[Any]]] = []
    for place, part in enumerate(deck.parts):
        heapq.heappush(waiting, (0, part.priority, place, part.wire(step)))
    while waiting:
        stage, priority, place, wiring = heapq.heappop(waiting)
        if (following := next(wiring, None)) is None:
            continue
        if following < stage:
            name = max(one for one in Stage if one <= following).name
            deck.parts[place].refuse(f"its wire goes back to {name}. Keep their order.")
        heapq.heappush(waiting, (following, priority, place, wiring))
    return step


def _compiled(step: Step, sums: list[str], records: Records) -> Callable[[Job], None]:
    source = _SOURCE.format(
        reserved=f"[{step.reserved}:]" if step.reserved else "",
        body="\n".join(f"    {line}" for line in step.lines),
        sums="\n".join(f"    {line}" for line in sums or ["pass"]),
    )
    space: dict[str, Any] = {one.__name__: one for one in (kernel, lanes.foreseen, lanes.part)}
    space |= {"__name__": __name__, **step.kernels}
    exec(_code(source), space)
    return loop_over(space["step"], space["add_up"], records)


@lru_cache(maxsize=16)
def _code(source: str) -> CodeType:
    digest = hashlib.sha256(source.encode()).hexdigest()[:16]
    return compile(source, _kept(source, digest), "exec")


def _kept(source: str, digest: str) -> str:
    """Write the source into the cache, for whoever debugs it. Return its path."""
    if folder := cache_folder():
        path = folder / f"step_{digest}.py"
        with suppress(OSError, InputError):
            if not path.exists() or path.read_bytes() != source.encode():
                write_atomically(path, source.encode())
            return str(path)
    name = f"<step {digest}>"
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    return name
