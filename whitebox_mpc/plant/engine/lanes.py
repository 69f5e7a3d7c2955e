"""Eight floats that the processor handles at once, and array access without checks.

The compiler's own vector loops need a prologue and a remainder, which cost more than the work
on a tank of a few layers. These mask the lanes outside a range instead. Here each function is plain
NumPy; `lane_instructions` has what it is in a kernel.
"""

from typing import Any

import numpy as np

from whitebox_mpc.plant.engine.compiler import instruction, kernel
from whitebox_mpc.units import LANES, Floats

#: They add, subtract and multiply with each other and with floats, in the order written.
Lanes = Floats


@instruction
def at(index: int) -> int:
    """Promise that an index is not negative, which spares the code that counts from the end."""
    return int(index)


@instruction
def after(first: int) -> int:
    """Return where the next lanes begin. The compiler cannot count such a loop, nor unroll it."""
    return first + LANES


@instruction
def part(array: Floats, first: int, count: int) -> Floats:
    """Return a slice that is known to lie inside the array."""
    return array[first : first + count]


@instruction
def record(values: Floats, dtype: np.dtype[Any]) -> Any:
    """Return the record that is known to fill the array."""
    return values.view(dtype)[0]


@instruction
def foreseen(condition: bool) -> bool:
    """Have the processor guess this and go on, where the compiler would let it wait to know."""
    return condition


@kernel
def at_least(value: float, least: float) -> float:
    """Return `max` of the two. While the limit holds, what follows need not wait for the value."""
    return least if foreseen(value < least) else value


@kernel
def at_most(value: float, most: float) -> float:
    """Return `min` of the two, likewise."""
    return most if foreseen(value > most) else value


@instruction
def same(value: float) -> Lanes:
    return np.full(LANES, float(value))


@instruction
def load(array: Floats, first: int, outside: float) -> Lanes:
    """Read from `first` on. Lanes before the array's start or past its end get `outside`."""
    values = same(outside)
    inside = array[max(first, 0) : max(first + LANES, 0)]
    values[max(-first, 0) :][: len(inside)] = inside
    return values


@instruction
def store(array: Floats, first: int, values: Lanes) -> None:
    """Write from `first` on, but only inside the array."""
    inside = array[max(first, 0) : max(first + LANES, 0)]
    inside[:] = values[max(-first, 0) :][: len(inside)]


@instruction
def neighbours(before: Lanes, these: Lanes, beyond: Lanes) -> tuple[Lanes, Lanes]:
    """Return the values one place before `these` and one place after them."""
    return np.append(before[-1], these[:-1]), np.append(these[1:], beyond[0])


@instruction
def where(bits: int, then: Lanes, otherwise: Lanes) -> Lanes:
    """Choose by one bit for each lane, the lowest for the first."""
    return np.where((bits >> np.arange(LANES)) & 1, then, otherwise)


@instruction
def total(values: Lanes) -> float:
    return float(values.sum())


@instruction
def count_below(values: Lanes, limit: float) -> int:
    return int((values < limit).sum())
