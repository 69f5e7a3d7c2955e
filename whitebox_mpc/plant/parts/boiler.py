"""A modulating condensing gas boiler with a fixed flow."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import model_validator

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.declarations import RED, SELF, Flow, World
from whitebox_mpc.plant.parts.hydraulics import Demand
from whitebox_mpc.plant.parts.source import Source, SourceSettings
from whitebox_mpc.plant.parts.tank import BOILER_RESERVE, Tank
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Ref, Stage, Step, Value
from whitebox_mpc.scenario.base import number, option, with_values
from whitebox_mpc.scenario.certificate import flow_kg_h
from whitebox_mpc.scenario.tables import Table
from whitebox_mpc.units import HOUR_S, KWH_PER_J, WATER_J_KGK, Floats

GAS_SETTINGS = ("prices.gas_eur_kwh", "emissions.gas_g_kwh")
#: Its flow is sized for this spread, and its limiter opens at this supply (both assumed).
_SPREAD_K, _HOTTEST_C = 20.0, 90.0
#: Where one of its two heights is not given.
_INLET, _OUTLET = 0.85, 0.41
_OWN_THERMOSTATS = (
    "supply_c",
    "deadband_k",
    "hot_water_c",
    "hot_water_sensor_height",
    "heating_c",
    "heating_sensor_height",
)


class BoilerSettings(SourceSettings):
    """Condensing gas boiler. Gas is counted by its lower heating value.

    The keys from `supply_c` on are those of the thesis' boiler control.
    """

    inlet_height: float | None = number(
        None, 0, 1, "Where water enters the tank; by default the tank's thermostats choose"
    )
    outlet_height: float | None = number(None, 0, 1, "Where water leaves the tank")
    lance: bool = option(True, "Release water there at the level of its own temperature")
    power_w: float = number(7000.0, 500, 1e6, "Greatest heat output")
    flow_kg_h: float = number(200.0, 20, 50_000, "Flow while it burns")
    turndown: float = number(0.10, 0.01, 1, "Least output, as a share of the greatest")
    efficiency: float = number(0.85, 0.3, 1, "Without condensation")
    condensing_gain: float = number(0.09, 0, 0.11, "Added at full condensation (assumed)")
    dew_point_c: float = number(55.0, 30, 70, "Condensation starts below this return (assumed)")
    full_condensation_c: float = number(25.0, 0, 60, "and is complete at this return (assumed)")
    supply_c: float = number(65.0, 30, 90, "Outlet set point under the fixed controllers")
    deadband_k: float = number(3.0, 0.1, 15, "The thermostats switch this far from their set point")
    hot_water_c: float = number(60.0, 30, 85, "Set point of the hot-water zone")
    hot_water_sensor_height: float = number(0.65, 0, 1, "Its sensor")
    heating_c: float = number(40.0, 20, 85, "Set point of the heating zone under `status-quo`")
    heating_sensor_height: float = number(0.50, 0, 1, "Its sensor")

    @property
    def heights(self) -> tuple[float, float]:
        return (
            _INLET if self.inlet_height is None else self.inlet_height,
            _OUTLET if self.outlet_height is None else self.outlet_height,
        )

    @property
    def typical_efficiency(self) -> float:
        return self.efficiency + self.condensing_gain / 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        tank.check_heights(*self.heights)
        self.require_order("full_condensation_c", "dew_point_c", strict=True)
        return self


class Boiler(Record):
    step_s: float
    power_w: float
    turndown: float
    step_kg: float
    flow_w_k: float
    efficiency: float
    condensing_gain: float
    dew_point_c: float
    condensing_range_k: float
    port: tank.Port


class Ledger(Record):
    heat_kwh: Annotated[
        float,
        Flow(
            "boiler_heat_kwh",
            "Boiler heat",
            RED,
            source=SELF,
            sink="stores",
            power="boiler_w",
            weight="primary",
        ),
    ]
    gas_kwh: Annotated[
        float,
        Flow(
            "boiler_gas_kwh",
            "Boiler gas",
            source=World.GAS,
            sink=SELF,
            counts_to="gas_kwh",
            follows="boiler_heat_kwh",
        ),
    ]


def build(settings: BoilerSettings, nodes: int, step_s: float) -> Boiler:
    flow_kg_s = settings.flow_kg_h / HOUR_S
    return Boiler(
        step_s=step_s,
        power_w=settings.power_w,
        turndown=settings.turndown,
        step_kg=flow_kg_s * step_s,
        flow_w_k=flow_kg_s * WATER_J_KGK,
        efficiency=settings.efficiency,
        condensing_gain=settings.condensing_gain,
        dew_point_c=settings.dew_point_c,
        condensing_range_k=settings.dew_point_c - settings.full_condensation_c,
        port=tank.port(nodes, *settings.heights, settings.lance),
    )


@kernel
def _efficiency(p: Boiler, return_c: float) -> float:
    condensing = min(max((p.dew_point_c - return_c) / p.condensing_range_k, 0.0), 1.0)
    return p.efficiency + p.condensing_gain * condensing


@kernel
def follow(
    p: Boiler, store: tank.Tank, port: tank.Port, nodes: Floats, measured_w: float, is_gas: bool
) -> tuple[float, float]:
    """Burn at a measured heat or gas input. Return the heat and the gas, both in J."""
    efficiency = _efficiency(p, tank.mean_outflow_c(store, port, nodes, p.step_kg))
    wanted_j = measured_w * p.step_s * (efficiency if is_gas else 1.0)
    heat_j = tank.pour(store, port, nodes, wanted_j, p.step_kg, 0.0)
    return heat_j, heat_j / efficiency


@kernel
def burn_at(
    p: Boiler,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    supply_c: float,
    cap: float,
    urgent: bool,
) -> tuple[float, float]:
    """Heat towards `supply_c` with at most the share `cap` of full power.

    Return the heat and the gas, both in J. The burner cannot go below its turndown: it stays
    off under a lower cap, and overshoots a set point that needs less. If `urgent`, the flow
    is throttled so that the outlet reaches the set point even from a cold return.
    """
    if cap < p.turndown:
        return 0.0, 0.0
    return_c = tank.mean_outflow_c(store, port, nodes, p.step_kg)
    if return_c >= supply_c:
        return 0.0, 0.0
    needed_w = p.flow_w_k * (supply_c - return_c)
    power_w = min(max(needed_w, p.turndown * p.power_w), cap * p.power_w)
    outlet_c = min(return_c + power_w / p.flow_w_k, tank.BOILING_C)
    if urgent:
        outlet_c = max(outlet_c, supply_c)
    heat_j = tank.exchange(store, port, nodes, outlet_c, power_w * p.step_s, p.step_kg)
    return heat_j, heat_j / _efficiency(p, return_c)


@kernel
def burn(
    p: Boiler, store: tank.Tank, nodes: Floats, supply_c: float, cap: float, urgent: bool
) -> tuple[float, float]:
    """The same through its own port."""
    return burn_at(p, store, p.port, nodes, supply_c, cap, urgent)


@kernel
def answer(p: Boiler, modulation: float, least_supply_c: float) -> tuple[float, float, bool]:
    """Turn a thermostat's order into the last three arguments of `burn`."""
    cap = max(modulation, p.turndown) if modulation > 0 else 0.0
    return (least_supply_c if least_supply_c > 0 else _HOTTEST_C), cap, least_supply_c > 0


