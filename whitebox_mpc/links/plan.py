"""A plan as it leaves the planner for a plant."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from whitebox_mpc.deferred import pd
from whitebox_mpc.units import BLOCK_S, Floats

#: Before a quantity that a plan expects, in its table and where a plant takes that as a set point.
EXPECTED = "expected_"


@dataclass(frozen=True)
class Plan:
    system: str
    first_block: int
    #: In force during each block.
    set_points: Mapping[str, Floats]
    #: Sensors at each block's end; powers as its means.
    expected: Mapping[str, Floats]
    #: The objective over the horizon.
    cost: float
    reference_cost: float
    #: Whether these are the reference controller's set points, since nothing better was found.
    fell_back: bool
    notes: tuple[str, ...] = ()
    #: The prices, the air and each room's comfort band that it assumes, for drawing it.
    conditions: Mapping[str, Floats] = field(default_factory=dict)

    def at(self, position: int) -> dict[str, float]:
        """Return the set points of one quarter hour, counted from the first."""
        return {name: float(values[position]) for name, values in self.set_points.items()}

    def table(self) -> pd.DataFrame:
        """Return the set points and the `expected_` columns, by each quarter hour's start."""
        times = pd.to_datetime(list(self.starts_s), unit="s", utc=True).rename("time")
        expected = {EXPECTED + name: values for name, values in self.expected.items()}
        return pd.DataFrame({**self.set_points, **expected}, times)

    @property
    def starts_s(self) -> range:
        blocks = len(next(iter(self.set_points.values())))
        return range(self.first_block * BLOCK_S, (self.first_block + blocks) * BLOCK_S, BLOCK_S)
