"""A PV array behind its own inverter, by pvlib."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

import numpy as np
import pvlib

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.inputs.pv_modules import DIODE_PARAMETERS, cec_module
from whitebox_mpc.inputs.solar import Plane
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.declarations import YELLOW, Flow, World
from whitebox_mpc.plant.part import Part
from whitebox_mpc.plant.parts.bus import Bus
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Ref, Stage, Step
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.scenario.tables import Table
from whitebox_mpc.units import KWH_PER_J, Floats

_RATED_SUN_W_M2 = 1000.0


class PvSettings(PartSettings):
    """One array, with its inverter."""

    module: str = option("Aleo_Solar_S19Y295", "Name in pvlib's CEC module table")
    modules: int = number(12, 1, 10_000, "Number of modules")
    tilt_deg: float = number(35.0, 0, 90, "From the horizontal")
    azimuth_deg: float = number(180.0, 0, 360, "180 is south, 90 east")
    both_sides: bool = option(False, "Half of the modules face the opposite way")
    tracker_efficiency: float = number(0.97, 0.3, 1, "Of the maximum-power-point tracker")
    inverter_w: float = number(3300.0, 100, 1e7, "Greatest AC output, shared with a DC battery")
    inverter_efficiency: float = number(0.979, 0.5, 1, "From DC to AC")
    load_share: float = number(0.5, 0, 1, "PV covers this share of the load before the fuel cell")


class Parameters(Record):
    step_s: float
    inverter_w: float
    inverter_efficiency: float


class Inputs(Record):
    pv_dc_w: float


class Ledger(Record):
    dc_kwh: Annotated[
        float,
        Flow("pv_kwh", "PV electricity", YELLOW, source=World.SUN, sink="bus", weight="given"),
    ]


@kernel
def ac_w(p: Parameters, dc_w: float) -> float:
    return min(dc_w * p.inverter_efficiency, p.inverter_w)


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

    @classmethod
    def defaults(cls, house: Table, given: Table) -> Table:
        """The inverter grows with the array (assumed)."""
        usual, modules = PvSettings(), given.get("modules")
        if type(modules) is not int or not 0 < modules <= 10_000:  # validation names a bad value
            return {}
        return {"inverter_w": usual.inverter_w / usual.modules * modules}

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
        settings = self.settings
        return Plane(weather, settings.tilt_deg, settings.azimuth_deg, self.scenario.site.albedo)

    def series(self, conditions: Conditions) -> Mapping[str, Floats]:
        weather, albedo = conditions.weather, self.scenario.site.albedo
        if self.is_cooled:
            suns = self.plane(weather).on_cells / _RATED_SUN_W_M2
            return {"pv_dc_w": suns * self.peak_w * self.settings.tracker_efficiency}
        return {"pv_dc_w": dc_power_w(self.settings, weather, albedo, self.key)}

    def wire(self, step: Step) -> Iterator[Stage]:
        self.dc_w = self.now.pv_dc_w
        yield Stage.GENERATE
        self.ac_j, loss_j = step.call(generate, self.p, self.dc_w, self.ledger)
        self.bus.arrays_j.append(self.ac_j)
        self.bus.losses_j.append(loss_j)


def dc_power_w(pv: PvSettings, weather: Weather, albedo: float, key: str = "pv") -> Floats:
    """Return the array's power behind its tracker: the CEC single-diode model, Faiman's heating."""
    if not pv.enabled:
        return np.zeros(weather.timeline.size)
    sides_deg = (pv.azimuth_deg, (pv.azimuth_deg + 180) % 360)[: 1 + pv.both_sides]
    planes = (Plane(weather, pv.tilt_deg, side_deg, albedo) for side_deg in sides_deg)
    module = _module(pv.module, key)
    module_w = np.mean([_module_power_w(module, plane, weather) for plane in planes], axis=0)
    return module_w * pv.modules * pv.tracker_efficiency


def peak_w(pv: PvSettings, key: str = "pv") -> float:
    return _module(pv.module, key)["STC"] * pv.modules if pv.enabled else 0.0


def _module_power_w(row: Mapping[str, float], plane: Plane, weather: Weather) -> Floats:
    power_w = np.zeros(weather.timeline.size)
    effective = plane.on_cells
    cell_c = pvlib.temperature.faiman(plane.total, weather.temp_air_c, weather.wind_m_s)
    lit = effective > 0.1
    module = {key: row[key] for key in DIODE_PARAMETERS}
    diode = pvlib.pvsystem.calcparams_cec(effective[lit], cell_c[lit], **module)
    if lit.any():  # pvlib fails on no values
        power_w[lit] = pvlib.pvsystem.max_power_point(*diode, method="newton")["p_mp"]
    return power_w


def _module(name: str, key: str) -> Mapping[str, float]:
    try:
        return cec_module(name)
    except LookupError as error:
        raise InputError(f"{key}.module: pvlib's CEC table has no '{name}'. {error}") from None
