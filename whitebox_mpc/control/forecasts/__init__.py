"""What the planner expects of the coming hours, as opposed to what will happen."""

from whitebox_mpc.control.forecasts.forecaster import Forecaster

__all__ = ["Forecaster"]
