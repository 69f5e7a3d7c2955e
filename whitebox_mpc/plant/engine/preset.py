"""What a system fixes: its parts, their names and its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from whitebox_mpc.scenario.tables import Table


@dataclass(frozen=True)
class Preset:
    name: str
    defaults: Table
    #: The type of each part. A plan's channels come in this order.
    parts: Mapping[str, str]
    #: Plants log their states by name, and the live tables keep them by position. Both are fixed
    #: here: a part, or one field of its state, and the name that it goes by.
    states: Mapping[str, str] = field(default_factory=dict)
    #: Commands and readings that go by another name than the derived one.
    names: Mapping[str, str] = field(default_factory=dict)
    #: Parts that the system sizes itself. They grow together, once its zones outgrow them.
    fixed_size: tuple[str, ...] = ()
    #: Defaults that hold only with the preset's own building.
    own_house: Table = field(default_factory=dict)
    #: Defaults of `[control]` under a strategy, and weights under an objective.
    strategies: Mapping[str, Table] = field(default_factory=dict)
    weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: Those where there is least to plan: its own parts, one price, `fair` and a perfect forecast.
    plain: Table = field(default_factory=dict)
    #: Defaults of `[control]` unless the forecast is perfect.
    wrong_forecast: Table = field(default_factory=dict)
    #: Further weights under an objective for one building preset, and channels that it leaves out.
    building_weights: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)
    left_out: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: What its thermostats alone are called, unless a supervisor has taken their place.
    references: tuple[str, ...] = ("rule-based", "heating-curve")
    #: Whether its parts make a plant. Else a simulator stands in, and uses these shared settings.
    has_parts: bool = True
    uses: tuple[str, ...] = ()
