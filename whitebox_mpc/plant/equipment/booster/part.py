"""One on/off heat pump in each dwelling, which lifts a buffer's heat into a hot-water tank."""

from whitebox_mpc.plant.equipment.zone import clock_h
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np

from whitebox_mpc.plant.equipment.booster.settings import BoosterSettings
from whitebox_mpc.plant.equipment.bus import Bus, Device
from whitebox_mpc.plant.equipment.heat_pump import (
    HeatPumpAccount,
    first_law,
    heat_pump,
    performance_map,
    unit_ledger,
)
from whitebox_mpc.plant.equipment.tank import HotWaterTank, Tank, tank, thermostat
from whitebox_mpc.plant.interface import (
    MOST_DWELLINGS, NONE, SELF, Command, Flow, Nameplate, Record, Stage, Stages, Step, Tunable,
    Value, colours, kernel, lanes,
)  # fmt: skip
from whitebox_mpc.units import BLOCK_S, KWH_PER_J, WATER_J_KGK, Floats

#: A booster that runs counts as this much emptier, so that it keeps its turn.
_TURN_K = 10.0
#: Of two equal tanks, the earlier one counts as this much colder.
_TIE_K = 1e-12
#: The source water returns this much colder than it was mixed to (assumed).
_SOURCE_SPREAD_K = 5.0
_SOURCE_C = 25.0


class Parameters(Record):
    unit: heat_pump.Parameters
    thermostat: thermostat.Parameters
    count: int
    most_source_c: float
    source_port: tank.Port
    #: The electricity of one during a boost.
    boost_w: float
    #: The most that one can draw.
    most_step_j: float


class State(Record):
    units: Annotated[list[heat_pump.State], MOST_DWELLINGS]
    thermostats: Annotated[list[thermostat.State], MOST_DWELLINGS]
    #: Whether each tank has the high set point.
    boosted: Annotated[Floats, MOST_DWELLINGS]


@kernel
def choose(
    p: Parameters,
    state: State,
    store: Any,
    all_nodes: Floats,
    scratch: Floats,
    boosted: int,
) -> None:
    """Give the high set point to so many tanks, the coldest first."""
    if boosted <= 0 or boosted >= p.count:
        for dwelling in range(p.count):
            state.boosted[dwelling] = 1.0 if boosted > 0 else 0.0
        return
    for dwelling in range(p.count):
        sensor_c = tank.read(
            p.thermostat.sensor, lanes.part(all_nodes, dwelling * store.nodes, store.nodes)
        )
        scratch[dwelling] = (
            sensor_c - _TURN_K * state.thermostats[dwelling].call + _TIE_K * dwelling
        )
    ranked_c = lanes.part(scratch, 0, p.count)
    for dwelling in range(p.count):
        ahead = first = 0
        while first < p.count:
            ahead += lanes.count_below(lanes.load(ranked_c, first, np.inf), ranked_c[dwelling])
            first = lanes.after(first)
        state.boosted[dwelling] = 1.0 if ahead < boosted else 0.0


@kernel
def charge(
    p: Parameters,
    state: State,
    store: Any,
    all_nodes: Floats,
    source: tank.Tank,
    source_nodes: Floats,
    clock_h: float,
    allowed_j: float | None,
    ledger: heat_pump.Ledger,
) -> float:
    """Run one step. Return the J of electricity."""
    source_c = lanes.at_most(tank.outlet_c(p.source_port, source_nodes), p.most_source_c)
    port, running, calls, drive_j, wanted_j = p.thermostat.port, 0, 0.0, 0.0, 0.0
    usual_c = thermostat.charged_c(p.thermostat, False, clock_h)
    boosted_c = thermostat.charged_c(p.thermostat, True, clock_h)
    for dwelling in range(p.count):
        nodes = lanes.part(all_nodes, dwelling * store.nodes, store.nodes)
        own, unit = state.thermostats[dwelling], state.units[dwelling]
        end_c = boosted_c if lanes.foreseen(state.boosted[dwelling] > 0) else usual_c
        supply_c = thermostat.call_until(p.thermostat, own, nodes, end_c)
        call = own.call
        if not (call or unit.modulation):
            heat_pump.wait(p.unit, unit)
            continue
        return_c = tank.outlet_c(port, nodes)
        if allowed_j is not None:  # noqa: SIM102 (the compiler drops only this plain test)
            if (running + 1) * p.most_step_j > allowed_j:
                return_c = np.inf  # it trips
        runs, starts = heat_pump.switch(p.unit, unit, return_c, call, source_c)
        calls += call
        if runs:
            electric_j, source_j = heat_pump.run(
                p.unit, unit, store.tank, port, nodes, source_c, supply_c, ledger
            )
            ledger.starts += starts
            running, drive_j, wanted_j = running + 1, drive_j + electric_j, wanted_j + source_j
    drive_j += heat_pump.rest(p.unit, p.count - running, calls, source_c, ledger)
    if wanted_j <= 0:
        return drive_j
    most_kg = wanted_j / WATER_J_KGK
    return_c = source_c - _SOURCE_SPREAD_K
    drawn_j = tank.draw(source, p.source_port, source_nodes, return_c, wanted_j, most_kg, np.nan)
    # What an exhausted buffer did not give came from the compressors.
    ledger.source_kwh -= (wanted_j - drawn_j) * KWH_PER_J
    ledger.drive_kwh += (wanted_j - drawn_j) * KWH_PER_J
    return drive_j + wanted_j - drawn_j


