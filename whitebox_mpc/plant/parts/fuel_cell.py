"""A solid-oxide fuel cell: a ramp, an efficiency curve and heat recovery into a tank."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.declarations import INDIGO, SELF, Command, Flow, World
from whitebox_mpc.plant.part import Part
from whitebox_mpc.plant.parts.boiler import GAS_SETTINGS
from whitebox_mpc.plant.parts.bus import Bus
from whitebox_mpc.plant.parts.origins import Origins
from whitebox_mpc.plant.parts.tank import tank_of
from whitebox_mpc.plant.records import Record, padded
from whitebox_mpc.plant.step import Stage, Step
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.units import HOUR_S, KWH_PER_J, WATER_J_KGK, Floats

MOST_CURVE_POINTS = 8


class FuelCellSettings(PartSettings):
    """Solid-oxide fuel cell. It never switches off."""

    tank: str | None = option(None, "The tank that it heats; by default the first")
    inlet_height: float = number(0.30, 0, 1, "Where water enters the tank")
    outlet_height: float = number(0.03, 0, 1, "Where water leaves the tank")
    lance: bool = option(True, "Release water at the level of its own temperature")
    set_points_w: tuple[Annotated[float, Field(gt=0, le=1e5)], ...] = Field(
        (500.0, 1000.0, 1500.0, 2000.0), min_length=2, description="What a plan may choose from"
    )
    rule_based_w: float = number(1500.0, 1, 1e5, "Output under rule-based control")
    ramp_w_min: float = number(50.0, 0.1, 1e5, "Fastest change of output")
    flow_kg_h: float = number(90.0, 5, 10_000, "Flow of the heat recovery")
    efficiency_curve: tuple[
        tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0.05, le=0.75)]], ...
    ] = Field(
        ((500.0, 0.36), (1500.0, 0.60), (2000.0, 0.57)),
        min_length=1,
        max_length=MOST_CURVE_POINTS,
        description="Pairs of W and electrical efficiency (assumed, but for 60 % at 1500 W)",
    )
    heat_model: Literal["ratio", "return-temperature"] = option(
        "ratio", "Heat as a fixed share of the electricity, or falling as the return warms"
    )
    heat_ratio: float = number(0.0887, 0, 3, "Heat per electricity under `ratio`")
    cold_return_heat_ratio: float = number(0.3, 0, 3, "The same up to `cold_return_c`")
    cold_return_c: float = number(30.0, 0, 90, "Under `return-temperature`, heat falls from here")
    no_heat_return_c: float = number(60.0, 10, 100, "and reaches zero here")

    @model_validator(mode="after")
    def _check(self) -> Self:
        tank.check_heights(self.inlet_height, self.outlet_height)
        self.require_order("cold_return_c", "no_heat_return_c", strict=True)
        curve_w = [power_w for power_w, _ in self.efficiency_curve]
        for name, powers_w in (("set_points_w", self.set_points_w), ("efficiency_curve", curve_w)):
            if any(low >= high for low, high in pairwise(powers_w)):
                raise ValueError(f"{name} must be in order of rising power")
        ratio = self.heat_ratio if self.heat_model == "ratio" else self.cold_return_heat_ratio
        if max(efficiency for _, efficiency in self.efficiency_curve) * (1 + ratio) > 1.11:
            raise ValueError("electricity and heat would exceed the gas; lower the heat ratio")
        return self


class Parameters(Record):
    step_s: float
    ramp_per_step_w: float
    curve_w: Annotated[Floats, MOST_CURVE_POINTS]
    curve_efficiency: Annotated[Floats, MOST_CURVE_POINTS]
    heat_ratio: float
    #: The ratio falls by `derating_per_k` of itself for each kelvin of return above this.
    cold_return_c: float
    derating_per_k: float
    step_kg: float
    flow_w_k: float
    port: tank.Port


class State(Record):
    power_w: float


class Ledger(Record):
    electricity_kwh: Annotated[
        float,
        Flow(
            "fuel_cell_kwh",
            "Fuel-cell electricity",
            INDIGO,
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
            INDIGO,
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


def build(settings: FuelCellSettings, nodes: int, step_s: float) -> Parameters:
    curve_w, efficiencies = zip(*settings.efficiency_curve, strict=True)
    fixed = settings.heat_model == "ratio"
    flow_kg_s = settings.flow_kg_h / HOUR_S
    return Parameters(
        step_s=step_s,
        ramp_per_step_w=settings.ramp_w_min * step_s / 60,
        curve_w=padded(curve_w, MOST_CURVE_POINTS),
        curve_efficiency=padded(efficiencies, MOST_CURVE_POINTS),
        heat_ratio=settings.heat_ratio if fixed else settings.cold_return_heat_ratio,
        cold_return_c=settings.cold_return_c,
        derating_per_k=0.0 if fixed else 1 / (settings.no_heat_return_c - settings.cold_return_c),
        step_kg=flow_kg_s * step_s,
        flow_w_k=flow_kg_s * WATER_J_KGK,
        port=tank.port(nodes, settings.inlet_height, settings.outlet_height, settings.lance),
    )


@kernel
def ramp(p: Parameters, state: State, set_point_w: float) -> float:
    """Move towards the set point. Return the mean electrical power over the step."""
    change_w = min(max(set_point_w - state.power_w, -p.ramp_per_step_w), p.ramp_per_step_w)
    state.power_w += change_w
    return state.power_w - 0.5 * change_w * abs(change_w) / p.ramp_per_step_w


@kernel
def gas_w(p: Parameters, power_w: float) -> float:
    """Return the gas input, with the efficiency linear between the curve's points."""
    efficiency = p.curve_efficiency[0]
    for i in range(1, MOST_CURVE_POINTS):
        width_w = p.curve_w[i] - p.curve_w[i - 1]
        if power_w <= p.curve_w[i - 1] or width_w == 0:
            break
        share = min((power_w - p.curve_w[i - 1]) / width_w, 1.0)
        efficiency += share * (p.curve_efficiency[i] - p.curve_efficiency[i - 1])
    return power_w / efficiency


@kernel
def recover_heat(p: Parameters, store: tank.Tank, nodes: Floats, power_w: float) -> float:
    """Return the J that reached the tank. What would boil it leaves with the exhaust."""
    if power_w <= 0:
        return 0.0
    return_c = tank.mean_outflow_c(store, p.port, nodes, p.step_kg)
    derating = min(max(return_c - p.cold_return_c, 0.0) * p.derating_per_k, 1.0)
    heat_w = power_w * p.heat_ratio * (1 - derating)
    outlet_c = min(return_c + heat_w / p.flow_w_k, tank.BOILING_C)
    return tank.exchange(store, p.port, nodes, outlet_c, heat_w * p.step_s, p.step_kg)


class FuelCell(Part[FuelCellSettings]):
    """A plan chooses among its set points."""

    type_name, table, title = "fuel-cell", "fuel_cell", "Fuel cell"
    Settings, State, Ledger = FuelCellSettings, State, Ledger
    uses, idles = GAS_SETTINGS, True

    def connect(self) -> None:
        self.store, self.bus = tank_of(self), self.deck.the(Bus)
        self.store.free_sources += [self] * self.settings.enabled
        self.bus.fuel_cells.append(self)
        self.deck.the(Origins)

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

    def wire(self, step: Step) -> Iterator[Stage]:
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
