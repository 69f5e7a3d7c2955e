"""Boreholes as one cylinder of ground in shells, each twice as wide as the last."""

import math
from typing import Annotated

import numpy as np
from scipy.linalg import expm

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import heat_pumps
from whitebox_mpc.units import Floats

#: They reach 128 radii, about 10 m, which a year's extraction barely does.
SHELLS = 7
_J_PER_MJ = 1e6


class Boreholes(Record):
    #: From the shells' excess over the undisturbed ground, and the J drawn, to the next excess.
    propagator: Annotated[Floats, (SHELLS, SHELLS + 1)]
    undisturbed_c: float
    #: From the innermost shell to the brine.
    brine_w_k: float


class State(Record):
    shells_c: Annotated[Floats, SHELLS]


def build(field: heat_pumps.Boreholes, step_s: float) -> Boreholes:
    edges_m = field.radius_m * 2.0 ** np.arange(SHELLS + 1)
    capacities_j_k = (
        field.capacity_mj_m3k * _J_PER_MJ * np.pi * np.diff(edges_m**2) * field.length_m
    )
    shell_k_w = math.log(2) / (2 * math.pi * field.conductivity_w_mk * field.length_m)
    flows = (np.eye(SHELLS, k=1) + np.eye(SHELLS, k=-1) - 2 * np.eye(SHELLS)) / shell_k_w
    flows[0, 0] += 1 / shell_k_w
    flows[-1, -1] -= 1 / shell_k_w  # the undisturbed ground is half a shell away
    rates = np.zeros((SHELLS + 1, SHELLS + 1))
    rates[:SHELLS, :SHELLS] = flows / capacities_j_k[:, None]
    rates[0, SHELLS] = -1 / (capacities_j_k[0] * step_s)
    return Boreholes(
        propagator=expm(rates * step_s)[:SHELLS],
        undisturbed_c=field.undisturbed_c,
        brine_w_k=1 / (field.resistance_mk_w / field.length_m + shell_k_w / 2),
    )


def undisturbed(p: Boreholes) -> State:
    return State(shells_c=np.full(SHELLS, p.undisturbed_c))


@kernel
def brine_c(p: Boreholes, state: State, drawn_w: float) -> float:
    return state.shells_c[0] - drawn_w / p.brine_w_k


@kernel
def draw(p: Boreholes, state: State, scratch: Floats, drawn_j: float) -> None:
    """Advance by one step."""
    for shell in range(SHELLS):
        scratch[shell] = state.shells_c[shell] - p.undisturbed_c
    scratch[SHELLS] = drawn_j
    for shell in range(SHELLS):
        total_c = p.undisturbed_c
        for other in range(SHELLS + 1):
            total_c += p.propagator[shell, other] * scratch[other]
        state.shells_c[shell] = total_c
