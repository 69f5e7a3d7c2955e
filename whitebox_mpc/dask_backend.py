"""Calling a function on a Dask cluster, whose workers come and go and whose scheduler may fail.

joblib's back end for Dask is not used: it cannot tell a lost scheduler from a result.
"""

import asyncio
import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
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
        self, function: Callable[[Order], Answer], orders: Iterable[Order], at_a_time: int
    ) -> Iterator[Answer]:
        """Yield each answer as it arrives, and raise what the function raises."""
        waiting, was_empty = iter(orders), False
        tasks: dict[Future[Answer], Any] = {}
        try:
            while True:
                for order in islice(waiting, at_a_time - len(tasks)):
                    with self._reaching_scheduler():
                        task = self._client.submit(function, order, pure=False)
                        tasks[self._in_background(self._client.gather, task)] = task
                if not tasks:
                    return
                ended = wait(tasks, _POLL_S, FIRST_COMPLETED).done
                # Failures last, so that they take no finished answer with them.
                for fetch in sorted(ended, key=lambda f: f.cancelled() or bool(f.exception())):
                    yield self._answer(fetch, tasks.pop(fetch))
                is_empty = not ended and self._threads() == 0
                if is_empty and not was_empty:
                    self._announce_waiting()
                was_empty = is_empty
        finally:
            for fetch, task in tasks.items():
                fetch.cancel()
                task.release()

    def _answer(self, fetch: Future[Answer], task: Any) -> Answer:
        if task.status == "error":
            return fetch.result()  # raises the function's own error, or that its worker died
        with self._reaching_scheduler():
            return fetch.result()

    def _threads(self) -> int:
        with self._reaching_scheduler():
            return sum(self._in_background(self._client.nthreads).result(_SILENCE_S).values())

    def _announce_waiting(self) -> None:
        # The time also keeps Python from hiding a later warning as a repetition.
        warnings.warn(
            f"{self._name} has no workers at {time.strftime('%X')}. Waiting for one: "
            "start it with `dask worker ADDRESS --nthreads 1`, or stop with Ctrl-C.",
            stacklevel=1,
        )

    def _in_background(self, request: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Make a request on the client's own thread. Made here, it could block for ever."""

        async def ask() -> Any:
            return await request(*arguments, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)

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
