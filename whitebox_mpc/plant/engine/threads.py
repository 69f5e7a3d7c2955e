"""The cores that we may use, and a pool of threads for kernels that release the interpreter."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

Task = TypeVar("Task")
Found = TypeVar("Found")

_ROOT = Path("/")
#: The jobs that are running `meanwhile`.
_side_jobs: set[Future[Any]] = set()


def available_cores() -> int:
    """Count the cores that a cluster's scheduler and a container's quota leave us."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return math.ceil(min(cores, _quota_cores(_ROOT)))


@cache
def _quota_cores(root: Path) -> float:
    """Return the tightest limit on processor time. A container sees all cores of its host.

    joblib's count reads only the top group, and so misses a quota that systemd has set.
    """
    quotas = [math.inf]
    for group in _control_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2, v1
            with suppress(OSError, ValueError):  # v2 writes "max" for no limit, and v1 -1
                text = " ".join((group / name).read_text("ascii") for name in names)
                quota_us, period_us = map(int, text.split())
                if quota_us > 0 and period_us > 0:
                    quotas.append(quota_us / period_us)
    return min(quotas)


def _control_groups(root: Path) -> Iterator[Path]:
    """Yield the folders of our groups and of all above them. Not all of these need exist."""
    mount = root / "sys/fs/cgroup"
    # A container has its own group at the top, whatever the host calls it.
    yield from (mount, mount / "cpu")
    try:
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            yield from (mount / controllers / level for level in (group, *group.parents))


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


@contextmanager
def meanwhile(job: Callable[[], Found]) -> Iterator[Future[Found]]:
    """Run it on a thread of its own, and wait for it at the end.

    Two jobs use the cores better than one, as each computes while the other is in Python.
    """
    with ThreadPoolExecutor(1, thread_name_prefix="whitebox-mpc-meanwhile") as pool:
        _side_jobs.add(found := pool.submit(job))
        found.add_done_callback(_side_jobs.discard)
        try:
            yield found
        finally:
            _side_jobs.discard(found)


def own_share(threads: int) -> int:
    """Return how many of a plant's threads a batch should use now."""
    return max(threads // (1 + len(_side_jobs)), 1)
