"""Planners on a simplified model of one system. They give commands for the detailed plant."""

from collections.abc import Callable
from importlib import import_module

from whitebox_mpc.control.simplified.situation import Situation
from whitebox_mpc.units import Floats

#: Modules here with a function `plan`, imported on first use.
_MODULES = {
    ("terraced", "milp"): "terraced_milp",
    ("terraced", "simple-predictive"): "simple_predictive",
    ("pvt-ice", "milp"): "pvt_ice_milp",
}


def simplified_planner(system: str, strategy: str) -> Callable[[Situation], Floats | None] | None:
    """The function returns a table of blocks by commands, or None if it found no plan."""
    module = _MODULES.get((system, strategy))
    return import_module(f"{__name__}.{module}").plan if module else None
