"""Validated, frozen settings."""

from whitebox_mpc.scenario.model import Scenario, to_toml

__all__ = ["Scenario", "to_toml"]
