"""A flat-plate collector with heat capacity (ISO 9806), and its exchanger with a lance."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.inputs.solar import Plane
from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.declarations import YELLOW, Flow, Reading, World
from whitebox_mpc.plant.part import Part
from whitebox_mpc.plant.parts.tank import tank_of
from whitebox_mpc.plant.parts.zone import outside
from whitebox_mpc.plant.protocol import Boundary
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Stage, Step
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.units import HOUR_S, KILO, KWH_PER_J, Floats

#: The tank's bottom only ever approaches the cut-out, so this near counts as reached.
_CUT_OUT_REACHED_K = 0.5
_ANY_MASS_KG = 1e12
#: Its heat is guessed at this temperature (assumed).
_EXPECTED_C = 50.0


class CollectorSettings(PartSettings):
    """Flat-plate collector after ISO 9806, and its exchanger at the bottom of the tank."""

    tank: str | None = option(None, "The tank that it heats; by default the first")
    area_m2: float = number(26.0, 0.1, 2000, "Reference area of the coefficients")
    tilt_deg: float = number(55.0, 0, 90, "From the horizontal")
    azimuth_deg: float = number(180.0, 0, 360, "180 is south, 90 east")
    peak_efficiency: float = number(0.79, 0.1, 1, "η0 (assumed)")
    a1_w_m2k: float = number(3.7, 0.1, 30, "Linear loss coefficient (assumed)")
    a2_w_m2k2: float = number(0.01, 0, 0.2, "Quadratic loss coefficient (assumed)")
    incidence_b0: float = number(0.1, 0, 0.5, "Incidence angle coefficient (assumed)")
    capacity_kj_m2k: float = number(7.0, 0.5, 100, "Effective heat capacity (assumed)")
    flow_kg_hm2: float = number(15.0, 2, 200, "Flow of the collector fluid")
    fluid_kj_kgk: float = number(3.81, 1, 5, "Heat capacity of the collector fluid")
    exchanger_w_k: float = number(383.9, 10, 1e5, "Conductance of the exchanger")
    pump_on_k: float = number(6.0, 0, 30, "The pump starts this far above the tank's bottom")
    pump_off_k: float = number(2.0, 0, 30, "The pump stops this far above the tank's bottom")
    cut_out_c: float = number(95.0, 40, 99, "The collector heats no water beyond this (assumed)")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("pump_off_k", "pump_on_k")
        return self


class Parameters(Record):
    step_s: float
    optical_m2: float
    a1_w_k: float
    a2_w_k2: float
    #: Heat capacity over the step.
    inertia_w_k: float
    flow_w_k: float
    #: From the collector's mean temperature to the bottom of the tank, while the pump runs.
    transfer_w_k: float
    pump_on_k: float
    pump_off_k: float
    cut_out_c: float
    port: tank.Port


class State(Record):
    mean_c: float
    pump: float


class Inputs(Record):
    #: With the incidence angle modifier.
    collector_sun_w_m2: float


class Ledger(Record):
    heat_kwh: Annotated[
        float,
        Flow(
            "solar_thermal_kwh",
            "Solar heat",
            YELLOW,
            source=World.SUN,
            sink="store",
            weight="primary",
        ),
    ]


def build(settings: CollectorSettings, nodes: int, step_s: float) -> Parameters:
    area_m2 = settings.area_m2
    flow_w_k = settings.flow_kg_hm2 * area_m2 / HOUR_S * settings.fluid_kj_kgk * KILO
    # Counterflow, with the rising tank water taken to match the loop's capacity flow.
    effectiveness = settings.exchanger_w_k / (settings.exchanger_w_k + flow_w_k)
    return Parameters(
        step_s=step_s,
        optical_m2=settings.peak_efficiency * area_m2,
        a1_w_k=settings.a1_w_m2k * area_m2,
        a2_w_k2=settings.a2_w_m2k2 * area_m2,
        inertia_w_k=settings.capacity_kj_m2k * KILO * area_m2 / step_s,
        flow_w_k=flow_w_k,
        transfer_w_k=flow_w_k / (1 / effectiveness - 0.5) if settings.enabled else 0.0,
        pump_on_k=settings.pump_on_k,
        pump_off_k=settings.pump_off_k,
        cut_out_c=settings.cut_out_c,
        port=tank.port(nodes, inlet_height=1, outlet_height=0),
    )


@kernel
def charge(
    p: Parameters, state: State, store: tank.Tank, nodes: Floats, sun_w_m2: float, air_c: float
) -> float:
    """Advance the collector by one implicit step. Return the J that reached the tank."""
    loss_w_k = p.a1_w_k + p.a2_w_k2 * max(state.mean_c - air_c, 0.0)
    holding_w_k = p.inertia_w_k + loss_w_k
    idle_c = (
        p.inertia_w_k * state.mean_c + p.optical_m2 * sun_w_m2 + loss_w_k * air_c
    ) / holding_w_k
    bottom_c = tank.outlet_c(p.port, nodes)
    lead_k = idle_c - bottom_c
    running = lead_k > (p.pump_off_k if state.pump else p.pump_on_k)
    running = running and bottom_c < p.cut_out_c - _CUT_OUT_REACHED_K
    state.pump = 1.0 if running else 0.0
    state.mean_c = idle_c
    if not running:
        return 0.0
    power_w = lead_k * p.transfer_w_k * holding_w_k / (p.transfer_w_k + holding_w_k)
    release_c = min(bottom_c + power_w / p.flow_w_k, p.cut_out_c)
    heat_j = tank.exchange(store, p.port, nodes, release_c, power_w * p.step_s, _ANY_MASS_KG)
    state.mean_c -= heat_j / (p.step_s * holding_w_k)
    return heat_j


class Collector(Part[CollectorSettings]):
    type_name, table, title = "collector", "collector", "Solar collector"
    Settings, State, Inputs, Ledger = CollectorSettings, State, Inputs, Ledger
    uncertain: Mapping[str, str] = {"collector_sun_w_m2": "sun"}
    idles = True

    def connect(self) -> None:
        self.store = tank_of(self)
        self.store.free_sources += [self] * self.settings.enabled

    def parameters(self) -> Parameters:
        return build(self.settings, self.store.settings.nodes, self.step_s)

    def initial_state(self) -> Record:
        return State(mean_c=self.scenario.occupants.day_c, pump=0)

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        settings, albedo = self.settings, self.scenario.site.albedo
        plane = Plane(conditions.weather, settings.tilt_deg, settings.azimuth_deg, albedo)
        return {"collector_sun_w_m2": plane.behind_glass(settings.incidence_b0) * settings.enabled}

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.FIRE
        store, weather = self.store, (self.now.collector_sun_w_m2, outside(self).air_c)
        heat_j = step.call(charge, self.p, self.state, store.vessel, store.nodes, *weather)
        step.book(self.ledger.heat_kwh, heat_j * KWH_PER_J)

    def learnable(self, driven: str | None) -> Mapping[str, float]:
        return {"peak_efficiency": 0.3, "a1_w_m2k": 0.6}

    def readings(self) -> Sequence[Reading]:
        return [Reading("collector_c", "Collector", lambda view: view.state(self)["mean_c"])]

    def free_heat_w(self, boundary: Boundary, mean_c: float = _EXPECTED_C) -> Floats:
        settings, excess_k = self.settings, np.maximum(mean_c - boundary["air_c"], 0)
        loss_w_m2 = (settings.a1_w_m2k + settings.a2_w_m2k2 * excess_k) * excess_k
        gain_w_m2 = settings.peak_efficiency * boundary[self.input_names["collector_sun_w_m2"]]
        return settings.area_m2 * np.maximum(gain_w_m2 - loss_w_m2, 0)
