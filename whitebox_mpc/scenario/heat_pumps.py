"""Settings of the heat-pump systems: the units, their stores, the rooms' limits and the grid."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from whitebox_mpc.scenario.base import Settings, number, option
from whitebox_mpc.scenario.equipment import Vessel
from whitebox_mpc.units import ZERO_CELSIUS_K

MOST_DWELLINGS, MOST_UNITS = 12, 4
#: The supply is this much above the temperature at which charging ends, so that it does end.
SUPPLY_MARGIN_K = 1.0
#: The range that performance is tabulated over.
SOURCE_RANGE_C, SUPPLY_RANGE_C = (-25, 45), (20, 75)
RatingPoint = tuple[
    Annotated[float, Field(ge=SOURCE_RANGE_C[0], le=SOURCE_RANGE_C[1])],
    Annotated[float, Field(ge=SUPPLY_RANGE_C[0], le=SUPPLY_RANGE_C[1])],
    Annotated[float, Field(ge=100, le=1e6)],
    Annotated[float, Field(ge=1, le=15)],
]
PartLoadPoint = tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0.3, le=2)]]


class HeatPump(Settings):
    """One unit: a certified `model`, a `data_sheet`, or a model corrected by a data sheet."""

    model: str | None = option(None, "Name in hplib's table of Keymark units")
    data_sheet: tuple[RatingPoint, ...] = Field(
        (),
        max_length=200,
        description="Full-load points, each [source °C, supply °C, heat in W, COP]",
    )
    heat_w: float | None = number(
        None, 500, 1e6, "Scale the unit to this capacity at A2/W35, or B0/W35 if not air"
    )
    cop_factor: float = number(1.0, 0.2, 2, "Multiplies every COP")
    min_modulation: float = number(
        0.1, 0.01, 1, "Commands up to this share of the capacity mean off; 1 for an on/off unit"
    )
    part_load: tuple[PartLoadPoint, ...] = Field(
        ((0.1, 1.0), (0.4, 1.1), (1.0, 1.0)),
        min_length=1,
        max_length=8,
        description="Pairs of modulation and COP over that at full load (assumed)",
    )
    min_run_min: float = number(15.0, 0, 240, "Least time from a start to a stop (assumed)")
    min_rest_min: float = number(10.0, 0, 240, "Least time from a stop to a start (assumed)")
    start_loss_s: float = number(45.0, 0, 600, "A start gives no heat for this long (assumed)")
    defrost_loss: float = number(
        0.1, 0, 0.5, "Of an air unit: share of the heat spent on defrosting at 2 °C (assumed)"
    )
    standby_w: float = number(10.0, 0, 1000, "Electricity while it rests (assumed)")
    spread_k: float = number(5.0, 1, 20, "Supply less return at the rated capacity")
    max_supply_c: float = number(65.0, 30, SUPPLY_RANGE_C[1], "It cuts out above this (assumed)")
    min_source_c: float = number(-25.0, -50, 20, "It cuts out below this (assumed)")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(low[0] >= high[0] for low, high in pairwise(self.part_load)):
            raise ValueError("part_load must be in order of rising modulation")
        seen = set()
        for entry, (source_c, supply_c, _, cop) in enumerate(self.data_sheet, start=1):
            place = f"data_sheet, entry {entry}"
            if (source_c, supply_c) in seen:
                raise ValueError(f"{place} repeats {source_c:g} and {supply_c:g} °C; keep one")
            if cop * (supply_c - source_c) >= supply_c + ZERO_CELSIUS_K:
                raise ValueError(f"{place}: a COP of {cop:g} is beyond Carnot's; check the order")
            seen.add((source_c, supply_c))
        return self


class Buffer(Settings):
    """How the heat pump's own controller keeps `tank`."""

    min_c: float = number(20.0, 15, 70, "Lowest set point")
    max_c: float = number(45.0, 20, 70, "Highest set point; a power command stops above it too")
    sensor_height: float = number(0.9, 0, 1, "Where the temperature is read")
    deadband_k: float = number(1.5, 0.1, 10, "It switches this far from the set point (assumed)")
    proportional_band_k: float = number(20.0, 0.5, 50, "Error that gives full power (assumed)")
    integral_time_h: float = number(3.0, 0.1, 1000, "Of its modulation (assumed)")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("min_c", "max_c", strict=True)
        return self


