"""What a user's own part is made of. docs/own-parts.md says how."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.declarations import SELF, Command, Flow, Reading, World
from whitebox_mpc.plant.part import Part
from whitebox_mpc.plant.parts.bus import Bus
from whitebox_mpc.plant.parts.source import Source, SourceSettings
from whitebox_mpc.plant.parts.tank import Tank
from whitebox_mpc.plant.parts.zone import Zone
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Stage
from whitebox_mpc.scenario.base import PartSettings, number, option
from whitebox_mpc.units import KWH_PER_J

__all__ = [
    "KWH_PER_J",
    "SELF",
    "Bus",
    "Command",
    "Flow",
    "Part",
    "PartSettings",
    "Reading",
    "Record",
    "Source",
    "SourceSettings",
    "Stage",
    "Tank",
    "World",
    "Zone",
    "kernel",
    "number",
    "option",
    "tank",
]
