"""How numba compiles our kernels.

Their speed and their cache rest on names that numba keeps private: some options, `linking`, and the
vector instructions of `lane_instructions`. Where a new numba has changed those, all is compiled
plainly in each process, with a warning.
"""

import threading
import warnings
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl

from whitebox_mpc.plant.engine.machine_code import Function, Kind, MachineCode, kinds_of

#: Without nnan and ninf, so that a NaN still shows.
_FAST = {"nsz", "arcp", "contract", "afn"}
_PLAIN = {"nogil": True, "error_model": "numpy", "fastmath": _FAST}
#: Lets a routine's sums use vectors. A kernel keeps its order, which is the one that waits least.
_REORDERED = {"fastmath": _FAST | {"reassoc"}}
#: Kernels allocate nothing, so they can do without reference counting.
_PRIVATE = {"_nrt": False, "no_cfunc_wrapper": True}
_lock = threading.Lock()
#: The type of each instruction, by its name. Empty once we compile plainly.
_instructions: dict[str, Any] = {}


def _warn(error: Exception) -> None:
    cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
    warnings.warn(
        f"Going on without fast kernels and their cache, which is slower: "
        f"numba {numba.__version__} has changed ({cause}). "
        "Upgrade whitebox-mpc, or install an earlier numba.",
        RuntimeWarning,
        stacklevel=1,
    )


def is_enabled() -> bool:
    return not numba.config.DISABLE_JIT


def is_plain() -> bool:
    return not _instructions


class _Instruction:
    def __init__(self, name: str) -> None:
        self._numba_type_ = self.kind = _instructions[name]


def accept(stand_in: type) -> None:
    """Let kernels call objects of a class whose attribute `compiled` is from `dispatcher`."""
    typeof_impl.register(_Instruction, lambda one, _: one.kind)
    typeof_impl.register(stand_in, lambda one, context: typeof_impl(one.compiled, context))


def dispatcher(function: Any, role: str) -> Any:
    if is_plain():
        return numba.njit(**_PLAIN)(function)
    if role == "instruction":
        return _Instruction(function.__name__)
    if role == "from Python":
        return numba.njit(**_PLAIN, **_PRIVATE)(function)
    inner = {"no_cpython_wrapper": True, "pipeline_class": linking.Deferring}
    own = _PLAIN | ({"forceinline": True} if role == "kernel" else _REORDERED)
    return numba.njit(**own, **_PRIVATE, **inner)(function)


def link(compiled: Any, kinds: tuple[Kind, ...]) -> tuple[int | None, MachineCode | None]:
    """See `linking.link`. There is no address where numba must run the function itself."""
    if is_enabled() and not is_plain():
        try:
            return linking.link(compiled, kinds)
        except Exception:
            check_private_names()
            if not is_plain():
                raise
    return None, None


def load_runtime() -> None:
    """Let machine code find the functions of numba's own library."""
    numba.njit(lambda: np.zeros(1))()


@cache
def _try_private_names() -> None:
    made: Any = _Instruction  # only a kernel can call one
    names = ("part", "load", "store", "same", "after", "neighbours", "where", "count_below")
    part, load, store, same, after, neighbours, where, count_below = map(made, names)
    total, at, record, foreseen = map(made, ("total", "at", "record", "foreseen"))
    pair = np.dtype([("first", np.float64), ("second", np.float64)])

    def use_all(values: Any) -> Any:
        here = load(part(values, 1, 3), after(-1), 1.0)
        lower, upper = neighbours(same(2.0), here, here)
        store(values, 0, where(1, 2.0 * lower + here, upper * here - 1.0))
        if foreseen(values[0] > 0):
            record(values, pair).second = 0.0
        return total(here) + count_below(here, 2.0) + values[at(1)]

    kinds = kinds_of(arguments := (np.arange(5.0),))
    Function(linking.link(dispatcher(use_all, "kernel"), kinds)[0], kinds)(*arguments)


def check_private_names() -> None:
    """Call this when a kernel has failed. If that was numba's change, compile plainly from now."""
    with _lock:
        try:
            if is_enabled() and not is_plain():
                _try_private_names()
        except Exception as error:
            _warn(error)
            _instructions.clear()


try:
    from whitebox_mpc.plant.engine import linking
    from whitebox_mpc.plant.engine.lane_instructions import TYPES

    _instructions.update(TYPES)
except Exception as error:
    _warn(error)
