"""A daily timer that raises a set point, as thermostats have one."""

from whitebox_mpc.plant.engine.compiler import kernel
from whitebox_mpc.plant.engine.declarations import Tunable, steps
from whitebox_mpc.plant.engine.records import Record
from whitebox_mpc.units import DAY_H


class Parameters(Record):
    from_h: float
    for_h: float
    raise_k: float


@kernel
def raise_k(p: Parameters, clock_h: float) -> float:
    if not p.raise_k:
        return 0.0
    since_h = clock_h - p.from_h
    return p.raise_k if (since_h if since_h >= 0 else since_h + DAY_H) < p.for_h else 0.0


def tunable(
    noun: str, raises_k: list[float], table: str = "", move: str = "raise"
) -> list[Tunable]:
    return [
        Tunable("timer.raise_k", f"{noun} timer: {move}", raises_k, table),
        Tunable("timer.from_h", f"{noun} timer: start", steps(0, DAY_H - 1, 1), table),
        Tunable("timer.for_h", f"{noun} timer: length", steps(1, 12, 1), table),
    ]
