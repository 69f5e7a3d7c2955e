"""Electric heaters in the tank."""

from typing import Annotated

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.records import Record, padded
from whitebox_mpc.scenario import equipment
from whitebox_mpc.scenario.equipment import MOST_HEATERS
from whitebox_mpc.units import Floats, Ints


class Heaters(Record):
    count: int
    step_j: Annotated[Floats, MOST_HEATERS]
    node: Annotated[Ints, MOST_HEATERS]
    total_step_j: float
    limit_c: float


def build(settings: equipment.Heaters, nodes: int, step_s: float) -> Heaters:
    step_j = [power_w * step_s for power_w, _ in settings.elements]
    return Heaters(
        count=len(step_j),
        step_j=padded(step_j, MOST_HEATERS),
        node=padded([tank.node_at(nodes, height) for _, height in settings.elements], MOST_HEATERS),
        total_step_j=sum(step_j),
        limit_c=settings.limit_c,
    )


@kernel
def absorb(p: Heaters, store: tank.Tank, nodes: Floats, surplus_j: float, cap: float) -> float:
    """Offer each heater in turn the surplus, up to the share `cap` of all. Return the J used."""
    offered_j = min(surplus_j, cap * p.total_step_j)
    left_j = offered_j
    for i in range(p.count):
        if left_j <= 0:
            break
        left_j -= tank.heat_at(store, nodes, p.node[i], min(left_j, p.step_j[i]), p.limit_c)
    return offered_j - left_j
