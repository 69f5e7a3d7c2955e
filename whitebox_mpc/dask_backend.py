"""Calling a function on a Dask cluster, whose workers come and go and whose scheduler may fail.

joblib's back end for Dask is not used: it cannot tell a lost scheduler from a result.
"""

import asyncio
import logging
import threading
import time
import warnings
from collections.abc import Callable, Coroutine, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from whitebox_mpc.errors import ComputationError, InputError, install_extra

Order = TypeVar("Order")
Answer = TypeVar("Answer")

_CONNECT_TIMEOUT_S = 20
#: While no call ends, the scheduler is asked for its workers this often.
_POLL_S = 2.0
#: A scheduler that does not answer for this long is lost, though its connection is still open.
_SILENCE_S = 60.0
_CLOSE_TIMEOUT_S = 5.0
#: A running task looks this often whether it is still wanted.
_WANTED_S = 0.5
#: Enough to feed workers that join a cluster later.
_LEAST_QUEUED = 128


class SchedulerLostError(ComputationError):
    pass


class Cluster:
    def __init__(self, address: str, place: str) -> None:
        """Connect to the scheduler. `place` is the option or key that named it."""
        try:
            from distributed import Client
        except ModuleNotFoundError:
            raise InputError(f"{place} needs Dask. {install_extra('dask')}") from None
        self._name = f"{place} {address}"
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self._name}: {error}. Check that a Dask scheduler runs there."
            ) from None

    def close(self) -> None:
        """After a loss, Dask would log the end of its attempt to reconnect as a traceback."""
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(OSError):
                self._client.close(timeout=_CLOSE_TIMEOUT_S)
        finally:
            log.disabled = was_disabled

    def capacity(self) -> int:
        """Return how many calls to hand out at a time."""
        return max(2 * self._threads(), _LEAST_QUEUED)

    def map_unordered(
        self,
        function: Callable[[Order], Answer],
        orders: Iterable[Order],
        at_a_time: int,
        *,
        fetch_s: float = 0.0,
        if_killed: Callable[[Order], Answer] | None = None,
    ) -> Generator[Answer, None, None]:
        """Yield each answer as it arrives, or every `fetch_s`, and raise what the function raises.

        `if_killed` gives the answer to an order whose workers die until Dask gives it up.
        """
        from distributed import KilledWorker

        waiting, was_empty = iter(orders), False
        # Where answers may wait, orders are sent together as well.
        least_sent = at_a_time // 4 if fetch_s else 0
        tasks: dict[Future[Answer], tuple[Order, Any]] = {}
        arrivals: SimpleQueue[Future[Answer]] = SimpleQueue()
        try:
            while True:
                room = at_a_time - len(tasks)
                if room >= least_sent and (new := list(islice(waiting, room))):
                    with self._reaching_scheduler():
                        submitted = self._client.map(function, new, pure=False)
                        for order, task in zip(new, submitted, strict=True):
                            fetch = self._in_background(self._fetch(task, fetch_s))
                            tasks[fetch] = order, task
                            fetch.add_done_callback(arrivals.put)
                if not tasks:
                    return
                ended = _all_there(arrivals)
                # Failures last, so that they take no finished answer with them.
                for fetch in sorted(ended, key=lambda f: f.cancelled() or bool(f.exception())):
                    order, task = tasks.pop(fetch)
                    try:
                        yield self._answer(fetch, task)
                    except KilledWorker:
                        if if_killed is None:
                            raise
                        yield if_killed(order)
                is_empty = not ended and self._threads() == 0
                if is_empty and not was_empty:
                    self._announce_waiting()
                was_empty = is_empty
        finally:
            for fetch, (_, task) in tasks.items():
                fetch.cancel()
                task.release()

    async def _fetch(self, task: Any, every_s: float) -> Any:
        if every_s:
            from distributed import as_completed

            await anext(as_completed([task], loop=self._client.loop))
            # Dask joins the requests of one moment into one.
            await asyncio.sleep(-time.monotonic() % every_s)
        return await self._client.gather(task, asynchronous=True)

    def _answer(self, fetch: Future[Answer], task: Any) -> Answer:
        if task.status == "error":
            return fetch.result()  # raises the function's own error, or that its worker died
        with self._reaching_scheduler():
            return fetch.result()

    def _threads(self) -> int:
        async def count() -> int:
            return sum((await self._client.nthreads(asynchronous=True)).values())

        with self._reaching_scheduler():
            return self._in_background(count()).result(_SILENCE_S)

    def _announce_waiting(self) -> None:
        # The time also keeps Python from hiding a later warning as a repetition.
        warnings.warn(
            f"{self._name} has no workers at {time.strftime('%X')}. Waiting for one: "
            "start it with `dask worker ADDRESS --nthreads 1`, or stop with Ctrl-C.",
            stacklevel=1,
        )

    def _in_background(self, request: Coroutine[Any, Any, Answer]) -> Future[Answer]:
        """Make a request on the client's own thread. Made here, it could block for ever."""
        return asyncio.run_coroutine_threadsafe(request, self._client.loop.asyncio_loop)

    @contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError(self._client.status)
            yield
        except Exception as error:  # Dask has no one class for this, and some are plain Exception
            raise SchedulerLostError(
                f"{self._name}: the scheduler is lost. Start it again, and repeat the command."
            ) from error


def _all_there(arrivals: SimpleQueue[Answer]) -> list[Answer]:
    """Wait a while for the first, and take with it all that have come."""
    try:
        first = arrivals.get(timeout=_POLL_S)
    except Empty:
        return []
    return [first, *(arrivals.get() for _ in range(arrivals.qsize()))]


@contextmanager
def while_wanted(stop: Callable[[], None]) -> Iterator[None]:
    """In a task: call `stop` if its client lets it go or dies. Dask only marks it as cancelled."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    has_ended, was_stopped = threading.Event(), threading.Event()

    def watch() -> None:
        while not has_ended.wait(_WANTED_S):
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                was_stopped.set()
                stop()
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        has_ended.set()
        watcher.join()
    if was_stopped.is_set():
        raise Reschedule  # in case somebody wants it after all
