"""Model predictive control for home energy systems, with the simulator as fitness function.

Only the names in `__all__` are public. They are imported on first use, which keeps the
command line's start instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from whitebox_mpc.control.problem import optimize as optimize
    from whitebox_mpc.errors import InputError as InputError
    from whitebox_mpc.loading import load_scenario as load_scenario
    from whitebox_mpc.workflows.calibrate.calibration import calibrate as calibrate
    from whitebox_mpc.workflows.operate.controller import Controller as Controller
    from whitebox_mpc.workflows.run.jobs import day_problem as day_problem
    from whitebox_mpc.workflows.run.jobs import run as run
    from whitebox_mpc.workflows.run.jobs import simulate as simulate
    from whitebox_mpc.workflows.run.jobs import tune as tune
    from whitebox_mpc.workflows.run.pareto import pareto_front as pareto_front
    from whitebox_mpc.workflows.run.result import load_result as load_result
    from whitebox_mpc.workflows.study.run import study as study

_HOMES = {
    "Controller": "workflows.operate.controller",
    "InputError": "errors",
    "calibrate": "workflows.calibrate.calibration",
    "day_problem": "workflows.run.jobs",
    "load_result": "workflows.run.result",
    "load_scenario": "loading",
    "optimize": "control.problem",
    "pareto_front": "workflows.run.pareto",
    "study": "workflows.study.run",
    "run": "workflows.run.jobs",
    "simulate": "workflows.run.jobs",
    "tune": "workflows.run.jobs",
}
if not TYPE_CHECKING:  # mypy would take a list that it cannot read for an empty one
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
