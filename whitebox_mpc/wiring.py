"""What a user's own compiled system is made of.

Of the components' functions, only those that docs/own-simulator.md names are public.
"""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import boiler, tank
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario.equipment import Boiler as BoilerSettings
from whitebox_mpc.scenario.equipment import Vessel as TankSettings

__all__ = ["BoilerSettings", "Record", "TankSettings", "boiler", "kernel", "tank"]
