"""A PV array behind its own inverter."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from whitebox_mpc.plant.equipment.bus import Bus
from whitebox_mpc.plant.equipment.pv.physics import Parameters, ac_w, dc_power_w, peak_w
from whitebox_mpc.plant.equipment.pv.settings import PvSettings
from whitebox_mpc.plant.interface import (
    Conditions, Flow, Part, Plane, Record, Ref, Stage, Stages, Step, Value, Weather, World, colours,
    kernel,
)  # fmt: skip
from whitebox_mpc.units import KWH_PER_J, Floats

_RATED_SUN_W_M2 = 1000.0


class Inputs(Record):
    pv_dc_w: float


class Ledger(Record):
    dc_kwh: Annotated[
        float,
        Flow(
            "pv_kwh", "PV electricity", colours.YELLOW, source=World.SUN, sink="bus", weight="given"
        ),
    ]


@kernel
def generate(p: Parameters, dc_w: float, ledger: Ledger) -> tuple[float, float]:
    """Return the J behind the inverter, and those that it loses or clips."""
    dc_j, ac_j = dc_w * p.step_s, ac_w(p, dc_w) * p.step_s
    ledger.dc_kwh += dc_j * KWH_PER_J
    return ac_j, dc_j - ac_j


class Photovoltaics(Part[PvSettings]):
    type_name, table, title = "pv", "pv", "PV array"
    Settings, Inputs, Ledger = PvSettings, Inputs, Ledger
    uncertain: Mapping[str, str] = {"pv_dc_w": "sun"}
    idles = True
    #: Whether a PV/T part keeps the cells' temperature. The input is then the power at 25 °C.
    is_cooled = False
    #: In the step. A PV/T part replaces `dc_w`.
    dc_w: Ref
    ac_j: Ref

    def connect(self) -> None:
        self.bus = self.deck.the(Bus)
        self.bus.arrays.append(self)

    def unused(self) -> Sequence[str]:
        bus = self.deck.first(Bus)
        shares = bus is not None and bool(bus.fuel_cells) and self is bus.arrays[0]
        return ["load_share"] * (not shares) + ["both_sides"] * self.is_cooled

    @property
    def peak_w(self) -> float:
        return peak_w(self.settings, self.key)

    def parameters(self) -> Parameters:
        return Parameters(
            step_s=self.step_s,
            inverter_w=self.settings.inverter_w,
            inverter_efficiency=self.settings.inverter_efficiency,
        )

    def plane(self, weather: Weather) -> Plane:
        settings, albedo = self.settings, self.scenario.site.albedo
        return Plane.of(weather, settings.tilt_deg, settings.azimuth_deg, albedo)

    def ac_w(self, step: Step, share: Value | None = None) -> Ref:
        """Return what its inverter would give in the step, of this share of its power."""
        return step.call(ac_w, self.p, self.dc_w if share is None else self.dc_w * share)

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        weather, albedo = conditions.weather, self.scenario.site.albedo
        if self.is_cooled:
            suns = self.plane(weather).on_cells / _RATED_SUN_W_M2
            return {"pv_dc_w": suns * self.peak_w * self.settings.tracker_efficiency}
        return {"pv_dc_w": dc_power_w(self.settings, weather, albedo, self.key)}

    def wire(self, step: Step) -> Stages:
        self.dc_w = self.now.pv_dc_w
        yield Stage.GENERATE
        self.ac_j, loss_j = step.call(generate, self.p, self.dc_w, self.ledger)
        self.bus.arrays_j.append(self.ac_j)
        self.bus.losses_j.append(loss_j)
