"""A lithium-ion battery, on the bus or behind the inverter of a PV array."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from whitebox_mpc.plant.equipment.battery.physics import (
    Parameters,
    State,
    available_j,
    charge,
    discharge,
)
from whitebox_mpc.plant.equipment.battery.settings import BatterySettings
from whitebox_mpc.plant.equipment.battery.standby import Standby
from whitebox_mpc.plant.equipment.battery.trading import BatteryTrading
from whitebox_mpc.plant.equipment.bus import Bus, Market, ValuedStore
from whitebox_mpc.plant.equipment.pv import Photovoltaics
from whitebox_mpc.plant.interface import (
    BUS, OFF_ON, SELF, Command, Flow, Label, Range, Reading, Record, Ref, Stage, Stages, Step,
    StoredValue, Tunable, Value, View, colours, greatest, kernel, least, steps, total,
)  # fmt: skip
from whitebox_mpc.units import HOUR_S, KWH_PER_J, NO_LIMIT_W, Floats

_NOTHING_J = 1e-12
#: Its charge is worth this share of the way from the export price to the import price, in sunny
#: and in dark times (assumed). At either end, a plan would stop using it.
_WORTH_IN_THE_SUN, _WORTH_IN_THE_DARK = 0.4, 0.85


class Ledger(Record):
    in_kwh: Annotated[
        float,
        Flow(
            "battery_in_kwh",
            "Battery charge",
            colours.MINT,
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
            colours.GREEN,
            source=SELF,
            sink="bus",
            power="battery_discharge_w",
        ),
    ]


@kernel
def on_ac(
    p: Parameters, state: State, offered_j: float, wanted_j: float, ledger: Ledger
) -> tuple[float, float, float]:
    """Return the J that it takes, gives and loses."""
    if not (p.capacity_j or state.charge_j):
        return 0.0, 0.0, 0.0
    in_j, out_j = charge(p, state, offered_j), discharge(p, state, wanted_j)
    ledger.in_kwh += in_j * KWH_PER_J
    ledger.out_kwh += out_j * KWH_PER_J
    return in_j, out_j, in_j * (1 - p.charge_efficiency) + out_j * p.discharge_loss


@kernel
def on_dc(
    p: Parameters,
    state: State,
    array: Any,
    dc_w: float,
    to_load_j: float,
    wanted_j: float,
    passed_on_j: float,
    ledger: Ledger,
) -> tuple[float, float, float, float]:
    """Return the J that it takes and gives, that the array has spare, and all that both lose.

    `to_load_j` is what their inverter already gives to the loads. Of the array's surplus, it
    leaves `passed_on_j` to the bus.
    """
    efficiency, dc_j = array.inverter_efficiency, dc_w * array.step_s
    inverter_free_j = max(array.inverter_w * array.step_s - to_load_j, 0.0)
    wanted_j = min(wanted_j, inverter_free_j)
    per_efficiency = 1 / efficiency
    wanted_dc_j = wanted_j * per_efficiency
    given_dc_j = discharge(p, state, wanted_dc_j)
    # Exactly the wanted amount when the battery gave it all, so that no rounding is imported.
    out_j = wanted_j - (wanted_dc_j - given_dc_j) * efficiency if given_dc_j > 0 else 0.0
    spare_dc_j = max(dc_j - to_load_j * per_efficiency, 0.0)
    in_j = charge(p, state, spare_dc_j - passed_on_j * per_efficiency)
    convertible_j = (spare_dc_j - in_j) * efficiency
    spare_j = min(convertible_j, inverter_free_j - out_j)
    ledger.in_kwh += in_j * KWH_PER_J
    ledger.out_kwh += out_j * KWH_PER_J
    inverter_loss_j = (to_load_j + out_j + convertible_j) * (per_efficiency - 1)
    cells_loss_j = in_j * (1 - p.charge_efficiency) + given_dc_j * p.discharge_loss
    return in_j, out_j, spare_j, inverter_loss_j + cells_loss_j + convertible_j - spare_j


class Battery(ValuedStore[BatterySettings]):
    """A plan may hold back its charging and its discharging."""

    type_name, table, title = "battery", "battery", "Battery"
    Settings, State, Ledger = BatterySettings, State, Ledger
    balance, idles = BUS, True
    labels: ClassVar[Mapping[str, Label]] = {
        "battery_wear_eur": Label(
            "Battery wear", "EUR", note="The cost includes the battery's wear."
        )
    }
    array: Photovoltaics | None = None
    trading: BatteryTrading | None = None
    #: In the step, from the stage `STORE` on: what it took and gave, and what more could pass.
    in_j: Ref
    out_j: Ref
    inverter_free_j: Value = NO_LIMIT_W

    def connect(self) -> None:
        self.bus, settings = self.deck.the(Bus), self.settings
        if settings.coupling == "dc":
            self.array = self.deck.find(self, "pv", Photovoltaics)
            self.priority = -1  # it comes first to its own array's power
            for other in (one for one in self.bus.batteries if one.array is self.array):
                self.refuse(f'{other.name} is behind that inverter already. Set coupling = "ac".')
        self.bus.batteries.append(self)
        if settings.enabled and (settings.charge_from_grid or settings.export_to_grid):
            self.trading = BatteryTrading.add_to(self)
        if settings.enabled and settings.standby_w:
            self.deck.add(Standby(f"{self.name}_standby", settings.standby_w, self.deck, self.key))

    def unused(self) -> Sequence[str]:
        return () if self.array else ("pv",)

    @property
    def _has_pv(self) -> bool:
        arrays = [self.array] if self.array else self.deck.all(Photovoltaics)
        return self.settings.enabled and any(array.settings.enabled for array in arrays)

    @property
    def _is_commanded(self) -> bool:
        """A supervisor leaves its battery alone, but not one that can do more."""
        return not self.supervised or bool(self.trading) or self.settings.stores_clipped_pv

    def notes(self) -> Sequence[str]:
        settings = self.settings
        idle = settings.enabled and not (self.deck.all(Photovoltaics) or settings.charge_from_grid)
        remedy = f'Add a table with type = "pv", or set {self.key}.charge_from_grid = true.'
        sells = settings.enabled and settings.export_to_grid
        is_shut_in = sells and not self.bus.parameters().most_export_w
        shut_in = (
            f"{self.name} cannot sell, as grid.feed_in_limit is a share of the PV's peak power. "
            "Set that to 1."
        )
        return [f"Only PV charges {self.name}. {remedy}"] * idle + [shut_in] * is_shut_in

    def parameters(self) -> Parameters:
        settings = self.settings
        capacity_j = settings.capacity_kwh / KWH_PER_J
        return Parameters(
            capacity_j=capacity_j,
            empty_j=capacity_j * (1 - settings.depth_of_discharge) if settings.enabled else 0.0,
            step_j=settings.power_w * self.step_s if settings.enabled else 0.0,
            charge_efficiency=settings.charge_efficiency,
            discharge_efficiency=settings.discharge_efficiency,
            discharge_loss=1 / settings.discharge_efficiency - 1,
        )

    def initial_state(self) -> Record:
        return State(charge_j=self.parameters().empty_j)

    def tunable(self) -> Sequence[Tunable]:
        settings, shares = self.settings, steps(0, 1, 0.1)
        buying = [Tunable("rule_buys_to", "Battery: charge from the grid up to", shares)]
        selling = [Tunable("rule_sells_to", "Battery: sell down to", shares)]
        dials = buying * settings.charge_from_grid + selling * settings.export_to_grid
        return dials if self.trading else ()

    def commands(self) -> Sequence[Command]:
        has_pv = not self.dormant and self._has_pv
        is_used = {"charge": has_pv, "discharge": has_pv or bool(self.trading)}
        return [
            Command(
                f"battery_{way}", f"Battery may {way}", usual=1, block_s=HOUR_S * on, levels=OFF_ON
            )
            for way, on in is_used.items()
            if self._is_commanded
        ]

    @property
    def inverter_efficiency(self) -> Value:
        return self.array.p.inverter_efficiency if self.array else 1.0

    def available_j(self, step: Step) -> Value:
        """Return what it could give in this step, before anything else is known of that."""
        cells_j = greatest(step.call(available_j, self.p, self.state), 0.0)
        if (array := self.array) is None:
            return cells_j
        if array.is_cooled:
            return 0.0
        free_w = array.p.inverter_w - array.ac_w(step, self.bus.pv_share)
        return least(cells_j * self.inverter_efficiency, free_w * array.p.step_s)

    def _wanted_j(self, step: Step) -> Value:
        """It rests while another buys. Where the import would pass a limit, it is not held back."""
        bus, wanted_j = self.bus, self.bus.open_j
        traders = (one.trading for one in bus.batteries if one.trading and one is not self)
        buyers = [one for one in traders if one.battery.settings.charge_from_grid]
        if not (self._is_commanded or buyers):
            return wanted_j
        if self._is_commanded:
            wanted_j *= self.command.battery_discharge
        for buyer in buyers:
            wanted_j = step.choose(buyer.is_about_to_buy(step), 0.0, wanted_j)
        if self.trading:
            above_j = (self.state.charge_j - self.trading.aim_j) * self.p.discharge_efficiency
            wanted_j = least(wanted_j, above_j * self.inverter_efficiency)
        beyond_j = (bus.open_j + total(bus.due_j) - most_j for most_j in bus.most_imports_j)
        return greatest(wanted_j, *(least(each_j, bus.open_j) for each_j in beyond_j))

    def _passed_on_j(self, step: Step, inverter_free_j: Value) -> Value:
        """Return the surplus that it leaves to the bus."""
        if not self._is_commanded:
            return 0.0
        most_j: Value = NO_LIMIT_W
        if self.settings.stores_clipped_pv:
            most_j = least(self.bus.most_export_w * self.bus.p.step_s, inverter_free_j)
        # Fast math would add and subtract `most_j`, and lose the last digits of the surplus.
        held_back = 1 - self.command.battery_charge
        return step.choose(held_back > 0.0, held_back * most_j, 0.0)

    def wire(self, step: Step) -> Stages:
        yield Stage.STORE
        if self.array:
            self._wire_behind(self.array, step)
        else:
            offered_j = self.bus.pv_spare_j - self._passed_on_j(step, NO_LIMIT_W)
            self.in_j, self.out_j, loss_j = step.call(
                on_ac, self.p, self.state, offered_j, self._wanted_j(step), self.ledger
            )
            self.bus.pv_spare_j = step.let(self.bus.pv_spare_j - self.in_j)
            self.bus.losses_j.append(loss_j)
        self.bus.open_j = step.let(self.bus.open_j - self.out_j)

    def _wire_behind(self, array: Photovoltaics, step: Step) -> None:
        bus = self.bus
        to_load_j = bus.pv_to_load_j
        if len(bus.arrays) > 1:  # all arrays serve the loads in proportion to their power
            to_load_j = step.let(to_load_j * array.ac_j / greatest(bus.pv_j, _NOTHING_J))
        free_j = array.p.inverter_w * array.p.step_s - to_load_j
        asked = to_load_j, self._wanted_j(step), self._passed_on_j(step, free_j)
        self.in_j, self.out_j, spare_j, loss_j = step.call(
            on_dc, self.p, self.state, array.p, array.dc_w, *asked, self.ledger
        )
        self.inverter_free_j = greatest(free_j - self.out_j - spare_j, 0.0)
        others_j = greatest(bus.pv_spare_j - (array.ac_j - to_load_j), 0.0)
        bus.pv_spare_j = step.let(others_j + spare_j) if len(bus.arrays) > 1 else spare_j
        bus.losses_j[bus.arrays.index(array)] = loss_j

    def readings(self) -> Sequence[Reading]:
        def state_of_charge(view: View) -> Floats:
            return view.state(self)["charge_j"] / view.p(self)["capacity_j"]

        label, span = (
            "Battery state of charge",
            Range.of_charge(1 - self.settings.depth_of_discharge),
        )
        return [
            Reading(
                "battery_soc",
                label,
                state_of_charge,
                unit="%",
                range=span,
                charge="charge_j",
                is_required=self.enabled,
            )
        ]

    def stored_kwh(self, view: View) -> Floats:
        return view.state(self)["charge_j"] * KWH_PER_J

    @property
    def usable_kwh(self) -> float:
        settings = self.settings
        return settings.capacity_kwh * settings.depth_of_discharge * settings.enabled

    @property
    def _inverter(self) -> float:
        return self.array.settings.inverter_efficiency if self.array else 1.0

    @property
    def given_share(self) -> float:
        return self.settings.discharge_efficiency * self._inverter

    @property
    def round_trip(self) -> float:
        """From the bus back to the bus."""
        return self._inverter * self.settings.charge_efficiency * self.given_share

    def stored(self) -> Mapping[str, float]:
        """Return the change of its charge, as weights on its flows."""
        return {
            f"{self.name}.in_kwh": self.settings.charge_efficiency,
            f"{self.name}.out_kwh": -1 / self.given_share,
        }

    def sums(self) -> Mapping[str, Mapping[str, float]]:
        if not self.settings.wear_eur_kwh:
            return {}
        wear = {f"{self.name}.out_kwh": self.settings.wear_eur_kwh}
        return {"battery_wear_eur": wear, "cost_eur": wear}

    def stored_value(self, market: Market) -> StoredValue | None:
        """A kWh more in it is as if it had given less, and the grid had given that."""
        settings, grid, given = self.settings, self.scenario.grid, self.given_share
        if not settings.enabled:
            return None
        way = _WORTH_IN_THE_DARK - _WORTH_IN_THE_SUN
        way = _WORTH_IN_THE_SUN + way * market.bought(market.deficit_w)
        levy_eur_kwh = grid.own_use_eur_kwh * grid.battery_price_factor
        saved = max(market.usual_eur_kwh - settings.wear_eur_kwh - levy_eur_kwh, 1e-9)
        own = min(max(market.export_eur_kwh / self.round_trip / saved, 0.0), _WORTH_IN_THE_DARK)
        share = own + (1 - own) * way
        if settings.charge_from_grid:
            share = min(share, market.cheap_eur_kwh / self.round_trip / saved)
        refill = {"battery_out_kwh": -given, "electric_loss_kwh": given - 1}
        return StoredValue(share, refill | market.buying(given))
