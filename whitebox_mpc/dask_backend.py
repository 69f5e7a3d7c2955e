"""Running joblib's tasks on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config
from joblib.parallel import get_active_backend

from whitebox_mpc.errors import InputError

_CONNECT_TIMEOUT_S = 20
#: Enough to feed workers that join a cluster later.
_LEAST_QUEUED = 128


def connect(address: str, place: str) -> Any:
    """Return a client of the scheduler. `place` is the option or key that named it."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError(
            f"{place} needs Dask. Install whitebox-mpc with its `dask` extra."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{place} {address}: {error}. Check that a Dask scheduler runs there."
        ) from None


@contextmanager
def on_cluster(client: Any) -> Iterator[int]:
    """Send joblib's tasks to the cluster. Yield how many to hand out at a time."""
    with parallel_config(backend="dask", client=client):
        # joblib would count the threads there now, and run everything here if it found just one.
        get_active_backend()[0].effective_n_jobs = lambda n_jobs: n_jobs
        yield max(2 * sum(client.nthreads().values()), _LEAST_QUEUED)
