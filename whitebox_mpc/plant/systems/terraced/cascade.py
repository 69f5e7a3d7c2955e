"""Equal central units that share a load. Modulation is a share of their whole capacity."""

from typing import Annotated

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import buffer, heat_pump
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.heat_pumps import MOST_UNITS
from whitebox_mpc.units import Floats

#: One more unit runs once each would have this share of its best modulation, or its minimum.
_SHARE_OF_BEST = 0.75
#: A unit that rests needs this much more to join, so that it does not flutter.
_JOINING_MARGIN = 1.05
_BISECTIONS = 8


class Cascade(Record):
    unit: heat_pump.HeatPump
    count: int
    least_shared: float


class State(Record):
    units: Annotated[list[heat_pump.State], MOST_UNITS]
    #: What they drew in the last step, which sets the brine's temperature in this one.
    source_w: float


def build(scenario: Scenario) -> Cascade:
    unit = scenario.heat_pump
    best, _ = max(unit.part_load, key=lambda point: point[1])
    return Cascade(
        unit=heat_pump.build(unit, "heat_pump", scenario.simulation.step_s),
        count=scenario.terrace.heat_pumps,
        least_shared=max(unit.min_modulation, _SHARE_OF_BEST * best),
    )


def at_rest() -> State:
    return State(units=[heat_pump.at_rest()] * MOST_UNITS, source_w=0)


@kernel
def modulation(p: Cascade, state: State) -> float:
    total = 0.0
    for unit in range(p.count):
        total += state.units[unit].modulation
    return total / p.count


@kernel
def obeyed(p: Cascade, command: float) -> float:
    return command if heat_pump.obeyed(p.unit, command * p.count) > 0 else 0.0


@kernel
def _electric_w(p: Cascade, wanted: float, source_c: float, supply_c: float) -> float:
    units = min(max(int(wanted * p.count / p.least_shared), 1), p.count)
    return units * heat_pump.electric_w(p.unit, source_c, supply_c, wanted * p.count / units)


@kernel
def modulation_for(p: Cascade, electric_w: float, source_c: float, supply_c: float) -> float:
    """Return the most that this power pays for; zero if not one unit's minimum."""
    low, high = p.unit.min_modulation / p.count, 1.0
    if electric_w <= 0 or electric_w < _electric_w(p, low, source_c, supply_c):
        return 0.0
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        if _electric_w(p, middle, source_c, supply_c) > electric_w:
            high = middle
        else:
            low = middle
    return high


@kernel
def charge(
    p: Cascade,
    state: State,
    store: buffer.Buffer,
    nodes: Floats,
    wanted: float,
    brine_c: float,
    ledger: heat_pump.Ledger,
) -> tuple[float, float]:
    """Run one step. Return the J of electricity and from the source."""
    load, sharing = wanted * p.count, 1
    while sharing < p.count:
        margin = 1.0 if state.units[sharing].modulation > 0 else _JOINING_MARGIN
        if load < (sharing + 1) * min(p.least_shared * margin, 1.0):
            break
        sharing += 1
    drive_j = source_j = 0.0
    for unit in range(p.count):
        share = load / sharing if unit < sharing else 0.0
        electric_j, drawn_j = heat_pump.charge(
            p.unit, state.units[unit], store.tank, store.port, nodes, share, brine_c, 0.0, ledger
        )
        drive_j, source_j = drive_j + electric_j, source_j + drawn_j
    state.source_w = source_j / p.unit.step_s
    return drive_j, source_j
