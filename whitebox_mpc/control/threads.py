"""Hold the libraries' own thread pools to one thread for a while."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any, Literal

from threadpoolctl import ThreadpoolController


def one_thread(pool: Literal["blas", "openmp"]) -> AbstractContextManager[Any]:
    """On small arrays more threads are slower, and results must not depend on their number."""
    return _controller(pool, len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=2)
def _controller(pool: str, imported: int) -> Any:
    """It sees the libraries that are loaded when it is made, and an import may load another."""
    return ThreadpoolController().select(user_api=pool)
