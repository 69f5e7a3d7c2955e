"""Hold the libraries' own thread pools to one thread for a while."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Literal

from threadpoolctl import ThreadpoolController


def one_thread(pool: Literal["blas", "openmp"]) -> AbstractContextManager[Any]:
    """On small arrays more threads are slower, and results must not depend on their number."""
    return _controller(pool).limit(limits=1)


@cache
def _controller(pool: str) -> Any:
    """It sees the libraries that are loaded by its first use."""
    return ThreadpoolController().select(user_api=pool)
