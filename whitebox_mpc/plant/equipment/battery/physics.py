"""A battery's cells: a store of energy with a loss in either direction.

A plain energy balance with constant efficiencies, after no published model.
"""

from whitebox_mpc.plant.interface import Record, kernel


class Parameters(Record):
    capacity_j: float
    empty_j: float
    #: The most that moves in one step.
    step_j: float
    charge_efficiency: float
    discharge_efficiency: float
    #: The charge that is lost for each J given.
    discharge_loss: float


class State(Record):
    charge_j: float


@kernel
def charge(p: Parameters, state: State, offered_j: float) -> float:
    """Return the J taken."""
    if offered_j <= 0:
        return 0.0
    room_j = (p.capacity_j - state.charge_j) * (1 / p.charge_efficiency)
    taken_j = max(min(offered_j, p.step_j, room_j), 0.0)
    state.charge_j += taken_j * p.charge_efficiency
    return taken_j


@kernel
def available_j(p: Parameters, state: State) -> float:
    return min(p.step_j, (state.charge_j - p.empty_j) * p.discharge_efficiency)


@kernel
def discharge(p: Parameters, state: State, wanted_j: float) -> float:
    """Return the J given."""
    if wanted_j <= 0 or state.charge_j <= p.empty_j:
        return 0.0
    given_j = max(min(wanted_j, available_j(p, state)), 0.0)
    state.charge_j -= given_j + given_j * p.discharge_loss
    return given_j
