"""The worker processes in which cases run, on this machine or beside a Dask worker.

Unlike a thread, a process can be stopped in the middle of a case, and a crash costs only its own.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from typing import Any

import psutil

from whitebox_mpc.workflows.study import watchdog

#: Given the means to kill a worker, it may use them while the block lasts.
Supervision = Callable[[Callable[[], None]], AbstractContextManager[object]]

#: Cases share out the cores, so their libraries must not.
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
#: The first death may not be the case's fault: the system kills any process for lack of memory.
_ATTEMPTS = 2
#: An idle worker gets this long to clear up after its simulators.
_GRACE_S = 2.0
_STDIN, _STDOUT, _STDERR = range(3)


class Processes:
    """Each thread that calls has a worker to itself. Workers start when needed, and stay."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock, self._is_closed = threading.Lock(), False

    def call(self, request: bytes, supervision: Supervision = nullcontext) -> bytes | None:
        """Have a pickled function called. Return its pickled answer, or None if its worker dies."""
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._is_closed:
                    break
                worker = self._idle.pop() if self._idle else _Worker()
                self._busy.add(worker)
            answer = None
            try:
                with supervision(worker.kill):
                    answer = worker.ask(request)
            finally:
                with self._lock:
                    self._busy.remove(worker)
                    if is_kept := answer is not None and not self._is_closed:
                        self._idle.append(worker)
                if not is_kept:
                    worker.close()
            if answer is not None:
                return answer
        return None

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            idle, self._idle = self._idle, []
            for worker in self._busy:
                worker.kill()  # its caller clears up
        for worker in idle:
            worker.dismiss()
        for worker in idle:
            worker.close(_GRACE_S)


@cache
def lasting_processes() -> Processes:
    """Return those of a Dask worker, which serve one study after another."""
    processes = Processes()
    atexit.register(processes.close)
    return processes


class _Worker:
    def __init__(self) -> None:
        self._process = _start(__name__, "serve()", subprocess.PIPE)
        self._tree = psutil.Process(self._process.pid)
        self._watchdog = _start(
            watchdog.__name__, f"watch({self._process.pid})", subprocess.DEVNULL
        )

    def ask(self, request: bytes) -> bytes | None:
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def kill(self) -> None:
        watchdog.kill_tree(self._tree)

    def dismiss(self) -> None:
        with suppress(OSError):
            self._process.stdin.close()

    def close(self, grace_s: float = 0.0) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        self.kill()
        self._watchdog.kill()
        for process in (self._process, self._watchdog):
            with suppress(OSError), process:
                pass  # closes its pipes, and waits for it


def _start(module: str, call: str, stdout: int) -> Any:
    # PYTHONPATH would also reach a simulator that has another Python.
    code = f"import sys; sys.path[:] = sys.argv[1:]; import {module}; {module}.{call}"
    # A signal to our group must not end it before its simulators, whose groups are their own.
    group: dict[str, Any] = {"process_group": 0}
    if sys.platform == "win32":
        group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env=os.environ | _ONE_THREAD,
        **group,
    )


def serve() -> None:
    """Answer requests until their pipe is closed."""
    # The pipes are moved aside, so that a user's code reads nothing and prints beside the errors.
    requests, answers = os.fdopen(os.dup(_STDIN), "rb"), os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    sys.stdout = sys.stderr
    while requests.peek(1):
        function = pickle.loads(pickle.load(requests))
        pickle.dump(pickle.dumps(function()), answers)
        answers.flush()
