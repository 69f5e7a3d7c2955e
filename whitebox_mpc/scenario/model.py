"""The scenario: everything that decides a result."""

import calendar
import re
from datetime import date
from operator import attrgetter
from typing import Annotated, Any, Self

import tomli_w
from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from whitebox_mpc.scenario.base import Settings, number, option
from whitebox_mpc.scenario.building import Building, Heating, Occupants
from whitebox_mpc.scenario.control import Clustering, Control
from whitebox_mpc.scenario.equipment import (
    Battery,
    Boiler,
    Collector,
    FuelCell,
    Heaters,
    HotWater,
    Household,
    Photovoltaics,
    Tank,
)
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.scenario.external import External
from whitebox_mpc.scenario.files import PriceReading, check_timezone
from whitebox_mpc.scenario.heat_pumps import (
    SUPPLY_MARGIN_K,
    Annuity,
    Buffer,
    Grid,
    GroundLoop,
    HeatPump,
    HotWaterTank,
    Rooms,
    Terrace,
)
from whitebox_mpc.scenario.ice import IceStore, Pvt, SecondHouse
from whitebox_mpc.scenario.kinds import KINDS, SystemName, foreign_settings
from whitebox_mpc.scenario.live import Live
from whitebox_mpc.scenario.tables import Table, without
from whitebox_mpc.scenario.weather import WeatherReading
from whitebox_mpc.units import BLOCK_S

SCENARIO_FORMAT = 1
_Price = Annotated[float, Field(ge=-100, le=100, allow_inf_nan=False)]
Tariff = _Price | Annotated[tuple[_Price, ...], Field(min_length=24, max_length=24)]


class Site(Settings):
    weather: str | tuple[str, ...] = option(
        "try2010:13",
        "`try2010:1` to `try2010:15` for a DWD test reference year, or one or more files",
    )
    latitude_deg: float | None = number(None, -90, 90, "North; by default the weather file's")
    longitude_deg: float | None = number(None, -180, 180, "East; by default the weather file's")
    timezone: str | None = option(
        None, "The clock that schedules follow, such as `Europe/Berlin`; by default the weather's"
    )
    albedo: float = number(0.2, 0, 1, "Reflectance of the ground (assumed)")
    read: WeatherReading = WeatherReading()

    _check_timezone = field_validator("timezone")(check_timezone)


class Simulation(Settings):
    year: int = number(2018, 1950, 2100, "The calendar: weekdays, clock changes and leap day")
    start: str = option("01-01", "First day, as MM-DD")
    days: int | None = number(None, 1, 10_980, "Length; by default a year. The year repeats")
    step_s: int = number(300, 10, BLOCK_S, "Time step; it must divide 900 s")
    input_step_s: int = number(
        BLOCK_S, 10, BLOCK_S, "Inputs are means over this; lower it for finer meters"
    )
    threads: int | None = number(None, 1, 1024, "By default all cores. Results do not depend on it")

    @field_validator("step_s", "input_step_s")
    @classmethod
    def _check_step(cls, step_s: int) -> int:
        if BLOCK_S % step_s:
            raise ValueError(f"the step must divide {BLOCK_S} s; try 60, 180 or 300")
        return step_s

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.input_step_s % self.step_s:
            raise ValueError("input_step_s must be a multiple of step_s")
        try:
            self.day_of_year(self.start)
        except ValueError as error:
            raise ValueError(f"start {error}") from None
        return self

    @property
    def days_in_year(self) -> int:
        return 366 if calendar.isleap(self.year) else 365

    def day_of_year(self, month_day: str) -> int:
        """Return the days from 1 January to a date written as MM-DD."""
        match = re.fullmatch(r"(\d\d?)-(\d\d?)", str(month_day))
        try:
            day = date(self.year, int(match[1]), int(match[2])) if match else None
        except ValueError:
            day = None
        if day is None:
            raise ValueError(
                f"'{month_day}' is no day of {self.year}; write MM-DD, such as '01-11'"
            )
        return (day - date(self.year, 1, 1)).days


class Prices(Settings):
    """All assumed. A tariff is one price, or a list of 24: one for each hour of the clock."""

    gas_eur_kwh: float = number(0.11, 0, 100, "Per kWh of lower heating value")
    import_eur_kwh: Tariff = option(0.34, "Tariff for electricity from the grid")
    export_eur_kwh: Tariff = option(0.08, "Tariff for electricity fed in")
    file: str | None = option(None, "Market prices, which replace the import tariff")
    surcharge_eur_kwh: float = number(0.0, -100, 100, "Fees and levies on the prices of `file`")
    tax: float = number(0.0, 0, 1, "On those prices and the surcharge: 0.19 is 19 %")
    export_at_market: bool = option(False, "Feed in at the bare prices of `file`")
    read: PriceReading = PriceReading()

    @field_validator("import_eur_kwh", "export_eur_kwh", mode="before")
    @classmethod
    def _check_tariff(cls, tariff: Any) -> Any:
        try:
            TypeAdapter(Tariff).validate_python(tariff)
        except ValidationError:
            raise ValueError("give one price from -100 to 100, or a list of 24 such") from None
        return tariff

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is None and (self.surcharge_eur_kwh or self.tax or self.export_at_market):
            raise ValueError("surcharge_eur_kwh, tax and export_at_market need prices.file")
        return self


