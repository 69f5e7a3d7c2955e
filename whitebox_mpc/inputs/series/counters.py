"""From a meter's readings to the amounts between them."""

import numpy as np

from whitebox_mpc.units import DAY_S, Flags, Floats

#: A reading below this share of the one before has started again.
_RESTART_SHARE = 0.1
#: A counter never steps back further than this share without a reset.
_SLIP_SHARE = 0.1
_LONGEST_DROPOUT_ROWS = 100


def looks_like_counter(values: Floats, named_so: bool) -> bool | None:
    """Tell readings, which rise, from amounts, which rise and fall. None if it is unclear."""
    known = values[~np.isnan(values)]
    changes = np.diff(known)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if named_so and rises >= falls:
        return True
    if rises > 1 and rises >= 9 * falls:
        return True
    restarts = int(((changes < 0) & (known[1:] <= _RESTART_SHARE * known[:-1])).sum())
    return None if rises > 2 * falls > 0 and restarts >= 0.9 * falls else False


def glitches(readings: Floats) -> Flags:
    """Find readings that leave the count and return to it: spikes, dips and runs of zeros."""
    bad = np.zeros(readings.size, dtype=bool)
    changes = np.diff(readings)
    usual = np.median(changes[changes > 0]) if (changes > 0).any() else 0
    for low in np.flatnonzero(changes < 0) + 1:
        before, ahead = readings[low - 1], readings[low : low + _LONGEST_DROPOUT_ROWS]
        if bad[low - 1]:
            continue
        drop, back = before - ahead[0], int((ahead >= before).argmax())
        if back == 1:
            bad[low] = True
        elif low > 1 and ahead[0] >= readings[low - 2] > 0:
            bad[low - 1] = True
        elif back and drop > 20 * usual and np.ptp(ahead[:back]) <= _RESTART_SHARE * drop:
            bad[low : low + back] = True
    return bad


def amounts_between(stamps_s: Floats, readings: Floats) -> tuple[Floats, Flags]:
    """Return the amount in each step, NaN where it is lost, and the steps with a reset."""
    changes = np.diff(readings)
    rises = np.maximum(changes, 0)
    daily = rises.sum() * DAY_S / (stamps_s[-1] - stamps_s[0])
    resets = -changes > np.minimum(_SLIP_SHARE * readings[:-1], daily)
    # After a slip, nothing counts until the meter is back where it was.
    parts = np.split(readings, np.flatnonzero(resets) + 1)
    amounts = np.diff(np.concatenate([np.maximum.accumulate(part) for part in parts]))
    # A meter that starts again from zero shows the step's amount; an exchanged one does not.
    from_zero = (readings[1:] >= 0) & (readings[1:] <= 2 * rises.max())
    return np.where(resets, np.where(from_zero, readings[1:], np.nan), amounts), resets
