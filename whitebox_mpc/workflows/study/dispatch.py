"""Where cases run: in local processes, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol, TypeVar

from joblib import Parallel, delayed

from whitebox_mpc.dask_backend import Cluster
from whitebox_mpc.plant.engine.threads import available_cores
from whitebox_mpc.storage import source_digest
from whitebox_mpc.workflows.study.processes import Processes

Answer = TypeVar("Answer")
#: A pickled call, with its place in the batch.
_Request = tuple[int, bytes]
#: That place, with the pickled answer or with why there is none.
_Reply = tuple[int, bytes | str]

_DIED = "Its process died. It may have run out of memory."
_OTHER_VERSION = "The worker has another version of whitebox-mpc. Install the same one."
#: Answers from a cluster are fetched together this often, which costs less than one by one.
_FETCH_S = 0.5


@dataclass(frozen=True)
class Unanswered:
    cause: str


class Workers(Protocol):
    def threads_each(self, cases: int) -> int:
        """Return how many threads each of so many cases may use."""

    def replies(self, requests: Iterable[_Request]) -> Generator[_Reply, None, None]: ...

    def close(self) -> None: ...


def workers(jobs: int | None, scheduler: str | None) -> Workers:
    return _Local(jobs) if scheduler is None else _OnDask(jobs, scheduler)


def answers(
    pool: Workers, calls: Iterable[Callable[[], Answer]]
) -> Generator[tuple[int, Answer | Unanswered], None, None]:
    """Yield the place and the answer of each call as it ends. Calls are taken only as needed."""
    with closing(pool.replies(enumerate(map(pickle.dumps, calls)))) as replies:
        for place, reply in replies:
            yield place, Unanswered(reply) if isinstance(reply, str) else pickle.loads(reply)


class _Local:
    def __init__(self, jobs: int | None) -> None:
        self._cores, self._has_limit = available_cores(), jobs is not None
        self.jobs = min(jobs or self._cores, self._cores)
        self._processes = Processes()

    def threads_each(self, cases: int) -> int:
        """Share out the cores, so that processes times threads never exceeds them."""
        return 1 if self._has_limit else max(self._cores // cases, 1)

    def replies(self, requests: Iterable[_Request]) -> Generator[_Reply, None, None]:
        def reply(place: int, request: bytes) -> _Reply:
            return place, self._processes.call(request) or _DIED

        # Threads suffice: each only waits for a process.
        parallel = Parallel(self.jobs, "threading", batch_size=1, return_as="generator_unordered")
        yield from parallel(delayed(reply)(*request) for request in requests)

    def close(self) -> None:
        self._processes.close()


class _OnDask:
    def __init__(self, jobs: int | None, scheduler: str) -> None:
        self._jobs, self._cluster = jobs, Cluster(scheduler, "--scheduler")

    def threads_each(self, cases: int) -> int:
        return 1

    def replies(self, requests: Iterable[_Request]) -> Generator[_Reply, None, None]:
        our_code = source_digest()

        # Being nested, it is sent whole. So a worker of another version can run it, and say so.
        def case(request: _Request) -> _Reply:
            try:
                from whitebox_mpc import storage
                from whitebox_mpc.dask_backend import while_wanted
                from whitebox_mpc.workflows.study.processes import lasting_processes
            except ImportError:
                return request[0], _OTHER_VERSION
            if storage.source_digest() != our_code:
                return request[0], _OTHER_VERSION
            return request[0], lasting_processes().call(request[1], while_wanted) or _DIED

        return self._cluster.map_unordered(
            case,
            requests,
            self._jobs or self._cluster.capacity(),
            fetch_s=0 if self._jobs else _FETCH_S,  # then no case is queued, and workers would wait
            if_killed=lambda request: (request[0], _DIED),
        )

    def close(self) -> None:
        self._cluster.close()
