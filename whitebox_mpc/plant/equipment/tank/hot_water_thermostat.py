"""The thermostat of a hot-water tank, or of the top of a combi tank."""

from whitebox_mpc.plant.equipment.zone import clock_h
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from whitebox_mpc.plant.equipment.hydraulics import Demand
from whitebox_mpc.plant.equipment.tank import physics as tank
from whitebox_mpc.plant.equipment.tank.part import Tank
from whitebox_mpc.plant.equipment.tank.settings import CombiSettings, limits_for
from whitebox_mpc.plant.interface import (
    COLD_TAPS, OFF_ON, Command, Part, Record, Ref, Stage, Stages, Step, Tunable, Value, at, kernel,
    lanes, steps, timer,
)  # fmt: skip
from whitebox_mpc.units import HOUR_S, Floats

#: The supply is this much above the temperature at which charging ends, so that it does end.
SUPPLY_MARGIN_K = 1.0
#: A combi tank needs this share of its height above the heating's outlet.
_LEAST_SHARE = 0.1


class Parameters(Record):
    port: tank.Port
    sensor: tank.Sensor
    #: Halfway from there to the top: once the cold water is here, the taps are at risk.
    last_sensor: tank.Sensor
    min_c: float
    max_c: float
    deadband_k: float
    #: Where charging ends, without a boost and with one.
    ends_c: Annotated[Floats, 2]
    timer: timer.Parameters


class State(Record):
    call: float


@kernel
def wanted_supply_c(
    p: Parameters, state: State, nodes: Floats, boost: bool, clock_h: float
) -> float:
    """Run the thermostat. Return the supply temperature that it asks for, or zero."""
    return call_until(p, state, nodes, charged_c(p, boost, clock_h))


@kernel
def charged_c(p: Parameters, boost: bool, clock_h: float) -> float:
    """Return where charging ends."""
    return min(p.ends_c[at(boost)] + timer.raise_k(p.timer, clock_h), p.max_c)


@kernel
def call_until(p: Parameters, state: State, nodes: Floats, end_c: float) -> float:
    start_c = end_c if state.call else end_c - p.deadband_k
    if lanes.foreseen(tank.read(p.sensor, nodes) < start_c):
        state.call = 1.0
        return end_c + SUPPLY_MARGIN_K
    state.call = 0.0
    return 0.0


def boost_command(block_s: int) -> Command:
    return Command(
        "hot_water_boost", "Hot-water boost: 0 off, 1 on", block_s=block_s, levels=OFF_ON
    )


class HotWaterThermostat(Demand[CombiSettings]):
    type_name, table, title = "hot-water-thermostat", "combi", "Hot-water thermostat"
    Settings, State = CombiSettings, State
    is_hot_water = True
    store: Tank
    #: In the step. A controller that supervises it sets this.
    boost: Value
    sensor_c: Ref

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        #: They may raise its call, before the back-up and the sources see it.
        self.overrides: list[Callable[[Step], None]] = []

    @classmethod
    def add_to(cls, store: Tank) -> None:
        settings = CombiSettings(tank=store.name, **limits_for(store.scenario.hot_water.tap_c))
        name = f"{store.name}_hot_water_thermostat"
        store.deck.imply(cls(name, settings, store.deck, store.key))

    def connect(self) -> None:
        self.store = store = Tank.of(self)
        for other in (demand for demand in store.demands if demand.is_hot_water):
            self.refuse(f"'{store.name}' already has {other.key}. Set its keys, and remove this.")
        store.demands.insert(0, self)

    @property
    def _bottom(self) -> float:
        return 0.0 if self.store.only_taps else self.store.settings.heating_outlet_height

    @property
    def sensor_height(self) -> float:
        usual = self._bottom + (1 - self._bottom) / 3
        return usual if self.settings.sensor_height is None else self.settings.sensor_height

    def check(self) -> None:
        store = self.store
        if not (store.taps or store.only_taps):
            self.refuse(
                f"no taps draw on '{store.name}'. Set hot_water.tank = \"{store.name}\" and "
                "hot_water.annual_kwh, or remove this."
            )
        if self._bottom > 1 - _LEAST_SHARE:
            store.refuse(
                "a combi tank needs room for hot water above this. Set it to 0.6, or add a table "
                'with type = "hot-water-tank".',
                "heating_outlet_height",
            )
        if self.sensor_height < self._bottom:
            self.refuse(
                f"it must be above {self._bottom:g}, where the heating draws.", "sensor_height"
            )

    def check_supply(self, source: Part[Any], max_supply_c: float) -> None:
        if max_supply_c >= (needed_c := self.settings.max_c + SUPPLY_MARGIN_K):
            return
        limit, remedy = f"{self.key}.max_c", "Lower it"
        if self.key != self.name and not self.store.only_taps:
            limit = "The hot water"
            remedy = 'Add a table with type = "hot-water-thermostat" and a lower max_c'
        source.refuse(
            f"{limit} needs a supply of {needed_c:g} °C, or charging never ends. "
            f"{remedy}, or raise {source.key}.max_supply_c."
        )

    def parameters(self) -> Parameters:
        nodes = self.store.settings.nodes
        return Parameters.of(
            self.settings,
            port=tank.port(nodes, inlet_height=1, outlet_height=self._bottom),
            sensor=tank.sensor(nodes, self.sensor_height),
            last_sensor=tank.sensor(nodes, (self.sensor_height + 1) / 2),
            ends_c=np.array([self.settings.min_c + self.settings.deadband_k, self.settings.max_c]),
            timer=timer.Parameters.of(self.settings.timer),
        )

    def commands(self) -> Sequence[Command]:
        if self.supervised:
            return ()
        return [boost_command(HOUR_S if not self.dormant and self.in_order else 0)]

    def tunable(self) -> Sequence[Tunable]:
        """It is never set below the taps' temperature, unless it is so already."""
        settings = self.settings
        lowest_c = min(self.scenario.hot_water.tap_c, settings.min_c)
        return [
            Tunable(
                "min_c",
                "Hot water: charging starts below",
                steps(lowest_c, settings.max_c, 1),
                mends=COLD_TAPS,
            ),
            Tunable("deadband_k", "Hot water: deadband", steps(1, 8, 1)),
            *timer.tunable("Hot-water", steps(0, settings.max_c - lowest_c, 1)),
        ]

    def wire(self, step: Step) -> Stages:
        yield Stage.CALL
        boost = self.boost if self.supervised else self.command.hot_water_boost
        nodes, self.port = self.store.nodes, self.p.port
        self.least_supply_c = step.call(
            wanted_supply_c, self.p, self.state, nodes, boost > 0.0, clock_h(self)
        )
        self.modulation = step.let(self.state.call)
        self.sensor_c = step.call(tank.read, self.p.sensor, nodes)
        if self.has_joined:
            short_k = step.let(self.p.min_c - step.call(tank.read, self.p.last_sensor, nodes))
            self.is_short = (short_k > -self.p.deadband_k) & (self.modulation > 0.0)
            self.is_urgent = (short_k > 0.0) & self.is_short
        for override in self.overrides:
            override(step)
