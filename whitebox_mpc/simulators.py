"""The system that a scenario describes: a deck of parts, or the user's own simulator."""

from whitebox_mpc.plant.systems import build_system

__all__ = ["build_system"]
