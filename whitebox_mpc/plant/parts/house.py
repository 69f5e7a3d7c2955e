"""A further house: a zone and its emitter in one table."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import model_validator

from whitebox_mpc.plant.deck import Deck
from whitebox_mpc.plant.part import Part
from whitebox_mpc.plant.parts.emitter import Emitter, EmitterSettings
from whitebox_mpc.plant.parts.zone import Zone
from whitebox_mpc.scenario.base import PartSettings, option
from whitebox_mpc.scenario.building import Building, Heating, building_preset
from whitebox_mpc.scenario.tables import Table, lookup


class HouseSettings(PartSettings):
    """A further zone with its emitter. It shares `occupants` and `rooms` with the first."""

    tank: str | None = option(None, "The tank that feeds it; by default the first")
    building: Building = Building()
    heating: Heating = Heating()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.building.heat_demand_kwh_m2 or self.heating.emitter:
            raise ValueError("give it by a preset or by its areas and U-values, not by its demand")
        return self


class House(Part[HouseSettings]):
    type_name, table, title = "house", "house", "House"
    Settings = HouseSettings

    @classmethod
    def defaults_beside(cls, given: Table, defaults: Table) -> Table:
        usual = lookup(defaults, "building", "preset", Building().preset)
        name = lookup(given, "building", "preset", usual)
        preset = building_preset(name, "building.preset")
        return defaults | {
            "building": preset.get("building", {}) | {"preset": name},
            "heating": preset.get("heating", {}),
        }

    @classmethod
    def from_table(cls, name: str, settings: Any, deck: Deck) -> Sequence[Part[Any]]:
        if not settings.enabled:
            return []
        heating = EmitterSettings.model_construct(
            **vars(settings.heating), zone=name, tank=settings.tank
        )
        zone, emitter = (
            Zone(name, settings.building, deck),
            Emitter(f"{name}_heating", heating, deck, name),
        )
        zone.settings_key, emitter.settings_key = f"{name}.building", f"{name}.heating"
        return [zone, emitter]
