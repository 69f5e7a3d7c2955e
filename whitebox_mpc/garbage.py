"""Python's garbage collector, while a library is imported or numba compiles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collecting() -> Iterator[None]:
    """For work that makes many objects that last. Searching them for garbage is slow."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # else the calling program has frozen its own
            gc.freeze()  # this makes them all old at no cost
            gc.unfreeze()
        gc.enable()
