"""How kernels are compiled and cached. With NUMBA_DISABLE_JIT=1 they run as plain Python."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from whitebox_mpc.storage import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Without nnan and ninf, so that a NaN still shows.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    # Kernels allocate nothing, so they can do without reference counting.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function into whichever kernel calls it."""
    return numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def template(function: Function) -> Function:
    """Expand a function in its caller: one that takes a kernel, or that returns a slice."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def entry_point(function: Function, other_sources: str = "") -> Function:
    """Compile a kernel that Python calls, and keep the machine code on disk.

    `other_sources` is a fingerprint of the kernels that it calls outside this package.
    """
    folder = cache_folder()
    if folder and other_sources:
        folder = folder.with_name(f"{folder.name}-{other_sources}")
    # numba fixes a function's cache folder here, so other users of numba keep theirs.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for these very sources, or None.

    numba notices a change only in an entry point's own file, not in the kernels it calls.
    """
    plant = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__}{sys.version}".encode())
    for source in (*sorted(plant.rglob("*.py")), plant.parent / "units.py"):
        # numba compiles anew for another place or date, so two checkouts must not share a folder.
        digest.update(f"{source}{source.stat().st_mtime}".encode() + source.read_bytes())
    folder = cache_root() / f"kernels-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None
