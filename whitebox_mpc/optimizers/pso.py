"""Particle swarm optimisation, by the operators of pyswarms.

Importing pyswarms writes `report.log` and replaces the log handlers, and its operators draw
from NumPy's global generator. This file contains both.
"""

import logging.config
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from whitebox_mpc.optimizers.search import Search

with mock.patch.object(logging.config, "dictConfig"):
    from pyswarms.backend import Swarm, operators

_COGNITIVE, _SOCIAL = 2.0, 1.0
_FIRST_INERTIA, _LAST_INERTIA = 0.8, 0.7
_GREATEST_SPEED = 0.5
_REBOUND = -0.1


def improve(search: Search, rng: np.random.Generator) -> None:
    position, costs = search.first_population(rng)
    swarm = Swarm(
        position=position,
        velocity=rng.uniform(-_GREATEST_SPEED, _GREATEST_SPEED, position.shape),
        options={"c1": _COGNITIVE, "c2": _SOCIAL},
        pbest_pos=position,
        pbest_cost=costs,
    )
    compute_velocity = _drawing_from(rng, operators.compute_velocity)
    while search.next_iteration():
        swarm.best_pos = search.best_x
        swarm.options["w"] = _FIRST_INERTIA + (_LAST_INERTIA - _FIRST_INERTIA) * search.progress
        swarm.velocity = compute_velocity(
            swarm, (-_GREATEST_SPEED, _GREATEST_SPEED), lambda v, clamp, **_: np.clip(v, *clamp)
        )
        swarm.position = operators.compute_position(swarm, (0, 1), lambda x, box: np.clip(x, *box))
        # A particle that kept pushing against a wall would stay there for good.
        swarm.velocity[(swarm.position == 0) | (swarm.position == 1)] *= _REBOUND
        swarm.current_cost = search.evaluate(swarm.position)
        swarm.pbest_pos, swarm.pbest_cost = operators.compute_pbest(swarm)


def _drawing_from(rng: np.random.Generator, operator: Any) -> Callable[..., Any]:
    """Return the operator with `np.random` meaning `rng`, which is safe beside other threads."""
    names = operator.__globals__ | {"np": SimpleNamespace(**vars(np) | {"random": rng})}
    return FunctionType(operator.__code__, names, argdefs=operator.__defaults__)
