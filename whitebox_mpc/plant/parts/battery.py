"""Lithium-ion battery: an energy store with a charging loss, which only PV charges."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.declarations import BUS, GREEN, MINT, SELF, Command, Flow, Reading, View
from whitebox_mpc.plant.part import Part
from whitebox_mpc.plant.parts import pv
from whitebox_mpc.plant.parts.bus import Bus
from whitebox_mpc.plant.parts.pv import Photovoltaics
from whitebox_mpc.plant.protocol import OFF_ON
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Stage, Step, greatest
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.units import HOUR_S, KWH_PER_J, Floats

_NOTHING_J = 1e-12


class BatterySettings(PartSettings):
    """Charged by PV only."""

    capacity_kwh: float = number(6.74, 0.01, 10_000, "Nominal capacity")
    depth_of_discharge: float = number(0.8, 0.05, 1, "Usable share of it")
    charge_efficiency: float = number(0.97, 0.5, 1, "Share of the charge that is stored")
    power_w: float = number(2600.0, 10, 1e7, "Greatest charge and discharge")
    coupling: Literal["ac", "dc"] = option("ac", "On the bus, or behind the inverter of one array")
    pv: str | None = option(None, "That array; by default the first")


class Parameters(Record):
    capacity_j: float
    empty_j: float
    #: The most that moves in one step.
    step_j: float
    charge_efficiency: float


class State(Record):
    charge_j: float


class Ledger(Record):
    in_kwh: Annotated[
        float,
        Flow(
            "battery_in_kwh",
            "Battery charge",
            MINT,
            source="bus",
            sink=SELF,
            power="battery_charge_w",
        ),
    ]
    out_kwh: Annotated[
        float,
        Flow(
            "battery_out_kwh",
            "Battery discharge",
            GREEN,
            source=SELF,
            sink="bus",
            power="battery_discharge_w",
        ),
    ]


@kernel
def charge(p: Parameters, state: State, offered_j: float) -> float:
    """Return the J taken."""
    if offered_j <= 0:
        return 0.0
    room_j = (p.capacity_j - state.charge_j) / p.charge_efficiency
    taken_j = max(min(offered_j, p.step_j, room_j), 0.0)
    state.charge_j += taken_j * p.charge_efficiency
    return taken_j


@kernel
def discharge(p: Parameters, state: State, wanted_j: float) -> float:
    """Return the J given."""
    given_j = max(min(wanted_j, p.step_j, state.charge_j - p.empty_j), 0.0)
    state.charge_j -= given_j
    return given_j


@kernel
def on_ac(
    p: Parameters,
    state: State,
    spare_j: float,
    open_j: float,
    may_charge: float,
    may_discharge: float,
    ledger: Ledger,
) -> tuple[float, float, float]:
    """Return the J of PV that stay spare, the J that stay open, and the J lost."""
    in_j = charge(p, state, spare_j * may_charge)
    out_j = discharge(p, state, open_j * may_discharge)
    ledger.in_kwh += in_j * KWH_PER_J
    ledger.out_kwh += out_j * KWH_PER_J
    return spare_j - in_j, open_j - out_j, in_j * (1 - p.charge_efficiency)


@kernel
def on_dc(
    p: Parameters,
    state: State,
    array: pv.Parameters,
    dc_w: float,
    to_load_j: float,
    open_j: float,
    may_charge: float,
    may_discharge: float,
    ledger: Ledger,
) -> tuple[float, float, float]:
    """Return the J that the array has spare, the J that stay open, and all J that both lose.

    `to_load_j` is what their inverter already gives to the loads.
    """
    efficiency, dc_j = array.inverter_efficiency, dc_w * array.step_s
    inverter_free_j = max(array.inverter_w * array.step_s - to_load_j, 0.0)
    wanted_j = min(open_j, inverter_free_j) * may_discharge
    wanted_dc_j = wanted_j / efficiency
    given_dc_j = discharge(p, state, wanted_dc_j)
    # Exactly the wanted amount when the battery gave it all, so that no rounding is imported.
    out_j = wanted_j - (wanted_dc_j - given_dc_j) * efficiency if given_dc_j > 0 else 0.0
    spare_dc_j = max(dc_j - to_load_j / efficiency, 0.0)
    in_j = charge(p, state, spare_dc_j * may_charge)
    convertible_j = (spare_dc_j - in_j) * efficiency
    spare_j = min(convertible_j, inverter_free_j - out_j)
    ledger.in_kwh += in_j * KWH_PER_J
    ledger.out_kwh += out_j * KWH_PER_J
    inverter_loss_j = (to_load_j + out_j + convertible_j) * (1 / efficiency - 1)
    clipped_j = convertible_j - spare_j
    return spare_j, open_j - out_j, inverter_loss_j + in_j * (1 - p.charge_efficiency) + clipped_j


class Battery(Part[BatterySettings]):
    """A plan may hold back its charging and its discharging."""

    type_name, table, title = "battery", "battery", "Battery"
    Settings, State, Ledger = BatterySettings, State, Ledger
    balance, idles = BUS, True
    array: Photovoltaics | None = None

    def connect(self) -> None:
        self.bus = self.deck.the(Bus)
        if self.settings.coupling == "dc":
            self.array = self.deck.find(self, "pv", Photovoltaics)
            self.priority = -1  # it comes first to its own array's power
            for other in (one for one in self.bus.batteries if one.array is self.array):
                self.refuse(f'{other.name} is behind that inverter already. Set coupling = "ac".')
        self.bus.batteries.append(self)

    def unused(self) -> Sequence[str]:
        return () if self.array else ("pv",)

    @property
    def _is_fed(self) -> bool:
        arrays = [self.array] if self.array else self.deck.all(Photovoltaics)
        return self.settings.enabled and any(array.settings.enabled for array in arrays)

    def notes(self) -> Sequence[str]:
        idle = self.settings.enabled and not self.deck.all(Photovoltaics)
        return [f'Only PV charges {self.name}. Add a table with type = "pv".'] * idle

    def parameters(self) -> Parameters:
        settings = self.settings
        capacity_j = settings.capacity_kwh / KWH_PER_J
        return Parameters(
            capacity_j=capacity_j,
            empty_j=capacity_j * (1 - settings.depth_of_discharge) if settings.enabled else 0.0,
            step_j=settings.power_w * self.step_s if settings.enabled else 0.0,
            charge_efficiency=settings.charge_efficiency,
        )

    def initial_state(self) -> Record:
        return State(charge_j=self.parameters().empty_j)

    def commands(self) -> Sequence[Command]:
        block_s = HOUR_S if not self.dormant and self._is_fed else 0
        return [
            Command(f"battery_{way}", f"Battery may {way}", usual=1, block_s=block_s, levels=OFF_ON)
            for way in ("charge", "discharge")
            if not self.governed
        ]

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.STORE
        bus, array, command = self.bus, self.array, self.command
        may = (1.0, 1.0) if self.governed else (command.battery_charge, command.battery_discharge)
        if array is None:
            bus.pv_spare_j, bus.open_j, loss_j = step.call(
                on_ac, self.p, self.state, bus.pv_spare_j, bus.open_j, *may, self.ledger
            )
            bus.losses_j.append(loss_j)
            return
        to_load_j = bus.pv_to_load_j
        if len(bus.arrays) > 1:  # all arrays serve the loads in proportion to their power
            to_load_j = step.let(to_load_j * array.ac_j / greatest(bus.pv_j, _NOTHING_J))
        spare_j, bus.open_j, loss_j = step.call(
            on_dc, self.p, self.state, array.p, array.dc_w, to_load_j, bus.open_j, *may, self.ledger
        )
        others_j = greatest(bus.pv_spare_j - (array.ac_j - to_load_j), 0.0)
        bus.pv_spare_j = step.let(others_j + spare_j) if len(bus.arrays) > 1 else spare_j
        bus.losses_j[bus.arrays.index(array)] = loss_j

    def readings(self) -> Sequence[Reading]:
        def state_of_charge(view: View) -> Floats:
            return view.state(self)["charge_j"] / view.p(self)["capacity_j"]

        return [Reading("battery_soc", "Battery state of charge", state_of_charge, unit="%")]

    def stored_kwh(self, view: View) -> Floats:
        return view.state(self)["charge_j"] * KWH_PER_J

    def stored(self) -> Mapping[str, float]:
        """Return the change of its charge, as weights on its flows."""
        inverter = self.array.settings.inverter_efficiency if self.array else 1
        return {
            f"{self.name}.in_kwh": self.settings.charge_efficiency,
            f"{self.name}.out_kwh": -1 / inverter,
        }
