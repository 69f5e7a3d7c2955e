"""A solid-oxide fuel cell: a ramp, an efficiency curve and heat recovery into a tank."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from whitebox_mpc.plant.equipment.boiler import GAS_SETTINGS
from whitebox_mpc.plant.equipment.bus import Bus
from whitebox_mpc.plant.equipment.fuel_cell.account import FuelCellAccount
from whitebox_mpc.plant.equipment.fuel_cell.physics import (
    Parameters,
    State,
    build,
    gas_w,
    ramp,
    recover_heat,
)
from whitebox_mpc.plant.equipment.fuel_cell.settings import FuelCellSettings
from whitebox_mpc.plant.equipment.tank import Tank
from whitebox_mpc.plant.interface import (
    SELF, Command, Flow, Nameplate, Part, Record, Stage, Stages, Step, Tunable, World, colours,
)  # fmt: skip
from whitebox_mpc.units import HOUR_S, KILO, KWH_PER_J


class Ledger(Record):
    electricity_kwh: Annotated[
        float,
        Flow(
            "fuel_cell_kwh",
            "Fuel-cell electricity",
            colours.INDIGO,
            source=SELF,
            sink="bus",
            power="fuel_cell_w",
            weight="given",
        ),
    ]
    heat_kwh: Annotated[
        float,
        Flow(
            "fuel_cell_heat_kwh",
            "Fuel-cell heat",
            colours.INDIGO,
            source=SELF,
            sink="store",
            weight="given",
        ),
    ]
    gas_kwh: Annotated[
        float,
        Flow(
            "fuel_cell_gas_kwh", "Fuel-cell gas", source=World.GAS, sink=SELF, counts_to="gas_kwh"
        ),
    ]


class FuelCell(Part[FuelCellSettings]):
    """A plan chooses among its set points."""

    type_name, table, title = "fuel-cell", "fuel_cell", "Fuel cell"
    Settings, State, Ledger = FuelCellSettings, State, Ledger
    uses, idles = GAS_SETTINGS, True

    def connect(self) -> None:
        self.store, self.bus = Tank.of(self), self.deck.the(Bus)
        self.store.free_sources += [self] * self.settings.enabled
        self.bus.fuel_cells.append(self)
        self.deck.the(FuelCellAccount)

    @property
    def _usual_w(self) -> float:
        return self.settings.rule_based_w if self.settings.enabled else 0.0

    def parameters(self) -> Parameters:
        return build(self.settings, self.store.settings.nodes, self.step_s)

    def initial_state(self) -> Record:
        return State(power_w=self._usual_w)

    def commands(self) -> Sequence[Command]:
        block_s, levels = 3 * HOUR_S * self.settings.enabled, self.settings.set_points_w
        label = "Fuel-cell set point"
        return [Command("fuel_cell_w", label, usual=self._usual_w, block_s=block_s, levels=levels)]

    def tunable(self) -> Sequence[Tunable]:
        outputs_w = self.settings.set_points_w if self.settings.enabled else ()
        return [Tunable("rule_based_w", "Fuel cell: output", outputs_w)]

    def wire(self, step: Step) -> Stages:
        yield Stage.GENERATE
        power_w = step.call(ramp, self.p, self.state, self.command.fuel_cell_w)
        made_j = step.let(power_w * self.p.step_s)
        self.bus.fuel_cells_j.append(made_j)
        yield Stage.FIRE
        heat_j = step.call(recover_heat, self.p, self.store.vessel, self.store.nodes, power_w)
        step.book(self.ledger.electricity_kwh, made_j * KWH_PER_J)
        step.book(self.ledger.heat_kwh, heat_j * KWH_PER_J)
        step.book(
            self.ledger.gas_kwh, step.call(gas_w, self.p, power_w) * self.p.step_s * KWH_PER_J
        )

    def identities(self) -> Sequence[Mapping[str, float]]:
        uses = ("fuel_cell_to_load_kwh", "power_to_heat_fuel_cell_kwh", "grid_export_fuel_cell_kwh")
        return [{"fuel_cell_kwh": -1.0} | dict.fromkeys(uses, 1.0)]

    def nameplate(self) -> Nameplate:
        return Nameplate(size=(max(self.settings.set_points_w) / KILO, "kW"))
