"""Unglazed PV/T modules: one heat capacity, whose temperature sets the electric yield."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

from pydantic import model_validator

from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.declarations import YELLOW, Flow, Reading, World
from whitebox_mpc.plant.parts.brine import BrineSource, Contact
from whitebox_mpc.plant.parts.bus import Bus
from whitebox_mpc.plant.parts.ice_store import PUMPS, IceStore
from whitebox_mpc.plant.parts.pv import Photovoltaics
from whitebox_mpc.plant.parts.zone import outside
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Stage, Step, Value
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.units import KILO, KWH_PER_J, Floats

_RATED_CELL_C = 25.0


class PvtSettings(PartSettings):
    """The brine side of an unglazed array. All is assumed but the area and the yield's slope."""

    pv: str | None = option(None, "That array; by default the first")
    module_m2: float = number(1.641, 0.1, 10, "Area of one module")
    yield_per_k: float = number(0.0043, 0, 0.02, "Share of the power lost per K of the cells")
    absorptance: float = number(0.7, 0.1, 1, "Share of the sun that becomes heat or electricity")
    loss_w_m2k: float = number(15.0, 1, 60, "To the air")
    capacity_kj_m2k: float = number(20.0, 1, 200, "Effective heat capacity")
    transfer_w_m2k: float = number(25.0, 1, 500, "To the brine, while the pump runs")
    pump_w: float = number(50.0, 0, 10_000, "Electricity of its pump")
    min_sun_w_m2: float = number(20.0, 0, 1000, "The pump needs this; with 0 it harvests the air")
    pump_on_k: float = number(6.0, 0, 30, "The pump starts this far above the brine")
    pump_off_k: float = number(2.0, 0, 30, "The pump stops this far above the brine")
    max_brine_c: float = number(25.0, 5, 45, "It regenerates the earth tubes up to this")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("pump_off_k", "pump_on_k")
        return self


class Parameters(Record):
    absorbing_m2: float
    yield_per_k: float
    loss_w_k: float
    #: Heat capacity over the step, and that with the loss.
    inertia_w_k: float
    holding_w_k: float
    #: From the temperature that they would reach without flow, to the brine.
    transfer_w_k: float
    pump_w: float
    min_sun_w_m2: float
    pump_on_k: float
    pump_off_k: float
    max_brine_c: float


class State(Record):
    mean_c: float
    pump: float


class Inputs(Record):
    pvt_sun_w_m2: float


class Ledger(Record):
    heat_kwh: Annotated[
        float, Flow("pvt_heat_kwh", "PV/T heat", YELLOW, source=World.SUN, sink="circuit")
    ]
    pump_kwh: Annotated[float, PUMPS]


def build(settings: PvtSettings, modules: int, step_s: float) -> Parameters:
    """Without modules, there is one that passes nothing on."""
    area_m2 = settings.module_m2 * max(modules, 1)
    inertia_w_k = settings.capacity_kj_m2k * KILO * area_m2 / step_s
    holding_w_k = inertia_w_k + settings.loss_w_m2k * area_m2
    transfer_w_k = settings.transfer_w_m2k * settings.module_m2 * modules
    return Parameters(
        absorbing_m2=settings.absorptance * area_m2,
        yield_per_k=settings.yield_per_k,
        loss_w_k=settings.loss_w_m2k * area_m2,
        inertia_w_k=inertia_w_k,
        holding_w_k=holding_w_k,
        transfer_w_k=transfer_w_k * holding_w_k / (transfer_w_k + holding_w_k),
        pump_w=settings.pump_w * (modules > 0),
        min_sun_w_m2=settings.min_sun_w_m2,
        pump_on_k=settings.pump_on_k,
        pump_off_k=settings.pump_off_k,
        max_brine_c=settings.max_brine_c,
    )


@kernel
def expose(p: Parameters, state: State, rated_dc_w: float, sun_w_m2: float, air_c: float) -> float:
    """Advance by one implicit step without flow. Return the DC power.

    `rated_dc_w` is what this sun would give with the cells at 25 °C.
    """
    dc_w = rated_dc_w * max(1 - p.yield_per_k * (state.mean_c - _RATED_CELL_C), 0.0)
    heat_w = max(p.absorbing_m2 * sun_w_m2 - dc_w, 0.0)
    state.mean_c = (p.inertia_w_k * state.mean_c + heat_w + p.loss_w_k * air_c) / p.holding_w_k
    return dc_w


@kernel
def switch_pump(p: Parameters, state: State, sun_w_m2: float, brine_c: float) -> None:
    running = state.mean_c - brine_c > (p.pump_off_k if state.pump else p.pump_on_k)
    state.pump = 1.0 if running and sun_w_m2 >= p.min_sun_w_m2 and brine_c < p.max_brine_c else 0.0


class Pvt(BrineSource[PvtSettings]):
    type_name, table, title = "pvt", "pvt", "PV/T"
    Settings, State, Inputs, Ledger = PvtSettings, State, Inputs, Ledger
    uncertain: Mapping[str, str] = {"pvt_sun_w_m2": "sun"}
    regenerates = True

    def connect(self) -> None:
        self.array, self.bus = self.deck.find(self, "pv", Photovoltaics), self.deck.the(Bus)
        if self.array.is_cooled:
            self.refuse(f"'{self.array.name}' is cooled already. Name another array.", "pv")
        self.array.is_cooled = True
        super().connect()

    def parameters(self) -> Parameters:
        array = self.array.settings
        return build(self.settings, array.modules * array.enabled, self.step_s)

    def initial_state(self) -> Record:
        store = self.deck.first(IceStore)
        return State(mean_c=store.settings.regenerate_to_c if store else 0.0, pump=0)

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        return {"pvt_sun_w_m2": self.array.plane(conditions.weather).total}

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.BOOST
        weather = self.now.pvt_sun_w_m2, outside(self).air_c
        self.array.dc_w = step.call(expose, self.p, self.state, self.array.dc_w, *weather)

    def contact(self, step: Step, others_w_k: Value, spare_w: Value, is_guess: bool) -> Contact:
        return Contact(step.let(self.state.pump * self.p.transfer_w_k), step.let(self.state.mean_c))

    def switch(self, step: Step, brine_c: Value) -> None:
        step.call(switch_pump, self.p, self.state, self.now.pvt_sun_w_m2, brine_c)

    def give(self, step: Step, heat_w: Value) -> None:
        step_s = self.circuit.p.step_s
        step.book(self.state.mean_c, -heat_w / self.p.holding_w_k)
        step.book(self.ledger.heat_kwh, heat_w * step_s * KWH_PER_J)
        pump_j = step.let(self.state.pump * self.p.pump_w * step_s)
        step.book(self.ledger.pump_kwh, pump_j * KWH_PER_J)
        self.bus.heat_pumps_j.append(pump_j)

    def readings(self) -> Sequence[Reading]:
        return [Reading("pvt_c", "PV/T temperature", lambda view: view.state(self)["mean_c"])]
