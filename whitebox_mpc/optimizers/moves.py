"""The moves of the block search. Each changes one series in place, in or around a stretch of it."""

from whitebox_mpc.plant.engine.compiler import routine
from whitebox_mpc.units import Floats, Ints

SET, SWAP, SLIDE, COPY_NEIGHBOUR, BORROW, SHIFT, SCALE, FLATTEN, TRANSFER = range(9)
#: A series of choices takes only the first moves.
DISCRETE_MOVES, MOVES = SHIFT, TRANSFER + 1

_SMALLEST_STEP, _LARGEST_STEP = 0.02, 0.5
#: New values are drawn this far beyond the box, so that its bounds come up often.
_OVERSHOOT = 0.2
#: So often a value is taken from elsewhere in the series, such as a unit's most efficient speed.
_REPEATED = 0.3
#: Park and Miller's generator. Its state is one number, from 1 to below the modulus.
_MULTIPLIER, MODULUS = 48_271, 2**31 - 1


@routine
def draw(stream: Ints) -> float:
    """Return the next random number, above 0 and below 1."""
    stream[0] = stream[0] * _MULTIPLIER % MODULUS
    return stream[0] / MODULUS


@routine
def below(count: int, stream: Ints) -> int:
    return int(draw(stream) * count)


@routine
def _rescale(values: Floats, factor: float, offset: float) -> None:
    for i in range(len(values)):
        values[i] = factor * values[i] + offset


@routine
def _slide(values: Floats, start: int, stop: int, later: bool) -> None:
    """Move the stretch by one place. Its neighbour behind it follows."""
    if later:
        for i in range(min(stop, len(values) - 1), max(start - 1, 0), -1):
            values[i] = values[i - 1]
    else:
        for i in range(max(start - 1, 0), min(stop, len(values) - 1)):
            values[i] = values[i + 1]


@routine
def apply(
    move: int, values: Floats, donor: Floats, start: int, stop: int, place: float, stream: Ints
) -> None:
    """`place`, from 0 to 1, says where else in time the move reaches, and in which direction."""
    stretch, length, heads = values[start:stop], stop - start, place < 0.5
    elsewhere = int(2 * place % 1 * (len(values) - length + 1))
    if move == SWAP:
        for i in range(length):
            stretch[i], values[elsewhere + i] = values[elsewhere + i], stretch[i]
        return
    if move == BORROW:
        for i in range(start, stop):
            values[i] = donor[i]
        return
    if move == SLIDE:
        _slide(values, start, stop, heads)
        return
    step = _LARGEST_STEP * (_SMALLEST_STEP / _LARGEST_STEP) ** draw(stream)
    step, factor, offset = step if draw(stream) < 0.5 else -step, 0.0, 0.0
    if move == SET:
        offset = (1 + 2 * _OVERSHOOT) * draw(stream) - _OVERSHOOT
        offset = values[elsewhere] if draw(stream) < _REPEATED else offset
    elif move == COPY_NEIGHBOUR:
        offset = values[max(start - 1, 0) if heads else min(stop, len(values) - 1)]
    elif move == SCALE:
        factor = 1 + 2 * step
    elif move == FLATTEN:
        offset = step if heads else 0.0
        for value in stretch:
            offset += value / length
    else:
        factor, offset = 1.0, step
    _rescale(stretch, factor, offset)
    if move == TRANSFER:
        other = stop if heads else elsewhere
        _rescale(values[other : other + length], 1.0, -step)
