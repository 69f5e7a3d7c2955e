"""Equal central units that share a load. Modulation is a share of their whole capacity."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated

from whitebox_mpc.plant.engine.compiler import kernel
from whitebox_mpc.plant.engine.declarations import Nameplate, Reading, View
from whitebox_mpc.plant.engine.records import Record
from whitebox_mpc.plant.engine.step import Ref, Step, Value
from whitebox_mpc.plant.equipment.heat_pump import physics as heat_pump
from whitebox_mpc.plant.equipment.heat_pump.part import HeatPump
from whitebox_mpc.plant.equipment.hydraulics.part import Compressor
from whitebox_mpc.plant.equipment.source import part as source
from whitebox_mpc.plant.equipment.tank import physics as tank
from whitebox_mpc.units import Floats

MOST_UNITS = 4
#: One more unit runs once each would have this share of its best modulation, or its minimum.
_SHARE_OF_BEST = 0.75
#: A unit that rests needs this much more to join, so that it does not flutter.
_JOINING_MARGIN = 1.05
_BISECTIONS = 8


class Parameters(Record):
    unit: heat_pump.Parameters
    count: int
    least_shared: float


class State(Record):
    units: Annotated[list[heat_pump.State], MOST_UNITS]


@kernel
def modulation(p: Parameters, state: State) -> float:
    total = 0.0
    for unit in range(p.count):
        total += state.units[unit].modulation
    return total / p.count


@kernel
def _electric_w(p: Parameters, wanted: float, source_c: float, supply_c: float) -> float:
    units = min(max(int(wanted * p.count / p.least_shared), 1), p.count)
    return units * heat_pump.electric_w(p.unit, source_c, supply_c, wanted * p.count / units)


@kernel
def modulation_for(p: Parameters, electric_w: float, source_c: float, supply_c: float) -> float:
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
def obeyed(p: Parameters, command: float, is_full: bool) -> float:
    return command if source.obeyed(command * p.count, p.unit.min_modulation, is_full) > 0 else 0.0


@kernel
def charge(
    p: Parameters,
    state: State,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    wanted: float,
    brine_c: float,
    supply_c: float,
    allowed_j: float | None,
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
        share = load * (1 / sharing) if unit < sharing else 0.0
        own = state.units[unit]
        if allowed_j is not None:
            left_j = allowed_j - drive_j
            share = heat_pump.throttled(
                p.unit, own, store, port, nodes, share, brine_c, supply_c, left_j
            )
        electric_j, drawn_j = heat_pump.charge(
            p.unit, own, store, port, nodes, share, brine_c, supply_c, None, ledger
        )
        drive_j, source_j = drive_j + electric_j, source_j + drawn_j
    return drive_j, source_j


@kernel
def follow(
    p: Parameters,
    state: State,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    measured_w: float,
    is_electric: bool,
    brine_c: float,
    supply_c: float,
    ledger: heat_pump.Ledger,
) -> tuple[float, float]:
    """All units share a measured power evenly."""
    drive_j = source_j = 0.0
    each_w = measured_w / p.count
    for unit in range(p.count):
        electric_j, drawn_j = heat_pump.follow(
            p.unit,
            state.units[unit],
            store,
            port,
            nodes,
            each_w,
            is_electric,
            brine_c,
            supply_c,
            ledger,
        )
        drive_j, source_j = drive_j + electric_j, source_j + drawn_j
    return drive_j, source_j


class Cascade(HeatPump):
    type_name, title, preset_only = "cascade", "Heat pumps", True
    State = State
    kernels = charge, follow

    @cached_property
    def rated_w(self) -> float:
        return self.count * super().rated_w

    @property
    def least_modulation(self) -> float:
        return self.settings.min_modulation / self.count

    @property
    def standby_w(self) -> float:
        return self.count * self.settings.standby_w

    def parameters(self) -> Parameters:
        best, _ = max(self.settings.part_load, key=lambda point: point[1])
        return Parameters(
            unit=super().parameters(),
            count=self.count,
            least_shared=max(self.settings.min_modulation, _SHARE_OF_BEST * best),
        )

    def initial_state(self) -> Record:
        return State(units=[heat_pump.at_rest()] * MOST_UNITS)

    @property
    def least_in_the_step(self) -> Ref:
        return self.p.unit.min_modulation / self.p.count

    def compressor(self, step: Step, supply_c: Value) -> Compressor:
        each_w = step.call(heat_pump.capacity_w, self.p.unit, self.source_c, supply_c)
        is_running = step.call(modulation, self.p, self.state) > 0.0
        return Compressor(is_running, self.p.unit.min_modulation * each_w, self.p.count * each_w)

    @property
    def unit_in_the_step(self) -> Ref:
        return self.p.unit

    def readings(self) -> Sequence[Reading]:
        def share(view: View) -> Floats:
            return view.state(self)["units"]["modulation"].sum(axis=-1) / self.count

        return [Reading("modulation", "Heat-pump modulation", share, unit="%")]

    def nameplate(self) -> Nameplate:
        return super().nameplate()._replace(copies=self.count)