class GasBoiler(Source[BoilerSettings]):
    type_name, table, title = "boiler", "boiler", "Boiler"
    Settings, Ledger = BoilerSettings, Ledger
    uses, channel, drivable = GAS_SETTINGS, "boiler_modulation", ("heat_kwh", "gas_kwh")
    #: In the step. A controller that governs it sets the last three arguments of `burn`.
    firing: tuple[Value, Value, Value]
    heat_j: Ref

    @classmethod
    def defaults(cls, house: Table, given: Table) -> Table:
        sizes = super().defaults(house, given)
        power_w: Any = {**sizes, **given}.get("power_w", BoilerSettings().power_w)
        if type(power_w) in (int, float) and 500 <= power_w <= 1e6:
            sizes["flow_kg_h"] = flow_kg_h(power_w, _SPREAD_K)
        return sizes

    @classmethod
    def sized_for(cls, load_w: float, heating: Table) -> Table:
        """Never below the usual size, which the hot water needs."""
        usual = BoilerSettings()
        power_w = max(round(BOILER_RESERVE * load_w, -2), usual.power_w)
        return {
            "power_w": power_w,
            "flow_kg_h": flow_kg_h(power_w, _SPREAD_K),
            "heating_c": max(heating["max_supply_c"] + usual.deadband_k, usual.heating_c),
        }

    @property
    def rated_w(self) -> float:
        return self.settings.power_w

    @property
    def least_modulation(self) -> float:
        return self.settings.turndown

    @property
    def _own_port(self) -> Tank | None:
        """Return the tank on which it has pipes of its own."""
        given = (self.settings.inlet_height, self.settings.outlet_height) != (None, None)
        store = self.stores[-1]
        return store if isinstance(store, Tank) and (given or self.governed) else None

    def complete(self) -> None:
        if not self.governed:  # else the controller has the thermostats
            super().complete()

    def check(self) -> None:
        super().check()
        for demand in () if self.governed else self.demands:
            if demand.store is self._own_port and demand.sensor_height < self.settings.heights[1]:
                self.refuse(
                    f"its heat would never reach the sensor at {demand.sensor_height:.2g}. Set it "
                    "below that.",
                    "outlet_height",
                )

    def unused(self) -> Sequence[str]:
        in_a_circuit = ("flow_kg_h", "inlet_height", "outlet_height", "lance")
        has_no_tank = self.direct_emitter is not None
        return () if self.governed else _OWN_THERMOSTATS + in_a_circuit * has_no_tank

    def refill(self, import_eur_kwh: float) -> Mapping[str, float]:
        return {"boiler_heat_kwh": 1, "boiler_gas_kwh": 1 / self.settings.typical_efficiency}

    def parameters(self) -> Boiler:
        store, settings = self._own_port, self.settings
        if self.direct_emitter:  # the circuit's pump sets the flow
            settings = with_values(
                settings, {"flow_kg_h": self.direct_emitter.settings.max_flow_kg_h}
            )
        return build(settings, store.settings.nodes if store else 2, self.step_s)

    def learnable(self, driven: str | None) -> Mapping[str, float]:
        return {"efficiency": 0.2}

    def port_for(self, demand: Demand[Any]) -> Ref:
        return self.p.port if demand.store is self._own_port else demand.port

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.FIRE
        if self.governed:
            where: list[Value] = [self.stores[-1].vessel, self.p.port, self.stores[-1].nodes]
        else:
            *where, modulation, supply_c = self.charge(step, self.p.turndown)
            self.firing = step.call(answer, self.p, modulation, supply_c)
        self.heat_j, gas_j = self.measured_or(
            step,
            lambda power_w: step.call(follow, self.p, *where, power_w, "gas_kwh" in self.measured),
            lambda: step.call(burn_at, self.p, *where, *self.firing),
        )
        step.book(self.ledger.heat_kwh, self.heat_j * KWH_PER_J)
        step.book(self.ledger.gas_kwh, gas_j * KWH_PER_J)