@kernel
def tanks_for(p: Parameters, share: float) -> int:
    return round(share * p.count)


_DRAWN = Flow("booster_source_kwh", "Buffer to boosters", colours.PINK, source="buffer", sink=SELF)
_NOTE = (
    "Boosters lift heat from the buffer, so their heat is partly the heat pumps' again. "
    "Heat-pump electricity and cost include them."
)


class Booster(Device[BoosterSettings]):
    """A plan may have a share of the tanks charged to their maximum, the emptiest first."""

    type_name, table, title = "booster", "booster", "Booster"
    Settings, State = BoosterSettings, State
    Ledger = unit_ledger("booster", "Booster", colours.WINE, _DRAWN, _NOTE)
    usual_source_c, makes_heat = _SOURCE_C, True
    #: In the step. A controller that supervises it sets the number of tanks to boost.
    boosted: Value

    def connect(self) -> None:
        self.buffer, self.store = (
            Tank.of(self),
            self.deck.find(self, "hot_water_tank", HotWaterTank),
        )
        if self.buffer.only_taps:
            self.refuse('it needs a buffer as its source. Name a table with type = "tank".', "tank")
        if self.store.in_each_dwelling:
            self.refuse(
                f"'{self.store.name}' has a booster already. Name another.", "hot_water_tank"
            )
        self.store.in_each_dwelling, self.stores = True, [self.store]
        self.store.free_sources.append(self)
        self.buffer.boosters.append(self)
        self.thermostat, self.bus = self.store.thermostat, self.deck.the(Bus)
        self.thermostat.store = self.store
        self.deck.remove(self.thermostat)
        self.deck.the(HeatPumpAccount)

    def check(self) -> None:
        self.thermostat.check_supply(self, self.settings.max_supply_c)

    def parameters(self) -> Parameters:
        source_c = self.settings.source_c or self.usual_source_c
        performance = performance_map(self.settings, False, self.key)
        heat_w, cop = performance.at(source_c, self.store.settings.max_c)
        unit = heat_pump.build(self.settings, self.key, self.step_s)
        sources_c = np.linspace(self.settings.min_source_c, source_c, 8)[:, None]
        most_w, least_cop = performance.at(
            sources_c, np.linspace(30, self.settings.max_supply_c, 8)
        )
        return Parameters(
            unit=unit,
            most_step_j=float((most_w / least_cop).max() / unit.part_load[-1]) * self.step_s,
            thermostat=self.thermostat.parameters(),
            count=self.deck.dwellings,
            most_source_c=source_c,
            source_port=tank.port(self.buffer.settings.nodes, inlet_height=0, outlet_height=1),
            boost_w=float(heat_w / cop),
        )

    def initial_state(self) -> Record:
        return State(
            units=[heat_pump.at_rest()] * MOST_DWELLINGS,
            thermostats=[thermostat.State(call=0)] * MOST_DWELLINGS,
            boosted=np.zeros(MOST_DWELLINGS),
        )

    @property
    def standby_w(self) -> float:
        return self.deck.dwellings * self.settings.standby_w

    def boost_command(self) -> Command:
        count = self.deck.dwellings
        return Command(
            "boosters",
            "Share of the tanks that are boosted",
            block_s=BLOCK_S,
            set_point="boosted_tanks",
            scale=count,
            executed=lambda share: np.rint(share * count) / count,
        )

    def commands(self) -> Sequence[Command]:
        return () if self.supervised else [self.boost_command()]

    def tunable(self) -> Sequence[Tunable]:
        return [one._replace(table=self.store.name) for one in self.thermostat.tunable()]

    def wire(self, step: Step) -> Stages:
        yield Stage.DRIVE.end
        boosted = (
            self.boosted if self.supervised else step.call(tanks_for, self.p, self.command.boosters)
        )
        own = self.p, self.state, self.store.p, self.store.nodes
        step.call(choose, *own, step.scratch, boosted)
        allowed_j, buffer = self.allowed_j(step), (self.buffer.vessel, self.buffer.nodes)
        limit = NONE if allowed_j is None else allowed_j
        drive_j = step.call(charge, *own, *buffer, clock_h(self), limit, self.ledger)
        self.drawn(step, drive_j)
        self.bus.heat_pumps_j.append(drive_j)

    def identities(self) -> Sequence[Mapping[str, float]]:
        return [first_law("booster")]

    def nameplate(self) -> Nameplate:
        return Nameplate(role="heat pump", model=self.settings.product)
