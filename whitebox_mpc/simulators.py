"""The system that a scenario describes: a deck of parts, or the user's own simulator."""

from whitebox_mpc.external import system as external
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant import assembly
from whitebox_mpc.plant.presets import preset
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.model import is_twin


def build_system(scenario: Scenario, weather: Weather | None = None) -> System:
    """`weather` takes the place of the scenario's own."""
    build = external.build if preset(scenario.system).is_external else assembly.build_system
    return build(scenario, weather)


def build_true_system(scenario: Scenario) -> System:
    """Return what is controlled. Where the parts are only its model, that is the simulator."""
    return external.build(scenario) if is_twin(scenario) else build_system(scenario)
