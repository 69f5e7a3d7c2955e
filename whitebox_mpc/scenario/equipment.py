"""Settings of the plant's equipment. Heights are fractions of the tank's height."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from whitebox_mpc.scenario.base import Settings, number, option
from whitebox_mpc.scenario.files import HotWaterReading, LoadReading

Height = Annotated[float, Field(ge=0, le=1)]
MOST_HEATERS = 4
MOST_CURVE_POINTS = 8


class Connection(Settings):
    """A pair of pipes on the tank."""

    inlet_height: float
    outlet_height: float
    lance: bool = option(True, "Release water at the level of its own temperature")

    @model_validator(mode="after")
    def _check_heights(self) -> Self:
        if self.inlet_height == self.outlet_height:
            raise ValueError("inlet_height and outlet_height must differ")
        return self


_INLET = "Where water enters the tank"
_OUTLET = "Where water leaves the tank"


class Vessel(Settings):
    volume_m3: float = number(2.0, 0.02, 200, "Water volume")
    height_m: float = number(1.7, 0.3, 20, "Height of the water column")
    nodes: int = number(100, 2, 5000, "Number of layers")
    conductivity_w_mk: float = number(0.62, 0, 50, "Effective vertical conductivity")
    loss_w_k: float = number(4.11, 0, 200, "Heat loss to the room")


class Tank(Vessel):
    heating_inlet_height: float = number(0.17, 0, 1, "Where the heating returns, through a lance")
    heating_outlet_height: float = number(0.65, 0, 1, "Where the heating draws")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("heating_inlet_height", "heating_outlet_height", strict=True)
        return self


class Collector(Settings):
    """Flat-plate collector after ISO 9806, and its exchanger at the bottom of the tank."""

    enabled: bool = option(True, "Whether the house has one")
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


class Boiler(Connection):
    """Condensing gas boiler and its thermostats. Gas is counted by its lower heating value."""

    inlet_height: float = number(0.85, 0, 1, _INLET)
    outlet_height: float = number(0.41, 0, 1, _OUTLET)
    power_w: float = number(7000.0, 500, 1e6, "Greatest heat output")
    flow_kg_h: float = number(200.0, 20, 50_000, "Flow while it burns")
    turndown: float = number(0.10, 0.01, 1, "Least output, as a share of the greatest")
    supply_c: float = number(65.0, 30, 90, "Outlet set point under the fixed controllers")
    efficiency: float = number(0.85, 0.3, 1, "Without condensation")
    condensing_gain: float = number(0.09, 0, 0.11, "Added at full condensation (assumed)")
    dew_point_c: float = number(55.0, 30, 70, "Condensation starts below this return (assumed)")
    full_condensation_c: float = number(25.0, 0, 60, "and is complete at this return (assumed)")
    deadband_k: float = number(3.0, 0.1, 15, "The thermostats switch this far from their set point")
    hot_water_c: float = number(60.0, 30, 85, "Set point of the hot-water zone")
    hot_water_sensor_height: float = number(0.65, 0, 1, "Its sensor")
    heating_c: float = number(40.0, 20, 85, "Set point of the heating zone under `status-quo`")
    heating_sensor_height: float = number(0.50, 0, 1, "Its sensor")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("outlet_height", "inlet_height")
        self.require_order("full_condensation_c", "dew_point_c", strict=True)
        return self


class FuelCell(Connection):
    """Solid-oxide fuel cell. It never switches off."""

    enabled: bool = option(True, "Whether the house has one")
    inlet_height: float = number(0.30, 0, 1, _INLET)
    outlet_height: float = number(0.03, 0, 1, _OUTLET)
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
        self.require_order("outlet_height", "inlet_height")
        self.require_order("cold_return_c", "no_heat_return_c", strict=True)
        curve_w = [power_w for power_w, _ in self.efficiency_curve]
        for name, powers_w in (("set_points_w", self.set_points_w), ("efficiency_curve", curve_w)):
            if any(low >= high for low, high in pairwise(powers_w)):
                raise ValueError(f"{name} must be in order of rising power")
        ratio = self.heat_ratio if self.heat_model == "ratio" else self.cold_return_heat_ratio
        if max(efficiency for _, efficiency in self.efficiency_curve) * (1 + ratio) > 1.11:
            raise ValueError("electricity and heat would exceed the gas; lower the heat ratio")
        return self


class Heaters(Settings):
    """Electric heaters in the tank, fed by surplus only."""

    elements: tuple[tuple[Annotated[float, Field(gt=0, le=1e6)], Height], ...] = Field(
        ((2000.0, 0.55), (1000.0, 0.85), (1000.0, 0.13)),
        max_length=MOST_HEATERS,
        description="Pairs of W and height, in order of priority; [] for none",
    )
    limit_c: float = number(85.0, 20, 99, "A heater is blocked above this temperature")


class Photovoltaics(Settings):
    enabled: bool = option(True, "Whether the house has them")
    module: str = option("Aleo_Solar_S19Y295", "Name in pvlib's CEC module table")
    modules: int = number(12, 1, 10_000, "Number of modules")
    tilt_deg: float = number(35.0, 0, 90, "From the horizontal")
    azimuth_deg: float = number(180.0, 0, 360, "180 is south, 90 east")
    both_sides: bool = option(False, "Half of the modules face the opposite way")
    tracker_efficiency: float = number(0.97, 0.3, 1, "Of the maximum-power-point tracker")
    inverter_w: float = number(3300.0, 100, 1e7, "Greatest AC output, shared with the battery")
    inverter_efficiency: float = number(0.979, 0.5, 1, "From DC to AC")
    load_share: float = number(0.5, 0, 1, "PV covers this share of the load before the fuel cell")


class Battery(Settings):
    """Charged by PV only: on the DC side in `solar-chp`, and on the AC side elsewhere."""

    enabled: bool = option(True, "Whether the house has one")
    capacity_kwh: float = number(6.74, 0.01, 10_000, "Nominal capacity")
    depth_of_discharge: float = number(0.8, 0.05, 1, "Usable share of it")
    charge_efficiency: float = number(0.97, 0.5, 1, "Share of the charge that is stored")
    power_w: float = number(2600.0, 10, 1e7, "Greatest charge and discharge")


class HotWater(Settings):
    """Demand after VDI 4655, served by a fresh-water station."""

    annual_kwh: float = number(4000.0, 0, 1e6, "Demand, circulation included")
    tap_c: float = number(55.0, 35, 75, "Delivery temperature")
    cold_winter_c: float = number(10.0, 1, 30, "Cold water in late winter")
    cold_summer_c: float = number(12.0, 1, 30, "Cold water in late summer")
    exchanger_w_k: float = number(4000.0, 100, 1e6, "Conductance of the station")
    file: str | None = option(None, "Measured demand, in place of the profile and `annual_kwh`")
    read: HotWaterReading = HotWaterReading()

    @property
    def temperature_rise_k(self) -> float:
        """By how much the volumes in `file` were heated."""
        cold_c = (self.cold_winter_c + self.cold_summer_c) / 2
        return self.read.temperature_rise_k or self.tap_c - cold_c


class Household(Settings):
    """Electricity demand after VDI 4655."""

    annual_kwh: float = number(4140.0, 0, 1e6, "Demand")
    file: str | None = option(None, "Measured demand, in place of the profile and `annual_kwh`")
    read: LoadReading = LoadReading()
