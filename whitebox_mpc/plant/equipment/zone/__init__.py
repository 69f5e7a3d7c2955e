"""A heated zone of a building."""

from whitebox_mpc.plant.equipment.zone.part import Zone, clock_h, outside
from whitebox_mpc.plant.equipment.zone.settings import Building, building_preset

__all__ = ["Building", "Zone", "building_preset", "clock_h", "outside"]
