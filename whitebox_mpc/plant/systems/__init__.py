"""One wiring of components per system."""

from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems import solar_chp
from whitebox_mpc.scenario import Scenario

_BUILDERS = {"solar-chp": solar_chp.build}


def build_system(scenario: Scenario) -> System:
    return _BUILDERS[scenario.system](scenario)
