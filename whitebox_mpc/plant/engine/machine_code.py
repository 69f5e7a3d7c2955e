"""Calling an entry point's machine code, and keeping it on disk. Neither needs numba.

No fault of the cache stops a run: the kernel is then compiled again. numba's own cache takes a
fifth of a second to start, misses a change in a kernel that is called from another file, raises on
a full disk, and runs damaged machine code unchecked.
"""

import ctypes
import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from whitebox_mpc.storage import read_cached, write_cached

#: All about an argument that its machine code depends on.
Kind = Any
#: A process waits at most this long for another that compiles the same kernel.
_PATIENCE_S = 120
#: Of these, the class says all.
_SIMPLE = frozenset({float, int, bool, np.float64, np.int64, np.bool_})
_CALL = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)
#: numba's other settings may change the machine code.
_IDLE_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
#: They own the memory of the code that was loaded.
_engines: list[Any] = []


class MachineCode(NamedTuple):
    """An object file, the function in it that Python calls, and the symbols that it needs."""

    name: str
    symbols: tuple[str, ...]
    object_file: bytes


class Pointer(NamedTuple):
    """A compiled function that returns nothing, as an argument for another."""

    address: int
    kinds: tuple[Kind, ...]


class Function:
    """The code at `address` takes a tuple of arguments, and releases the interpreter meanwhile.

    It returns the result, or an exception as pickled bytes; for None, the kernel's own address.
    """

    def __init__(self, address: int, kinds: tuple[Kind, ...]) -> None:
        self._call = _CALL(address)
        self.pointer = Pointer(self._call(None), kinds)

    def __call__(self, *arguments: Any) -> Any:
        result = self._call(arguments)
        if isinstance(result, bytes):
            error, details, _ = pickle.loads(result)
            raise error(*details or ())
        return result


def kinds_of(values: tuple[Any, ...]) -> tuple[Kind, ...]:
    kinds: list[Kind] = []
    for value in values:
        if (family := type(value)) is np.ndarray:
            flags = value.flags
            kinds.append((family, value.dtype, value.ndim, flags.c_contiguous, flags.writeable))
        elif family in _SIMPLE:
            kinds.append(family)
        elif family is Pointer:
            kinds.append((family, *value.kinds))
        elif isinstance(value, tuple):
            kinds.append((family, *kinds_of(value)))
        else:
            from numba import typeof

            kinds.append(typeof(value))
    return tuple(kinds)


def file_name(digest: str, kinds: tuple[Kind, ...]) -> str:
    """There is one file for each signature and processor. Processes share no index to race for."""
    settings = [
        (name, value)
        for name, value in sorted(os.environ.items())
        if name.startswith("NUMBA_") and name not in _IDLE_SETTINGS
    ]
    variant = hashlib.sha256(f"{_spelled(kinds)}{_processor()}{settings}".encode())
    return f"{digest}.{variant.hexdigest()[:16]}.nbc"


def _spelled(kind: Kind) -> str:
    if isinstance(kind, tuple):
        return f"({', '.join(map(_spelled, kind))})"
    return f"{kind}{getattr(kind, '_fields', '')}"


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _processor() -> str:
    llvm, features = _llvm(), ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {features}"


def save(file: Path, code: MachineCode) -> None:
    write_cached(file, pickle.dumps(tuple(code)))


def load(file: Path, start_numba: Callable[[], object]) -> int | None:
    """Return the address of its function, if the file is there and whole."""
    if not (content := read_cached(file)):
        return None
    code, llvm = MachineCode(*pickle.loads(content)), _llvm()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    # A user's kernel may call numba's library. On Windows, that also supplies some of C's.
    if os.name == "nt" or not all(map(llvm.address_of_symbol, code.symbols)):
        start_numba()
    if not all(map(llvm.address_of_symbol, code.symbols)):  # LLVM would end the process
        return None
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(code.name)


@contextmanager
def alone_at(file: Path) -> Iterator[None]:
    """Of many workers that start together, one compiles and the others then load."""
    from filelock import FileLock  # slow to import

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # no locks here, or it takes too long
            file.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(file.with_suffix(".lock"), timeout=_PATIENCE_S))
        yield
