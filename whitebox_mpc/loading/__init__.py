"""From a scenario file to a validated scenario: presets, defaults, limits and messages."""

from whitebox_mpc.loading.layers import (
    load_scenario,
    planning_model,
    scenario_of,
    stored_scenario,
    vary,
)

__all__ = ["load_scenario", "planning_model", "scenario_of", "stored_scenario", "vary"]
