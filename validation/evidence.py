"""The rows and figures that a group of checks yields."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from matplotlib.figure import Figure

#: `calibrated`: parameters were chosen with this reference in view. `predicted`: they were not.
#: `verified`: the reference is mathematics or another implementation, not the world.
Basis = Literal["calibrated", "predicted", "verified"]


@dataclass(frozen=True)
class Check:
    name: str
    reference: str
    ours: float
    tolerance: str
    passed: bool
    basis: Basis
    #: The error as a share of what is allowed; 1 is the limit.
    used: float


def near(name: str, ours: float, reference: float, allowed: float, basis: Basis) -> Check:
    used = abs(ours - reference) / allowed
    return Check(name, show(reference), ours, f"± {show(allowed)}", bool(used <= 1), basis, used)


def between(
    name: str,
    ours: float,
    low: float,
    high: float,
    basis: Basis,
    *,
    below: float = 0,
    above: float = 0,
) -> Check:
    """Check a range, which may be widened by `below` and `above`."""
    lowest, highest = low - below, high + above
    used = abs(2 * ours - lowest - highest) / (highest - lowest)
    tolerance = f"{show(lowest)} to {show(highest)}" if below or above else "inside"
    return Check(
        name, f"{show(low)} to {show(high)}", ours, tolerance, bool(used <= 1), basis, used
    )


def at_most(name: str, ours: float, limit: float, basis: Basis = "verified") -> Check:
    """Check an error or an excess, which would ideally be zero."""
    return Check(name, "0", ours, f"≤ {show(limit)}", bool(ours <= limit), basis, ours / limit)


def show(value: float) -> str:
    if abs(value) >= 100:
        return f"{value:.0f}"
    return f"{value + 0:.3g}" if abs(value) >= 1e-3 else f"{value + 0:.0e}".replace("0e+00", "0")


@dataclass(frozen=True)
class Evidence:
    checks: list[Check]
    #: By file name; drawn only when asked for.
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=100, layout="constrained")
