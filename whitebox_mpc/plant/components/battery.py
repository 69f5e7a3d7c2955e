"""Lithium-ion battery: an energy store with a charging loss."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import equipment
from whitebox_mpc.units import KWH_PER_J


class Battery(Record):
    capacity_j: float
    empty_j: float
    #: The most that moves in one step.
    step_j: float
    charge_efficiency: float


class State(Record):
    charge_j: float


def build(settings: equipment.Battery, step_s: float) -> Battery:
    capacity_j = settings.capacity_kwh / KWH_PER_J
    return Battery(
        capacity_j=capacity_j,
        empty_j=capacity_j * (1 - settings.depth_of_discharge) if settings.enabled else 0.0,
        step_j=settings.power_w * step_s if settings.enabled else 0.0,
        charge_efficiency=settings.charge_efficiency,
    )


@kernel
def charge(p: Battery, state: State, offered_j: float) -> float:
    """Return the J taken."""
    if offered_j <= 0:
        return 0.0
    room_j = (p.capacity_j - state.charge_j) / p.charge_efficiency
    taken_j = max(min(offered_j, p.step_j, room_j), 0.0)
    state.charge_j += taken_j * p.charge_efficiency
    return taken_j


@kernel
def discharge(p: Battery, state: State, wanted_j: float) -> float:
    """Return the J given."""
    given_j = max(min(wanted_j, p.step_j, state.charge_j - p.empty_j), 0.0)
    state.charge_j -= given_j
    return given_j
