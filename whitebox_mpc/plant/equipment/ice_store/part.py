"""A buried tank of water that may freeze: one enthalpy, and one mass of soil around it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar

from whitebox_mpc.plant.equipment.brine import PUMPS, BrineSource, Contact
from whitebox_mpc.plant.equipment.bus import Bus
from whitebox_mpc.plant.equipment.ice_store.physics import (
    Parameters,
    State,
    advance,
    build,
    coil_w_k,
    ice_fraction,
    is_warm,
    temperature_c,
    water_c,
)
from whitebox_mpc.plant.equipment.ice_store.settings import IceStoreSettings
from whitebox_mpc.plant.equipment.zone import Zone, outside
from whitebox_mpc.plant.interface import (
    ICE, SELF, Flow, Label, Range, Reading, Record, Ref, Stage, Stages, Step, System, Value, View,
    World, colours, kernel, total,
)  # fmt: skip
from whitebox_mpc.units import KWH_PER_J, Floats

#: Cooling rises from nothing at the top of the comfort band to its full power this much above.
_COOLING_BAND_K = 0.5
#: It remembers the whole last summer.
_SPIN_UP_DAYS = 365
_SENSOR_K = 0.5
_RANGE = Range((-40, 70), (-20, 45))


class Ledger(Record):
    #: Its net gain through the wall.
    ground_kwh: Annotated[
        float,
        Flow("ice_ground_kwh", "Ground to ice store", colours.WINE, source=World.GROUND, sink=SELF),
    ]
    coil_kwh: Annotated[
        float, Flow("ice_coil_kwh", "Ice store to brine", colours.SKY, source=SELF, sink="circuit")
    ]
    cooling_kwh: Annotated[
        float, Flow("cooling_kwh", "Passive cooling", colours.BLUE, source="zones", sink=SELF)
    ]
    pump_kwh: Annotated[float, PUMPS]


@kernel
def cool(
    p: Parameters, state: State, room_c: float, upper_c: float, ledger: Ledger
) -> tuple[float, float]:
    """Return the J taken from one zone, and the J of its pump."""
    if room_c <= upper_c:
        return 0.0, 0.0
    opening = min((room_c - upper_c) / _COOLING_BAND_K, 1.0)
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
        "ice_change_kwh": Label("Ice store change", "kWh", colours.SKY)
    }

    def connect(self) -> None:
        super().connect()
        self.bus, self.zones = self.deck.the(Bus), self.deck.all(Zone)

    def parameters(self) -> Parameters:
        return build(self.settings, self.step_s)

    def initial_state(self) -> Record:
        return State(enthalpy_k=self.settings.regenerate_to_c, soil_c=self.settings.regenerate_to_c)

    def wire(self, step: Step) -> Stages:
        yield Stage.DRIVE.end
        self._cooling_j = []
        for zone in self.zones:
            heat_j, pump_j = step.call(
                cool, self.p, self.state, zone.room_c, zone.now.room_upper_c, self.ledger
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

    def is_warm(self, step: Step) -> Ref:
        """Tell whether it is warmer than it is regenerated to."""
        return step.call(is_warm, self.p, self.state)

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
