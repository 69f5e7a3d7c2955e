"""pandas, imported when it is first used. That takes a sixth of `plan`, which mostly does without.

A module that `plan` imports takes `pd` from here, and does not evaluate its annotations.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that look at a module's globals ask for these
            raise AttributeError(name)
        return getattr(import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Pandas()

__all__ = ["pd"]
