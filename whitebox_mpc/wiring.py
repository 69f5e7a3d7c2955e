"""What a user's own compiled system is made of.

Of the components' functions, only those that docs/own-simulator.md names are public.
"""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.components.tank import Vessel as TankSettings
from whitebox_mpc.plant.parts import boiler
from whitebox_mpc.plant.parts.boiler import BoilerSettings
from whitebox_mpc.plant.records import Record

__all__ = ["BoilerSettings", "Record", "TankSettings", "boiler", "kernel", "tank"]
