"""Where the heat pumps' electricity came from, and what it cost."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from whitebox_mpc.plant.equipment.bus import Bus
from whitebox_mpc.plant.interface import (
    Flow, Label, Part, Record, Stage, Stages, Step, System, colours, kernel, total,
)  # fmt: skip
from whitebox_mpc.units import KWH_PER_J


class Parameters(Record):
    step_s: float
    own_use_eur_kwh: float
    battery_eur_kwh: float
    #: What goes into a battery for each kWh that it gives.
    charge_per_discharge: float
    #: If a battery may buy, what it gives is not known to be PV, and counts as import.
    batteries_buy: bool


class Ledger(Record):
    pv_kwh: Annotated[
        float, Flow("pv_to_heat_pump_kwh", "PV to heat pumps", follows="pv_to_load_kwh")
    ]
    cost_eur: Annotated[
        float,
        Flow(
            "heat_pump_cost_eur",
            "Heat-pump cost",
            note="Heat-pump cost is their import, and their own PV at what it costs and would "
            "have earned.",
        ),
    ]


@kernel
def attribute(
    p: Parameters,
    now: Any,
    heat_pumps_j: float,
    heaters_j: float,
    pv_j: float,
    fuel_cells_j: float,
    import_j: float,
    ledger: Ledger,
) -> None:
    """`pv_j` and `fuel_cells_j` went to all loads. The last load is the first to buy."""
    beyond_household_j = max(pv_j + fuel_cells_j - now.household_w * p.step_s, 0.0)
    own_j = min(beyond_household_j, heat_pumps_j)
    heaters_open_j = max(heaters_j - (beyond_household_j - own_j), 0.0)
    bought_j = min(max(import_j - heaters_open_j, 0.0), heat_pumps_j - own_j)
    stored_j = heat_pumps_j - own_j - bought_j
    pv_share = pv_j / (pv_j + fuel_cells_j) if fuel_cells_j > 0 else 1.0
    ledger.pv_kwh += own_j * pv_share * KWH_PER_J
    if p.batteries_buy:
        bought_j, stored_j = bought_j + stored_j, 0.0
    ledger.cost_eur += KWH_PER_J * (
        bought_j * now.import_eur_kwh
        + own_j * (now.export_eur_kwh + pv_share * p.own_use_eur_kwh)
        + stored_j * (now.export_eur_kwh * p.charge_per_discharge + p.battery_eur_kwh)
    )


class HeatPumpWear(Part[None]):
    """It labels the price of the starts, in a plant that has one."""

    table = "heat_pump_wear"
    labels: ClassVar[Mapping[str, Label]] = {
        "heat_pump_wear_eur": Label(
            "Heat-pump wear", "EUR", note="The cost includes a price for the heat pump's starts."
        )
    }


class HeatPumpAccount(Part[None]):
    table, Ledger = "heat_pump_account", Ledger
    labels: ClassVar[Mapping[str, Label]] = {
        "heat_pump_electricity_kwh": Label("Heat-pump electricity", "kWh", colours.ORANGE)
    }

    def parameters(self) -> Parameters:
        grid, batteries = self.scenario.grid, self.deck.the(Bus).batteries
        cells = batteries[0].settings if batteries else None
        return Parameters(
            step_s=self.step_s,
            own_use_eur_kwh=grid.own_use_eur_kwh,
            battery_eur_kwh=grid.own_use_eur_kwh * grid.battery_price_factor,
            charge_per_discharge=1 / cells.charge_efficiency / cells.discharge_efficiency
            if cells
            else 1,
            batteries_buy=any(battery.settings.charge_from_grid for battery in batteries),
        )

    def wire(self, step: Step) -> Stages:
        yield Stage.BOOK
        on = self.deck.the(Bus)
        step.call(
            attribute,
            self.p,
            on.now,
            total(on.heat_pumps_j),
            total(on.other_loads_j),
            on.pv_to_load_j,
            on.fuel_cells_to_load_j if on.fuel_cells else 0.0,
            on.open_j - on.late_import_j,
            self.ledger,
        )

    def amend(self, system: System) -> System:
        """Without a household, all import is theirs."""
        if self.scenario.household.annual_kwh or self.scenario.household.file:
            return system
        follows = {**system.year_rules.proportional, "heat_pump_cost_eur": "grid_import_kwh"}
        return replace(system, year_rules=replace(system.year_rules, proportional=follows))
