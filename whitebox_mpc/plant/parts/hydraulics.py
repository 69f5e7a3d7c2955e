"""How heat sources meet demands: stores of water, calls for heat, and the order of back-ups."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.deck import MOST_PARTS, Deck
from whitebox_mpc.plant.declarations import WATER
from whitebox_mpc.plant.part import Part, S
from whitebox_mpc.plant.records import Record, padded
from whitebox_mpc.plant.step import Ref, Stage, Step, Value, greatest
from whitebox_mpc.units import Floats

_MINUTE_S = 60


class HeatSource(Part[S]):
    """A source that is switched on when heat is wanted."""

    #: Typical, if it draws electricity.
    heat_per_electricity: float | None = None
    #: As a back-up, it joins this long after the source before it.
    delay_min = 0.0
    makes_hot_water = True
    stores: "list[Store[Any]]"

    @property
    def rated_w(self) -> float:
        raise NotImplementedError("a source needs a property rated_w, its greatest heat output")

    def refill(self, import_eur_kwh: float) -> Mapping[str, float]:
        """Return what the totals gain when it makes one more kWh of heat."""
        return {}


def first_source(deck: Deck) -> HeatSource[Any] | None:
    """Return the source that stored heat is taken to save."""
    return min(deck.all(HeatSource), key=lambda source: source.priority, default=None)


def leads(source: HeatSource[Any]) -> bool:
    """Tell whether a source is the first of each store that it heats."""
    return all(
        min(store.sources, key=lambda one: one.priority) is source for store in source.stores
    )


class Store(Part[S]):
    """Water that sources heat and emitters draw on."""

    balance: str | None = WATER
    #: In the step: its `tank.Tank`, and its layers.
    vessel: Ref
    nodes: Ref

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.sources: list[HeatSource[Any]] = []
        #: Parts that heat it whether that is wanted or not.
        self.free_sources: list[Part[Any]] = []
        #: Hot water comes first.
        self.demands: list[Demand[Any]] = []


class Order(NamedTuple):
    """What a source is asked for in one step."""

    #: Share of its capacity; zero for none.
    modulation: Value
    #: The supply must reach this, by throttling the flow if need be.
    least_supply_c: Value = 0.0


class Demand(Part[S]):
    """A call for heat, which the sources of a store answer in their order of priority."""

    is_hot_water = False
    store: Store[Any]
    #: In the step, from the stage `CALL` on: where sources charge, and what the first is asked.
    port: Ref
    modulation: Value
    least_supply_c: Value = 0.0
    #: Whether a plan must stop adding heat.
    is_full: Ref
    #: Whether heat is still wanted, and whether the occupants are about to notice.
    is_short: Ref
    is_urgent: Ref
    backup: "Backup | None" = None

    @property
    def sensor_height(self) -> float:
        return 1.0

    @property
    def in_order(self) -> list[HeatSource[Any]]:
        able = (s for s in self.store.sources if s.makes_hot_water or not self.is_hot_water)
        return sorted(able, key=lambda source: source.priority)

    def order(self, step: Step, source: HeatSource[Any]) -> Order:
        rank = self.in_order.index(source)
        if rank and self.backup:
            return Order(self.backup.has_joined(rank) * 1.0, self.least_supply_c)
        return Order(self.modulation, self.least_supply_c)


class Parameters(Record):
    step_s: float
    #: By rank.
    joins_s: Annotated[Floats, MOST_PARTS]
    longest_s: float


class State(Record):
    waited_s: float


@kernel
def wait(p: Parameters, state: State, is_short: bool, is_urgent: bool) -> float:
    """Count the time in need up, and down again once it is met. Return it while heat is short."""
    if is_urgent:
        state.waited_s = min(state.waited_s + p.step_s, p.longest_s)
    elif not is_short:
        state.waited_s = max(state.waited_s - p.step_s, 0.0)
    return state.waited_s if is_short else 0.0


class Backup(Part[None]):
    """Once heat is lacking, the first source gives all it can, and the others join in turn."""

    State = State
    demand: Demand[Any]
    _waited_s: Ref

    def parameters(self) -> Parameters:
        joins_s = [0.0]
        for source in self.demand.in_order[1:]:
            joins_s.append(joins_s[-1] + source.delay_min * _MINUTE_S)
        return Parameters(
            step_s=self.step_s,
            joins_s=padded(joins_s, MOST_PARTS),
            # So a back-up that was needed a moment ago need not wait again.
            longest_s=2 * joins_s[-1] + self.step_s,
        )

    def has_joined(self, rank: int) -> Ref:
        return self._waited_s > self.p.joins_s[rank]

    def wire(self, step: Step) -> Iterator[Stage]:
        yield Stage.CALL
        demand = self.demand
        self._waited_s = step.call(wait, self.p, self.state, demand.is_short, demand.is_urgent)
        demand.modulation = greatest(demand.modulation, self.has_joined(0) * 1.0)
