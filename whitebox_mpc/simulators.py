"""The system that a scenario describes: a deck of parts, or the user's own simulator."""

from whitebox_mpc.external import system as external
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant import assembly
from whitebox_mpc.plant.presets import preset
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario


def build_system(scenario: Scenario, weather: Weather | None = None) -> System:
    """`weather` takes the place of the scenario's own."""
    build = external.build if preset(scenario.system).is_external else assembly.build_system
    return build(scenario, weather)
