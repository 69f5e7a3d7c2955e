"""Settings that only `pvt-ice` has. All are assumed, but for the sizes and the yield's slope."""

from typing import Self

from pydantic import model_validator

from whitebox_mpc.scenario.base import Settings, number
from whitebox_mpc.scenario.building import Building, Heating


class Pvt(Settings):
    """The thermal side of the modules in `pv`: unglazed, with brine on their back."""

    module_m2: float = number(1.641, 0.1, 10, "Area of one module")
    yield_per_k: float = number(0.0043, 0, 0.02, "Share of the power lost per K of the cells")
    absorptance: float = number(0.7, 0.1, 1, "Share of the sun that becomes heat or electricity")
    loss_w_m2k: float = number(15.0, 1, 60, "To the air")
    capacity_kj_m2k: float = number(20.0, 1, 200, "Effective heat capacity")
    transfer_w_m2k: float = number(25.0, 1, 500, "To the brine, while the pump runs")
    pump_w: float = number(50.0, 0, 10_000, "Electricity of its pump")
    min_sun_w_m2: float = number(20.0, 0, 1000, "The pump needs this; with 0 it harvests the air")
    pump_on_k: float = number(6.0, 0, 30, "The pump starts this far above the brine")
    pump_off_k: float = number(2.0, 0, 30, "The pump stops this far above the brine")
    max_brine_c: float = number(25.0, 5, 45, "It regenerates the earth tubes up to this")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("pump_off_k", "pump_on_k")
        return self


class IceStore(Settings):
    """A buried water tank with a coil. It also cools the houses, without a compressor."""

    volume_m3: float = number(84.0, 1, 10_000, "Water volume")
    exchanger_w_k: float = number(3000.0, 10, 1e6, "From the water to the brine, free of ice")
    iced_exchanger_w_k: float = number(600.0, 1, 1e6, "The same when nearly all is frozen")
    wall_w_k: float = number(330.0, 0, 1e5, "To the soil around it")
    soil_mj_k: float = number(240.0, 10, 1e5, "Heat capacity of that soil")
    soil_w_k: float = number(220.0, 0, 1e5, "From that soil to the undisturbed ground")
    regenerate_to_c: float = number(12.0, 1, 40, "The modules warm it up to this, and no more")
    cooling_w_k: float = number(200.0, 0, 1e5, "From each house's rooms to the cooling water")
    cooling_supply_c: float = number(18.0, 5, 24, "That water is mixed up to this, against dew")
    cooling_pump_w: float = number(30.0, 0, 10_000, "Electricity for each house that is cooled")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("iced_exchanger_w_k", "exchanger_w_k")
        return self


class SecondHouse(Settings):
    """It shares `occupants` and `rooms` with the first."""

    building: Building = Building()
    heating: Heating = Heating()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.building.heat_demand_kwh_m2 or self.heating.emitter:
            raise ValueError("give it by a preset or by its areas and U-values, not by its demand")
        return self
