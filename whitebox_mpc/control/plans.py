"""A plan as it leaves the planner, and its files."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from whitebox_mpc.control.set_points import EXPECTED
from whitebox_mpc.control.times import utc_text
from whitebox_mpc.units import BLOCK_S, Floats

PLAN_FORMAT = 1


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
    #: The prices, the air and the rooms' schedule that it assumes, for drawing it.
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


def as_json(plan: Plan) -> str:
    content = {
        "format": PLAN_FORMAT,
        "system": plan.system,
        "step_s": BLOCK_S,
        "cost": plan.cost,
        "reference_cost": plan.reference_cost,
        "fell_back": plan.fell_back,
        "notes": plan.notes,
        "time": [utc_text(start_s) for start_s in plan.starts_s],
        "set_points": {name: values.tolist() for name, values in plan.set_points.items()},
        "expected": {name: values.tolist() for name, values in plan.expected.items()},
    }
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def as_csv(plan: Plan) -> str:
    columns = {
        "time": [utc_text(start_s) for start_s in plan.starts_s],
        **plan.table().to_dict("list"),
        "format": [PLAN_FORMAT] * len(plan.starts_s),
    }
    text = io.StringIO()
    rows = zip(*columns.values(), strict=True)
    csv.writer(text, lineterminator="\n").writerows([tuple(columns), *rows])
    return text.getvalue()
