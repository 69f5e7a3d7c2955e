"""Boreholes or buried tubes as one cylinder of ground in shells, each twice as wide as the last."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from scipy.linalg import expm

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import lanes
from whitebox_mpc.plant.declarations import GREEN, Flow, Reading, View, World
from whitebox_mpc.plant.parts.brine import BrineSource, Contact
from whitebox_mpc.plant.parts.zone import outside
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.step import Step, Value
from whitebox_mpc.scenario.base import PartSettings, number
from whitebox_mpc.scenario.tables import Table
from whitebox_mpc.units import KWH_PER_J, MEGA, Floats

#: They reach 128 radii: 10 m around a borehole, which a year's extraction barely does, and
#: around a tube about twice its depth, where its mirror image in the surface lies.
SHELLS = 7
#: By default it has a metre for each of these W of the heat pump that suits the house (assumed).
_HEAT_W_M = 45.0


class GroundLoopSettings(PartSettings):
    """Boreholes or buried tubes that lie too far apart to feel each other. All assumed."""

    length_m: float = number(700.0, 10, 100_000, "Of all together")
    radius_m: float = number(0.075, 0.01, 0.2, "Of one borehole or tube")
    resistance_mk_w: float = number(0.1, 0.01, 1, "From the brine to the ground at that radius")
    conductivity_w_mk: float = number(2.0, 0.3, 6, "Of the ground")
    capacity_mj_m3k: float = number(2.2, 1, 4, "Of the ground")
    undisturbed_c: float | None = number(
        None, 0, 30, "By default it follows the seasons, like the ground under the house"
    )


class Parameters(Record):
    #: From the shells' excess over the undisturbed ground, and the J drawn, to the next excess.
    propagator: Annotated[Floats, (SHELLS + 1, lanes.LANES)]
    follows_seasons: bool
    undisturbed_c: float
    #: From the innermost shell to the brine.
    brine_w_k: float


class State(Record):
    #: Above the undisturbed ground, whose temperature in the last step is `undisturbed`.
    shells_k: Annotated[Floats, SHELLS]
    undisturbed: float


class Ledger(Record):
    #: Net of what regenerates it.
    kwh: Annotated[
        float,
        Flow("ground_heat_kwh", "Heat from the ground", GREEN, source=World.GROUND, sink="circuit"),
    ]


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


class GroundLoop(BrineSource[GroundLoopSettings]):
    type_name, table, title = "ground-loop", "ground_loop", "Ground loop"
    Settings, State, Ledger = GroundLoopSettings, State, Ledger
    refilled_from = "ground_heat_kwh"

    @classmethod
    def defaults(cls, house: Table, given: Table) -> Table:
        return {"length_m": round(house["heat_pump"]["heat_w"] / _HEAT_W_M, -1)}

    def parameters(self) -> Parameters:
        return build(self.settings, self.step_s)

    def initial_state(self) -> Record:
        return State(shells_k=np.zeros(SHELLS), undisturbed=self.settings.undisturbed_c or 0.0)

    def contact(self, step: Step, others_w_k: Value, spare_w: Value, is_guess: bool) -> Contact:
        return Contact(self.p.brine_w_k, step.let(self.state.undisturbed + self.state.shells_k[0]))

    def give(self, step: Step, heat_w: Value) -> None:
        heat_j = step.let(heat_w * self.circuit.p.step_s)
        step.call(draw, self.p, self.state, heat_j, outside(self).ground_c)
        step.book(self.ledger.kwh, heat_j * KWH_PER_J)

    def _wall_c(self, view: View) -> Floats:
        return view.state(self)["undisturbed"] + view.state(self)["shells_k"][..., 0]

    def steady_contact(self, view: View) -> tuple[Floats, Floats]:
        return view.p(self)["brine_w_k"], self._wall_c(view)

    def readings(self) -> Sequence[Reading]:
        return [Reading(f"{self.name}_c", "Ground at the pipe", self._wall_c, is_unique=True)]
