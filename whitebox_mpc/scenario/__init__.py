"""Validated, frozen settings and their presets."""

from whitebox_mpc.scenario.loading import load_scenario, vary
from whitebox_mpc.scenario.model import Scenario, to_toml

__all__ = ["Scenario", "load_scenario", "to_toml", "vary"]
