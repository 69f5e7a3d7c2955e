"""A small process that ends a worker, and all that it has started, once its owner is gone.

A thread in the worker could not: a long compiled call may hold the interpreter.
"""

import os
import signal
import sys
from contextlib import suppress

import psutil


def watch(process_id: int) -> None:
    """Wait for the end of the input. The system closes that pipe however its owner ends."""
    with suppress(psutil.NoSuchProcess):
        worker = psutil.Process(process_id)
        sys.stdin.buffer.read()
        kill_tree(worker)


def kill_tree(root: psutil.Process) -> None:
    tree: set[psutil.Process] = set()
    # All are halted first, so that none starts a child that nobody would find.
    with suppress(psutil.NoSuchProcess):
        while found := {root, *root.children(recursive=True)} - tree:
            tree |= found
            for process in found:
                with suppress(psutil.Error):
                    process.suspend()
    for process in tree:
        with suppress(psutil.Error, OSError):
            if sys.platform != "win32" and os.getpgid(process.pid) == process.pid:
                os.killpg(process.pid, signal.SIGKILL)  # with those that have lost their parent
            process.kill()
