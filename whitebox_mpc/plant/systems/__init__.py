"""One wiring of components per system: a package here with a function `build(scenario)`."""

from importlib import import_module

from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario


def build_system(scenario: Scenario) -> System:
    return import_module(f"{__name__}.{scenario.system.replace('-', '_')}").build(scenario)
