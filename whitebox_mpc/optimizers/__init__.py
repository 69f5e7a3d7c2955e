"""Black-box optimisers. They see a unit box, its layout in series, and a batch function."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.optimizers.search import BatchFunction, Limits, Optimum, Search, Space
from whitebox_mpc.units import Floats

#: Each is a module here with a function `improve(search, rng)`, imported on first use.
METHODS = ("block", "pso", "ga", "gps", "gradient")
Improve = Callable[[Search, np.random.Generator], object]


def minimize(
    function: BatchFunction,
    space: Space,
    seeds: Floats,
    method: str | Improve,
    limits: Limits,
    rng: np.random.Generator,
) -> Optimum:
    """Search from `seeds`, which are evaluated first: the result is never worse than they are."""
    if not callable(method) and method not in METHODS:
        raise InputError(f"There is no optimiser '{method}'. {suggest(str(method), METHODS)}")
    improve = method if callable(method) else import_module(f"{__name__}.{method}").improve
    search = Search(function, space, seeds, limits)
    improve(search, rng)
    return search.optimum()
