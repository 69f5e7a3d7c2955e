"""Where cases run: in local processes or on a Dask cluster, both through joblib."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from joblib import Parallel, delayed, parallel_config

from whitebox_mpc.errors import InputError
from whitebox_mpc.plant.threads import available_cores
from whitebox_mpc.studies.many.cases import Case, Outcome, execute

_CONNECT_TIMEOUT_S = 20
_WORKERS_TIMEOUT_S = 600
_DIED = "Its process died. It may have run out of memory."


@dataclass(frozen=True)
class Workers:
    #: As joblib counts them: -1 is all that the cluster has.
    jobs: int
    threads_each: int
    deaths: tuple[type[BaseException], ...] = (BrokenExecutor,)


@contextmanager
def workers(cases: int, jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Share out the cores, so that processes times threads never exceeds them."""
    if scheduler is None:
        cores = available_cores()
        processes = max(min(jobs or cores, cores, cases), 1)
        with parallel_config(backend="loky", inner_max_num_threads=1):
            yield Workers(processes, 1 if jobs else cores // processes)
        return
    try:
        from distributed import Client, KilledWorker
    except ModuleNotFoundError:
        raise InputError(
            "--scheduler needs Dask. Install whitebox-mpc with its `dask` extra."
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {scheduler}: {error}. Check that a Dask scheduler runs there."
        ) from None
    with (
        client,
        parallel_config(backend="dask", client=client, wait_for_workers_timeout=_WORKERS_TIMEOUT_S),
    ):
        yield Workers(jobs or -1, 1, (KilledWorker,))


def outcomes(
    pool: Workers, cases: Iterable[Case], order: Callable[[Case], str]
) -> Iterator[tuple[Case, Outcome]]:
    """Yield each case as it ends. One that kills its process fails alone."""
    waiting = iter(cases)
    running: dict[str, Case] = {}

    def attempt(some: Iterable[Case]) -> Iterator[tuple[Case, Outcome]]:
        def calls() -> Iterator[object]:
            for case in some:
                running[case.id] = case
                yield delayed(execute)(order(case))

        # One at a time and unordered, so that no finished case waits unsaved for another.
        parallel = Parallel(pool.jobs, batch_size=1, return_as="generator_unordered")
        for case_id, outcome in parallel(calls()):
            yield running.pop(case_id), outcome

    while True:
        try:
            yield from attempt(waiting)
            return
        except pool.deaths:
            for suspect in list(running.values()):
                try:
                    yield from attempt([suspect])
                except pool.deaths:
                    yield running.pop(suspect.id), {"error": _DIED}
