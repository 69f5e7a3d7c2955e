"""One wiring of components per system: a package here with a function `build`."""

from importlib import import_module

from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario


def build_system(scenario: Scenario, weather: Weather | None = None) -> System:
    """`weather` takes the place of the scenario's own."""
    return import_module(f"{__name__}.{scenario.system.replace('-', '_')}").build(scenario, weather)