class HotWaterTank(Vessel):
    """Charged from the top in one pass. Its size is assumed unless a system's paper gives it."""

    volume_m3: float = number(0.3, 0.05, 200, "Water volume")
    height_m: float = number(1.4, 0.3, 20, "Height of the water column")
    nodes: int = number(8, 2, 200, "Number of layers")
    loss_w_k: float = number(1.5, 0, 200, "Heat loss")
    min_c: float = number(45.0, 30, 70, "Charging starts when the sensor falls below this")
    max_c: float = number(60.0, 35, 70, "A boost charges it to this")
    deadband_k: float = number(3.0, 0.5, 15, "From the start of charging to its end (assumed)")
    sensor_height: float = number(0.35, 0, 1, "Where the temperature is read (assumed)")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_c + self.deadband_k > self.max_c:
            raise ValueError("max_c must be at least min_c plus deadband_k")
        return self


class Rooms(Settings):
    """The comfort band, and how controllers may use it."""

    tolerance_k: float = number(0.5, 0, 5, "Discomfort counts from this far below the schedule")
    upper_c: float = number(24.0, 15, 40, "Top of the comfort band")
    overheating_c: float = number(26.0, 15, 40, "Hours above this count as overheating")
    margin_k: float = number(0.0, 0, 5, "Rule-based control aims this far above the schedule")
    reserve_k: float = number(0.0, 0, 5, "`reserve_used_kh` counts this far above discomfort")
    surplus_raise_k: float = number(0.0, 0, 6, "`pv-controlled` adds this during PV surplus")
    most_raise_k: float = number(2.0, 0, 6, "The most that `mpc` may add in `terraced`")


class Grid(Settings):
    """The connection, and what one's own electricity costs."""

    feed_in_limit: float = number(1.0, 0, 1, "Export is capped at this share of the PV peak power")
    own_use_eur_kwh: float = number(0.0, 0, 100, "Insurance and levies on PV that is used on site")
    battery_price_factor: float = number(1.2, 0, 10, "Multiplies that for PV from the battery")


class Terrace(Settings):
    """Loads and the building are those of all dwellings together."""

    dwellings: int = number(8, 1, MOST_DWELLINGS, "Each has a booster and a hot-water tank")
    heat_pumps: int = number(2, 1, MOST_UNITS, "Central units")
    booster_source_c: float = number(25.0, 15, 45, "The boosters' source is mixed down to this")
    constant_cop: float = number(4.5, 1, 10, "What `simple-predictive` reckons with (assumed)")


class GroundLoop(Settings):
    """Boreholes or buried tubes that lie too far apart to feel each other. All assumed."""

    length_m: float = number(700.0, 10, 100_000, "Of all together")
    radius_m: float = number(0.075, 0.01, 0.2, "Of one borehole or tube")
    resistance_mk_w: float = number(0.1, 0.01, 1, "From the brine to the ground at that radius")
    conductivity_w_mk: float = number(2.0, 0.3, 6, "Of the ground")
    capacity_mj_m3k: float = number(2.2, 1, 4, "Of the ground")
    undisturbed_c: float | None = number(
        None, 0, 30, "By default it follows the seasons, like the ground under the house"
    )


class Annuity(Settings):
    """VDI 2067. The investments, their lives and their upkeep are assumed."""

    years: int = number(30, 1, 100, "Period")
    interest: float = number(0.015, 0, 1, "A year: 0.015 is 1.5 %")
    energy_rise: float = number(0.02, -0.5, 1, "Of the price of electricity, a year")
    maintenance_rise: float = number(0.01, -0.5, 1, "Of the price of upkeep, a year")
    feed_in_years: int = number(20, 0, 100, "The fixed feed-in tariff is paid for this long")
    maintenance: float = number(0.01, 0, 1, "Upkeep a year, as a share of the investment")
    pv_eur_kwp: float = number(1300.0, 0, 1e5, "Investment in PV")
    pv_life_years: int = number(30, 1, 100, "It is replaced after this, at the same price")
    battery_eur_kwh: float = number(900.0, 0, 1e5, "Investment in the battery")
    battery_life_years: int = number(15, 1, 100, "It is replaced after this")
    other_eur: float = number(0.0, 0, 1e9, "Any further investment, such as the heat pumps")
    other_life_years: int = number(20, 1, 100, "It is replaced after this")
