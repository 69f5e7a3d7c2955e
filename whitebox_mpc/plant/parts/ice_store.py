"""A buried tank of water that may freeze: one enthalpy, and one mass of soil around it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.declarations import (
    BLUE,
    ICE,
    PINK,
    SELF,
    SKY,
    WINE,
    Flow,
    Label,
    Range,
    Reading,
    View,
    World,
)
from whitebox_mpc.plant.parts.brine import BrineSource, Contact
from whitebox_mpc.plant.parts.bus import Bus
from whitebox_mpc.plant.parts.zone import Zone, outside
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Stage, Step, Value, total
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario.base import PartSettings, number
from whitebox_mpc.units import KWH_PER_J, MEGA, Floats

_WATER_J_M3K = 4.2e6
#: The heat of fusion, and the heat capacity of ice, over the heat capacity of water.
FUSION_K, _ICE_CAPACITY = 333_500 / 4200, 0.5
#: Cooling rises from nothing at the top of the comfort band to its full power this much above.
_COOLING_BAND_K = 0.5
#: It remembers the whole last summer.
_SPIN_UP_DAYS = 365
_SENSOR_K = 0.5
_RANGE = Range((-40, 70), (-20, 45))
PUMPS = Flow(
    "pumps_kwh",
    "Pumps",
    PINK,
    source="bus",
    sink=World.LOST,
    counts_to="heat_pump_electricity_kwh",
    power="pumps_w",
    weight="primary",
    note="The PV/T and cooling pumps are part of heat-pump electricity and cost.",
)


class IceStoreSettings(PartSettings):
    """A buried water tank with a coil, which also cools all zones. Assumed, but for its size."""

    volume_m3: float = number(84.0, 1, 10_000, "Water volume")
    exchanger_w_k: float = number(3000.0, 10, 1e6, "From the water to the brine, free of ice")
    iced_exchanger_w_k: float = number(600.0, 1, 1e6, "The same when nearly all is frozen")
    wall_w_k: float = number(330.0, 0, 1e5, "To the soil around it")
    soil_mj_k: float = number(240.0, 10, 1e5, "Heat capacity of that soil")
    soil_w_k: float = number(220.0, 0, 1e5, "From that soil to the undisturbed ground")
    regenerate_to_c: float = number(12.0, 1, 40, "The modules warm it up to this, and no more")
    cooling_w_k: float = number(200.0, 0, 1e5, "From each house's rooms to the cooling water")
    cooling_supply_c: float = number(18.0, 5, 24, "That water is mixed up to this, against dew")
    cooling_pump_w: float = number(30.0, 0, 10_000, "Electricity for each house that is cooled")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("iced_exchanger_w_k", "exchanger_w_k")
        return self


class Parameters(Record):
    step_s: float
    water_j_k: float
    clean_k_w: float
    #: What the ice on the coil adds when all is frozen.
    ice_k_w: float
    wall_w_k: float
    soil_j_k: float
    soil_w_k: float
    regenerate_to_c: float
    cooling_w_k: float
    cooling_supply_c: float
    cooling_pump_w: float


class State(Record):
    #: Heat above water at 0 °C, over the water's heat capacity. It is negative once there is ice.
    enthalpy_k: float
    soil_c: float


class Ledger(Record):
    #: Its net gain through the wall.
    ground_kwh: Annotated[
        float, Flow("ice_ground_kwh", "Ground to ice store", WINE, source=World.GROUND, sink=SELF)
    ]
    coil_kwh: Annotated[
        float, Flow("ice_coil_kwh", "Ice store to brine", SKY, source=SELF, sink="circuit")
    ]
    cooling_kwh: Annotated[
        float, Flow("cooling_kwh", "Passive cooling", BLUE, source="zones", sink=SELF)
    ]
    pump_kwh: Annotated[float, PUMPS]


def build(store: IceStoreSettings, step_s: float) -> Parameters:
    water_j_k, soil_j_k = store.volume_m3 * _WATER_J_M3K, store.soil_mj_k * MEGA
    # Held over a step, no coupling may carry a mass past the other side's temperature.
    most_w_k = min(_ICE_CAPACITY * water_j_k, soil_j_k) / step_s / 3
    clean_w_k = min(store.exchanger_w_k, most_w_k)
    return Parameters(
        step_s=step_s,
        water_j_k=water_j_k,
        clean_k_w=1 / clean_w_k,
        ice_k_w=max(1 / store.iced_exchanger_w_k - 1 / clean_w_k, 0),
        wall_w_k=min(store.wall_w_k, most_w_k),
        soil_j_k=soil_j_k,
        soil_w_k=min(store.soil_w_k, most_w_k),
        regenerate_to_c=store.regenerate_to_c,
        cooling_w_k=store.cooling_w_k,
        cooling_supply_c=store.cooling_supply_c,
        cooling_pump_w=store.cooling_pump_w,
    )


def temperature_c(enthalpy_k: Floats) -> Floats:
    return np.maximum(enthalpy_k, 0) + np.minimum(enthalpy_k + FUSION_K, 0) / _ICE_CAPACITY


def ice_fraction(enthalpy_k: Floats) -> Floats:
    return np.clip(-enthalpy_k / FUSION_K, 0, 1)


@kernel
def water_c(state: State) -> float:
    return max(state.enthalpy_k, 0.0) + min(state.enthalpy_k + FUSION_K, 0.0) / _ICE_CAPACITY


@kernel
def exchanger_w_k(p: Parameters, state: State, freezing: bool) -> float:
    """Ice grows on the coil and insulates it. It also melts there first."""
    frozen = min(max(-state.enthalpy_k / FUSION_K, 0.0), 1.0) if freezing else 0.0
    return 1 / (p.clean_k_w + frozen * p.ice_k_w)


@kernel
def advance(p: Parameters, state: State, added_j: float, ground_c: float) -> float:
    """Advance by one step. Return the J that came through the wall."""
    wall_j = p.wall_w_k * (state.soil_c - water_c(state)) * p.step_s
    state.soil_c += (p.soil_w_k * (ground_c - state.soil_c) * p.step_s - wall_j) / p.soil_j_k
    state.enthalpy_k += (added_j + wall_j) / p.water_j_k
    return wall_j


@kernel
def is_warm(p: Parameters, state: State) -> bool:
    return water_c(state) > p.regenerate_to_c


@kernel
def coil_w_k(
    p: Parameters, state: State, others_w_k: float, spare_w: float, is_guess: bool
) -> float:
    """Once it is regenerated, warm brine goes past it."""
    freezing = spare_w < water_c(state) * others_w_k
    is_open = freezing or is_guess or water_c(state) < p.regenerate_to_c
    return exchanger_w_k(p, state, freezing) if is_open else 0.0


@kernel
def cool(
    p: Parameters, state: State, room_c: float, upper_c: float, ledger: Ledger
) -> tuple[float, float]:
    """Return the J taken from one zone, and the J of its pump."""
    opening = min(max((room_c - upper_c) / _COOLING_BAND_K, 0.0), 1.0)
    lead_k = room_c - max(water_c(state), p.cooling_supply_c)
    if opening * lead_k * p.cooling_w_k <= 0:
        return 0.0, 0.0
    heat_j, pump_j = (
        opening * p.cooling_w_k * lead_k * p.step_s,
        opening * p.cooling_pump_w * p.step_s,
    )
    ledger.cooling_kwh += heat_j * KWH_PER_J
    ledger.pump_kwh += pump_j * KWH_PER_J
    return heat_j, pump_j


class IceStore(BrineSource[IceStoreSettings]):
    type_name, table, title = "ice-store", "ice_store", "Ice store"
    Settings, State, Ledger = IceStoreSettings, State, Ledger
    balance, yields, refilled_from = ICE, True, "ice_ground_kwh"
    labels: ClassVar[Mapping[str, Label]] = {
        "ice_change_kwh": Label("Ice store change", "kWh", SKY)
    }

    def connect(self) -> None:
        super().connect()
        self.bus, self.zones = self.deck.the(Bus), self.deck.all(Zone)

    def parameters(self) -> Parameters:
        return build(self.settings, self.step_s)

    def initial_state(self) -> Record:
        return State(enthalpy_k=self.settings.regenerate_to_c, soil_c=self.settings.regenerate_to_c)

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.BOOST
        self._cooling_j = []
        for zone in self.zones:
            heat_j, pump_j = step.call(
                cool, self.p, self.state, zone.room_c, zone.p.upper_c, self.ledger
            )
            self._cooling_j.append(heat_j)
            zone.gains_j.append(-heat_j)
            self.bus.heat_pumps_j.append(pump_j)

    def contact(self, step: Step, others_w_k: Value, spare_w: Value, is_guess: bool) -> Contact:
        w_k = step.call(coil_w_k, self.p, self.state, others_w_k, spare_w, is_guess)
        return Contact(w_k, step.call(water_c, self.state))

    def give(self, step: Step, heat_w: Value) -> None:
        heat_j = step.let(heat_w * self.p.step_s)
        added_j = total(self._cooling_j) - heat_j
        wall_j = step.call(advance, self.p, self.state, added_j, outside(self).ground_c)
        step.book(self.ledger.coil_kwh, heat_j * KWH_PER_J)
        step.book(self.ledger.ground_kwh, wall_j * KWH_PER_J)

    def readings(self) -> Sequence[Reading]:
        def store_c(view: View) -> Floats:
            return temperature_c(view.state(self)["enthalpy_k"])

        def frozen(view: View) -> Floats:
            return ice_fraction(view.state(self)["enthalpy_k"])

        return [
            Reading(
                "ice_store_c",
                "Ice store temperature",
                store_c,
                noise=_SENSOR_K,
                rests=True,
                range=_RANGE,
            ),
            Reading("ice_fraction", "Ice fraction", frozen, unit="%"),
        ]

    def stored_kwh(self, view: View) -> Floats:
        return view.state(self)["enthalpy_k"] * view.p(self)["water_j_k"] * KWH_PER_J

    def amend(self, system: System) -> System:
        return replace(system, spin_up_days=_SPIN_UP_DAYS)
