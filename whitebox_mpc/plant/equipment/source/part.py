"""What heat pumps, boilers and heaters share: where they heat, and who tells them to."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from whitebox_mpc.plant.equipment.emitter import Emitter
from whitebox_mpc.plant.equipment.hydraulics import Demand, HeatRequest, HeatSource
from whitebox_mpc.plant.equipment.source.backup import Backup, stand_in
from whitebox_mpc.plant.equipment.source.settings import SourceSettings
from whitebox_mpc.plant.equipment.tank import BufferThermostat, HotWaterThermostat, Tank
from whitebox_mpc.plant.interface import Command, Ref, Step, Value, greatest, kernel
from whitebox_mpc.units import HOUR_S

S = TypeVar("S", bound=SourceSettings)


class Charge(NamedTuple):
    """Where a source puts its heat in one step, and how much of it."""

    vessel: Value
    port: Value
    nodes: Value
    modulation: Value
    least_supply_c: Value


@kernel
def obeyed(command: float, least: float, is_full: bool) -> float:
    """Return the modulation that a plan asks for. Up to the `least`, it means off."""
    return min(command, 1.0) if not is_full and (command > least or command >= 1) else 0.0


def modulation_command(
    name: str, label: str, least: float, block_s: int, runs: str | None, units: int = 1
) -> Command:
    def executed(share: Any) -> Any:
        return share * np.logical_or(share * units > least, share * units >= 1)

    return Command(
        name,
        label,
        block_s=block_s,
        set_point=f"{name}_percent",
        scale=100,
        executed=executed,
        runs=runs,
    )


class Source(HeatSource[S]):
    """It answers the thermostats of its stores, hot water first. A plan may ask for more."""

    usual_priority = 2
    #: Whether a valve can send its water to a hot-water tank.
    diverts = True
    #: The name of its command.
    channel = "heat_modulation"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.priority = self.settings.priority or self.usual_priority
        self.delay_min, self.bivalence_c = self.settings.delay_min, self.settings.bivalence_c
        self.makes_hot_water = self.settings.makes_hot_water is not False
        self.may_stand_in = self.diverts and self.settings.makes_hot_water is None
        self.stores = []
        #: In the step. A controller that supervises it may answer a demand in its own way.
        self.requests: dict[Demand[Any], HeatRequest] = {}

    @cached_property
    def direct_emitter(self) -> Emitter | None:
        if self.settings.tank and self.settings.emitter:
            self.refuse("it has both tank and emitter. Keep one.")
        if self.settings.emitter:
            return self.deck.find(self, "emitter", Emitter)
        return (
            None if self.settings.tank or Tank.first_buffer(self.deck) else self.deck.first(Emitter)
        )

    def claims(self, store: Tank) -> bool:
        """Tell whether a hot-water tank is its own, and needs no other source."""
        return self.diverts and self.settings.tank == store.name

    def connect(self) -> None:
        """By its priority, it comes after the emitters, which have made their circuits by now."""
        own = self.direct_emitter.store if self.direct_emitter else Tank.of(self)
        if isinstance(own, Tank) and own.in_each_dwelling:
            self.refuse(f"'{own.name}' is heated by its booster alone. Name another tank.")
        if self.diverts and not (isinstance(own, Tank) and own.only_taps):
            dedicated = (t for t in self.deck.all(Tank) if t.only_taps and not t.in_each_dwelling)
            self.stores += [store for store in dedicated if self._serves(store)]
        self.stores.append(own)
        for store in self.stores:
            store.sources.append(self)

    def _serves(self, store: Tank) -> bool:
        if self.settings.makes_hot_water is not None:
            return self.settings.makes_hot_water
        sources = self.deck.all(Source)
        if any(source.claims(store) for source in sources):
            return False
        dedicated = {t.name for t in self.deck.all(Tank) if t.only_taps}
        able = [s for s in sources if s.diverts and s.makes_hot_water]
        able = [source for source in able if source.settings.tank not in dedicated]
        return self is min(able, key=lambda source: source.priority)

    def complete(self) -> None:
        for store in (store for store in self.stores if isinstance(store, Tank)):
            kept = {demand.is_hot_water for demand in store.demands}
            if store.taps and True not in kept and self.makes_hot_water:
                HotWaterThermostat.add_to(store)
            if False not in kept and not store.only_taps and (store.emitters or not store.taps):
                BufferThermostat.add_to(store)
        for demand in self.demands:
            if demand.in_order[0] is not self and not (demand.has_joined or self.supervised):
                Backup.add_to(demand)

    def check(self) -> None:
        if not (self.demands or self.supervised):
            self.refuse(
                "nothing would call for its heat. Remove makes_hot_water, or name another tank."
            )
        dedicated = [t.name for t in self.deck.all(Tank) if t.only_taps and not t.in_each_dwelling]
        has_taps = any(isinstance(s, Tank) and (s.taps or s.only_taps) for s in self.stores)
        if self.settings.makes_hot_water and dedicated and not has_taps:
            self.refuse(
                f'it heats only where it sits. Give it tank = "{dedicated[0]}", or remove this key '
                "and add another there.",
                "makes_hot_water",
            )

    @property
    def demands(self) -> list[Demand[Any]]:
        return [d for store in self.stores for d in store.demands if self in d.in_order]

    @property
    def least_modulation(self) -> float:
        """The least share of its capacity at which it runs."""
        return 0.0

    @property
    def takes_power(self) -> bool:
        return True

    @property
    def _is_planned(self) -> bool:
        """Hot water has a command of its own."""
        if self.supervised or self.dormant:
            return False
        return self.takes_power and not self.demands[-1].is_hot_water

    def commands(self) -> Sequence[Command]:
        label = f"{self.title} modulation"
        heat = next(
            (f"{self.name}.{f.total}" for f in self.flows.values() if f.sink == "stores"), None
        )
        return [
            modulation_command(self.channel, label, self.least_modulation, HOUR_S, heat)
        ] * self._is_planned

    def port_for(self, demand: Demand[Any]) -> Ref:
        return demand.port

    def charge(self, step: Step, least_modulation: Value = 0.0) -> Charge:
        """Return what it is to do in this step. `least_modulation` is from its parameters."""
        chosen: Charge | None = None
        left = stand_in(step, self) if self.may_stand_in and not self.supervised else {}
        for demand in reversed([*left, *self.demands]):
            request = left.get(demand) or self.requests.get(demand)
            modulation, supply_c = request or demand.request(step, self)
            if chosen is None and self._is_planned:
                command = getattr(self.command, self.channel)
                planned = step.call(obeyed, command, least_modulation, demand.is_full)
                modulation = greatest(modulation, planned)
            store, modulation = demand.store, step.let(modulation)
            charge = Charge(store.vessel, self.port_for(demand), store.nodes, modulation, supply_c)
            if chosen:
                called: Ref = modulation > 0.0
                pairs = zip(charge, chosen, strict=True)
                charge = Charge(*(a if a is b else step.choose(called, a, b) for a, b in pairs))
            chosen = charge
        assert chosen
        return chosen
