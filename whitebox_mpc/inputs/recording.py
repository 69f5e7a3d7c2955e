"""One quantity as a file gives it, before it is laid onto the simulated year."""

from dataclasses import dataclass

from whitebox_mpc.units import Floats


@dataclass(frozen=True)
class Recording:
    """Means over consecutive intervals, which may be uneven. A gap is an interval with NaN."""

    #: The file, for messages.
    source: str
    #: Seconds since 1970 in UTC; one more than there are means.
    edges_s: Floats
    means: Floats
    #: Data rows in the file.
    rows: int
    #: What was assumed or mended in reading it, as sentences for the user.
    notes: tuple[str, ...] = ()
