"""Kernels: Python functions that numba compiles when they are first needed.

Neither defining one nor running it from the cache imports numba. With NUMBA_DISABLE_JIT=1 they run
as plain Python.
"""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, update_wrapper
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

from whitebox_mpc.garbage import without_collecting
from whitebox_mpc.plant.engine import machine_code
from whitebox_mpc.plant.engine.fingerprint import fingerprint
from whitebox_mpc.plant.engine.machine_code import Kind, kinds_of
from whitebox_mpc.storage import cache_root, is_usable_cache

Function = TypeVar("Function", bound=Callable[..., Any])
_lock = threading.RLock()
_listeners: list[Callable[[], None]] = []


@cache
def _jit() -> Any:
    from whitebox_mpc.plant.engine import jit

    jit.accept(Kernel)
    return jit


class Kernel:
    """Stands in for numba's dispatcher, and makes that on first use."""

    def __init__(self, function: Callable[..., Any], role: str) -> None:
        update_wrapper(self, function)
        self.py_func, self.role = function, role
        self._made: dict[Kind, Any] = {}
        self._digest = ""

    @property
    def compiled(self) -> Any:
        """As other kernels call it."""
        return self._dispatcher(self.role)

    def _dispatcher(self, role: str) -> Any:
        jit = _jit()
        if (key := (role, jit.is_plain())) not in self._made:
            for listener in _listeners if jit.is_enabled() else ():
                listener()
            self._made.setdefault(key, jit.dispatcher(self.py_func, role))
        return self._made[key]

    @staticmethod
    def notice(found: object, digest: str) -> None:
        """In a notebook, a kernel that is compiled already may since have got another helper."""
        if isinstance(found, Kernel):
            if digest != (found._digest or digest):
                found._made.clear()
            found._digest = digest

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.role == "instruction":
            return self.py_func(*arguments, **keywords)
        return self._run_by_numba(*arguments, **keywords)

    def _run_by_numba(self, *arguments: Any, **keywords: Any) -> Any:
        tried = self._dispatcher("from Python")
        try:
            return tried(*arguments, **keywords)
        except Exception:
            _jit().check_private_names()
            if self._dispatcher("from Python") is tried:
                raise
        return self._dispatcher("from Python")(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "compiled":
            raise AttributeError(name)
        return getattr(self.compiled, name)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


class EntryPoint(Kernel):
    """Has a function for each kind of arguments: from the disk, or else compiled and kept there."""

    def __call__(self, *arguments: Any) -> Any:
        if (kinds := kinds_of(arguments)) not in self._made:
            with _lock:
                self._made[kinds] = self._made.get(kinds) or self._function(kinds, arguments)
        return self._made[kinds](*arguments)

    def _function(self, kinds: tuple[Kind, ...], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        digest = code_digest(self, *filter(callable, arguments))
        file = kernel_folder() / machine_code.file_name(digest, kinds)
        address = machine_code.load(file, _start_numba) or self._compile(kinds, file)
        return machine_code.Function(address, kinds) if address else self._run_by_numba

    def _compile(self, kinds: tuple[Kind, ...], file: Path) -> int | None:
        with machine_code.alone_at(file), without_collecting():
            if address := machine_code.load(file, _start_numba):
                return address
            address, code = _jit().link(self.compiled, kinds)
            if code:
                machine_code.save(file, code)
        return address


def _start_numba() -> None:
    _jit().load_runtime()


def kernel(function: Function) -> Function:
    """Compile a function into whichever kernel calls it."""
    return cast(Function, Kernel(function, "kernel"))


def routine(function: Function) -> Function:
    """Compile a function that kernels call, and that is too large to copy into each."""
    return cast(Function, Kernel(function, "routine"))


def instruction(function: Function) -> Function:
    """Mark the NumPy twin of something that kernels do by `lane_instructions`."""
    return cast(Function, Kernel(function, "instruction"))


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls, without keywords, and keep the machine code on disk."""
    return cast(Function, EntryPoint(function, "routine"))


def pointer_to(function: Any) -> Any:
    """Return an entry point that has run and returns nothing, as an argument for another.

    With it, that one is compiled once for all functions of the same arguments.
    """
    pointers = (one.pointer for one in function._made.values() if hasattr(one, "pointer"))
    return next(pointers, None) or function.compiled


@contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, call it before each kernel is compiled."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def code_digest(*kernels: Callable[..., Any]) -> str:
    """Return a digest of these and all that they call. Those that have changed compile anew."""
    return fingerprint(kernels, Kernel.notice)


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for machine code. Else warn, and return None."""
    folder = kernel_folder()
    return folder if is_usable_cache(folder) else None


@cache
def kernel_folder() -> Path:
    """Name it by all that decides machine code, apart from the kernels themselves."""
    digest = hashlib.sha256(str(sys.version_info[:2]).encode())
    digest.update(str([version(name) for name in ("numba", "llvmlite", "numpy")]).encode())
    for name in ("jit.py", "linking.py", "machine_code.py", "lane_instructions.py"):
        digest.update(Path(__file__).with_name(name).read_bytes())
    return cache_root().absolute() / f"kernels-{digest.hexdigest()[:16]}"
