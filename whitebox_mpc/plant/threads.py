"""A pool of threads for kernels that release the interpreter lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

Task = TypeVar("Task")


def available_cores() -> int:
    """Count the cores that this process may use, which a cluster's scheduler may restrict."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process_id: int, workers: int) -> ThreadPoolExecutor:
    """Return the pool of one process. A forked child has none of its parent's threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"whitebox-mpc-{process_id}")


def run_together(function: Callable[[Task], None], tasks: Sequence[Task], threads: int) -> None:
    """Run the first task on this thread and the others beside it."""
    others = [_pool(os.getpid(), threads - 1).submit(function, task) for task in tasks[1:]]
    try:
        function(tasks[0])
    finally:
        wait(others)
    for other in others:
        other.result()
