"""What describes a heat pump."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from whitebox_mpc.plant.equipment.heat_pump.en14825 import Row, checked_row
from whitebox_mpc.plant.equipment.source import SourceSettings
from whitebox_mpc.plant.interface import Settings, Table, number, option
from whitebox_mpc.units import ZERO_CELSIUS_K

#: The range that performance is tabulated over.
SOURCE_RANGE_C, SUPPLY_RANGE_C = (-25, 45), (20, 75)
RatingPoint = tuple[
    Annotated[float, Field(ge=SOURCE_RANGE_C[0], le=SOURCE_RANGE_C[1])],
    Annotated[float, Field(ge=SUPPLY_RANGE_C[0], le=SUPPLY_RANGE_C[1])],
    Annotated[float, Field(ge=100, le=1e6)],
    Annotated[float, Field(ge=1, le=15)],
]
PartLoadPoint = tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0.3, le=2)]]


class HeatPumpData(Settings):
    """One unit: a certified `model` or an `en14825` table, a `data_sheet`, or either with one."""

    model: str | None = option(None, "Name in hplib's table of Keymark units")
    en14825: tuple[Row, ...] = Field(
        (),
        max_length=50,
        description="Part-load tests, each [outdoor or source °C, "
        '"low" or "medium" or supply °C, declared heat in kW or W, COP]',
    )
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

    @property
    def product(self) -> str:
        sheet = "fitted to a data sheet" if self.data_sheet or self.en14825 else None
        return ", ".join(filter(None, (self.model, sheet)))

    @field_validator("en14825", mode="before")
    @classmethod
    def _check_rows(cls, rows: Any) -> Any:
        if not isinstance(rows, list | tuple):
            return rows
        return [checked_row(entry, row) for entry, row in enumerate(rows, start=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.en14825 and self.model is not None:
            raise ValueError("model and en14825 both describe the unit; remove model")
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

    @staticmethod
    def without_replaced_data(given: Table, defaults: Table) -> Table:
        """A user's own model or data sheet must not be bent to the default unit's size or data."""
        usual = _OWN_DATA | defaults
        if any(given.get(key, usual[key]) != usual[key] for key in _OWN_DATA):
            return _without(defaults, *_OWN_DATA, "heat_w")
        return defaults


#: An air unit is rated at 2 °C, and gives less in design weather (assumed).
_RESERVE, _LEAST_W = 1.4, 3000.0
_OWN_DATA: Table = {"model": None, "en14825": [], "data_sheet": []}


def _without(table: Table, *keys: str) -> Table:
    return {key: value for key, value in table.items() if key not in keys}


class HeatPumpSettings(HeatPumpData, SourceSettings):
    """One unit: a certified `model` or an `en14825` table, a `data_sheet`, or either with one."""

    source: Literal["air", "brine"] = option(
        "air", "Brine is that of all ground loops, ice stores and PV/T modules together"
    )
    start_eur: float = number(0.0, 0, 100, "Added to the cost for each start, as its wear")

    @classmethod
    def defaults_beside(cls, given: Table, defaults: Table) -> Table:
        usual = defaults.get("source", "air")
        if given.get("source", usual) != usual:
            defaults = _without(defaults, *_OWN_DATA, "min_source_c")
        return cls.without_replaced_data(given, defaults)

    @classmethod
    def sized_for(cls, load_w: float, heating: Table) -> Table:
        return {"heat_w": max(round(_RESERVE * load_w, -2), _LEAST_W)}
