"""Radial conduction in shells of ground, each twice as wide as the last.

Fourier's law in a cylinder, in finite volumes of our own choice, advanced exactly.
"""

import math
from typing import Annotated

import numpy as np

from whitebox_mpc.plant.equipment.ground_loop.settings import GroundLoopSettings
from whitebox_mpc.plant.interface import Record, expm, kernel, lanes
from whitebox_mpc.units import LANES, MEGA, Floats

#: They reach 128 radii: 10 m around a borehole, which a year's extraction barely does, and
#: around a tube about twice its depth, where its mirror image in the surface lies.
SHELLS = 7


class Parameters(Record):
    #: From the shells' excess over the undisturbed ground, and the J drawn, to the next excess.
    propagator: Annotated[Floats, (SHELLS + 1, LANES)]
    follows_seasons: bool
    undisturbed_c: float
    #: From the innermost shell to the brine.
    brine_w_k: float


class State(Record):
    #: Above the undisturbed ground, whose temperature in the last step is `undisturbed`.
    shells_k: Annotated[Floats, SHELLS]
    undisturbed: float


def build(field: GroundLoopSettings, step_s: float) -> Parameters:
    edges_m = field.radius_m * 2.0 ** np.arange(SHELLS + 1)
    capacities_j_k = field.capacity_mj_m3k * MEGA * np.pi * np.diff(edges_m**2) * field.length_m
    shell_k_w = math.log(2) / (2 * math.pi * field.conductivity_w_mk * field.length_m)
    flows = (np.eye(SHELLS, k=1) + np.eye(SHELLS, k=-1) - 2 * np.eye(SHELLS)) / shell_k_w
    flows[0, 0] += 1 / shell_k_w
    flows[-1, -1] -= 1 / shell_k_w  # the undisturbed ground is half a shell away
    rates = np.zeros((SHELLS + 1, SHELLS + 1))
    rates[:SHELLS, :SHELLS] = flows / capacities_j_k[:, None]
    rates[0, SHELLS] = -1 / (capacities_j_k[0] * step_s)
    return Parameters(
        propagator=expm(rates * step_s).T,
        follows_seasons=field.undisturbed_c is None,
        undisturbed_c=field.undisturbed_c or 0.0,
        brine_w_k=1 / (field.resistance_mk_w / field.length_m + shell_k_w / 2),
    )


@kernel
def draw(p: Parameters, state: State, drawn_j: float, ground_c: float) -> None:
    """Advance by one step. `ground_c` is the shallow ground's temperature at this season."""
    state.undisturbed = ground_c if p.follows_seasons else p.undisturbed_c
    ends_k = lanes.same(0.0)
    for shell in range(SHELLS):
        ends_k = ends_k + state.shells_k[shell] * lanes.load(p.propagator[shell], 0, 0.0)
    lanes.store(state.shells_k, 0, ends_k + drawn_j * lanes.load(p.propagator[SHELLS], 0, 0.0))