class Emissions(Settings):
    gas_g_kwh: float = number(240.0, 0, 5000, "CO₂ of gas (German Buildings Energy Act, 2020)")
    import_g_kwh: float = number(366.0, 0, 5000, "CO₂ of grid electricity (UBA, for 2020)")
    export_g_kwh: float = number(366.0, 0, 5000, "Credit for electricity fed in")


class Scenario(Settings):
    """A house, its plant, its controllers and the period. Make one with `load_scenario`."""

    format: int = number(SCENARIO_FORMAT, 1, SCENARIO_FORMAT, "Version of this file's layout")
    system: SystemName = option("solar-chp", "The plant's wiring; each brings its own defaults")
    seed: int = number(1, 0, 2**32 - 1, "Seed of everything random")
    site: Site = Site()
    simulation: Simulation = Simulation()
    control: Control = Control()
    estimator: Estimator = Estimator()
    live: Live = Live()
    clustering: Clustering = Clustering()
    building: Building = Building()
    heating: Heating = Heating()
    occupants: Occupants = Occupants()
    hot_water: HotWater = HotWater()
    household: Household = Household()
    tank: Tank = Tank()
    collector: Collector = Collector()
    boiler: Boiler = Boiler()
    fuel_cell: FuelCell = FuelCell()
    heaters: Heaters = Heaters()
    heat_pump: HeatPump = HeatPump()
    buffer: Buffer = Buffer()
    hot_water_tank: HotWaterTank = HotWaterTank()
    rooms: Rooms = Rooms()
    terrace: Terrace = Terrace()
    booster: HeatPump = HeatPump()
    boreholes: GroundLoop = GroundLoop()
    second_house: SecondHouse = SecondHouse()
    second_heat_pump: HeatPump = HeatPump()
    earth_tubes: GroundLoop = GroundLoop()
    ice_store: IceStore = IceStore()
    pvt: Pvt = Pvt()
    pv: Photovoltaics = Photovoltaics()
    battery: Battery = Battery()
    grid: Grid = Grid()
    prices: Prices = Prices()
    emissions: Emissions = Emissions()
    annuity: Annuity = Annuity()
    external: External = External()

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        chargers = {"terraced": "booster", "pvt-ice": "heat_pump"}
        if self.hot_water.annual_kwh or self.hot_water.file:
            chargers["air-source"] = "heat_pump"
        unit = chargers.get(self.system)
        needed_c = self.hot_water_tank.max_c + SUPPLY_MARGIN_K
        if unit and getattr(self, unit).max_supply_c < needed_c:
            raise ValueError(
                f"hot_water_tank.max_c needs a supply of {needed_c:g} °C, or charging never ends. "
                f"Lower it, or raise {unit}.max_supply_c"
            )
        least = min(self.heat_pump.min_modulation, self.second_heat_pump.min_modulation)
        if self.system == "pvt-ice" and least < 1:
            raise ValueError("the units of pvt-ice only switch on and off. Set min_modulation = 1")
        return self

    @model_validator(mode="after")
    def _check_system(self) -> Self:
        kind, control = KINDS[self.system], self.control
        choices = {"reference": kind.rule_based, "strategy": (*kind.planning, *kind.rule_based)}
        for key, names in choices.items():
            if getattr(control, key) not in names:
                raise ValueError(
                    f"control.{key}: {self.system} has no '{getattr(control, key)}'. "
                    f"Choose from: {', '.join(names)}"
                )
        for key in foreign_settings(self.system):
            table, _, name = key.rpartition(".")
            owner = attrgetter(table)(self) if table else self
            if getattr(owner, name) != type(owner).model_fields[name].default:
                raise ValueError(f"{self.system} has no {key}. Remove it, or set another system")
        return self

    @model_validator(mode="after")
    def _check_external(self) -> Self:
        if self.system != "external":
            return self
        external = self.external
        external.check_complete()
        if external.spin_up_days <= self.control.warm_up_days:
            raise ValueError(
                f"external.spin_up_days ({external.spin_up_days}) must exceed "
                f"control.warm_up_days ({self.control.warm_up_days}). Raise it"
            )
        wanted = {"control.model": self.control.model, "estimator": self.estimator.sensors}
        for key in filter(wanted.get, wanted):
            if external.kind != "wiring":
                raise ValueError(
                    f"{key} needs a state that can be read and set, which the kind "
                    f"{external.kind} does not have. Remove it, or use the kind wiring"
                )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.heating.emitter and self.building.heat_demand_kwh_m2 is None:
            raise ValueError(
                "heating.emitter is sized from building.heat_demand_kwh_m2. "
                "Set that too, or describe the emitter by the other keys of [heating]"
            )
        return self


def to_table(scenario: Scenario) -> Table:
    """Return every setting that the scenario's system has."""
    settings = scenario.model_dump(mode="json", exclude_none=True)
    return without(settings, foreign_settings(scenario.system))


def deciding_json(scenario: Scenario) -> str:
    """Return the settings that decide a result: all but those that say where it is computed."""
    return scenario.model_dump_json(exclude={"simulation": {"threads"}, "external": {"scheduler"}})


def to_toml(scenario: Scenario) -> str:
    """Write out every setting, so that the text alone reproduces a result."""
    return tomli_w.dumps(to_table(scenario))
