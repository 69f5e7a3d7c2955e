"""The brine circuit, in which ground loops, ice stores and PV/T modules meet at one temperature."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

from whitebox_mpc.plant.interface import (
    BRINE, ICE, Flow, Part, Reading, Record, Ref, Stage, Stages, Step, Value, View, World, colours,
    kernel, total,
)  # fmt: skip
from whitebox_mpc.units import Floats

S = TypeVar("S")

#: Keeps the brine's temperature finite while nothing flows.
_NO_CONTACT_W_K = 1e-9
#: No regenerating source is warmer, so its pump stops.
_ABOVE_ANY_C = 1000.0


class Contact(NamedTuple):
    w_k: Value
    temperature_c: Value


class BrineSource(Part[S]):
    """It gives the brine `w_k` for each kelvin that it is warmer."""

    #: Whether its pump runs only while it is warmer than the brine would be without it.
    regenerates = False
    #: Whether its contact depends on what the others offer, as a coil that ices up does.
    yields = False
    #: The total by which it makes up for more heat drawn.
    refilled_from = ""
    circuit: "BrineCircuit"

    def connect(self) -> None:
        self.circuit = self.deck.the(BrineCircuit)
        self.circuit.members.append(self)

    def contact(self, step: Step, others_w_k: Value, spare_w: Value, is_guess: bool) -> Contact:
        """The others would bring the brine to `spare_w / others_w_k`, in °C."""
        raise NotImplementedError

    def switch(self, step: Step, brine_c: Value) -> None:
        """Switch its pump, if it regenerates."""

    def give(self, step: Step, heat_w: Value) -> None:
        """Advance by one step."""
        raise NotImplementedError

    def steady_contact(self, view: View) -> tuple[Floats, Floats] | None:
        """Return its contact outside the step, if that is always the same."""
        return None


class Parameters(Record):
    step_s: float


class State(Record):
    #: What the heat pumps drew in the last step, which sets the brine's temperature in this one.
    drawn_w: float


@kernel
def balanced_c(spare_w: float, w_k: float, idle_c: float) -> float:
    return spare_w * (1 / w_k) if w_k > _NO_CONTACT_W_K else idle_c


class BrineCircuit(Part[None]):
    table, title = "brine_circuit", "Brine circuit"
    State, network = State, BRINE
    #: In the step.
    brine_c: Ref

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.members: list[BrineSource[Any]] = []
        self.heat_pumps: list[Part[Any]] = []
        self.drawn_j: list[Value] = []
        #: In the step: while a controller sets this, heat pumps do not draw on what regenerates.
        self.draws_on_stores: Ref | None = None

    def serve(self, heat_pump: Part[Any]) -> Self:
        self.heat_pumps.append(heat_pump)
        return self

    def complete(self) -> None:
        self.members.sort(key=lambda member: member.yields)
        if any(member.balance for member in self.members):
            self.balance = ICE

    def check(self) -> None:
        if not self.heat_pumps:
            if all(member.in_preset for member in self.members):
                return
            self.members[-1].refuse('no heat pump draws on it. Give one the key source = "brine".')
        if all(member.regenerates for member in self.members):
            self.heat_pumps[0].refuse(
                'nothing warms its brine at night. Add a table with type = "ground-loop" or '
                'type = "ice-store", or set source = "air".'
            )

    @property
    def refilled_from(self) -> str:
        return next(member.refilled_from for member in self.members if member.refilled_from)

    def parameters(self) -> Parameters:
        return Parameters(step_s=self.step_s)

    def _meet(
        self, step: Step, members: Sequence[BrineSource[Any]], is_guess: bool = False
    ) -> tuple[Ref, list[Contact]]:
        """Return the temperature at which all flows sum to zero, and each member's contact."""
        contacts: list[Contact] = []
        w_k: Value = 0.0
        spare_w: Value = -self.state.drawn_w
        others: tuple[Value, Value] = w_k, spare_w
        for member in members:
            contacts.append(contact := member.contact(step, *others, is_guess))
            w_k = step.let(w_k + contact.w_k)
            spare_w = step.let(spare_w + contact.w_k * contact.temperature_c)
            if not member.yields:
                others = w_k, spare_w
        idle_c = contacts[-1].temperature_c if contacts else 0.0
        return step.call(balanced_c, spare_w, w_k, idle_c), contacts

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE
        self.brine_c, _ = self._meet(step, self.members, is_guess=True)
        yield Stage.GENERATE
        step.assign(self.state.drawn_w, total(self.drawn_j) * (1.0 / self.p.step_s))
        if len(self.members) == 1 and not self.members[0].regenerates:
            return self.members[0].give(step, self.state.drawn_w)
        flows = (self.state.drawn_w > 0.0) | (self.state.drawn_w < 0.0)
        if regenerating := [member for member in self.members if member.regenerates]:
            without_c, _ = self._meet(step, [m for m in self.members if not m.regenerates])
            if self.draws_on_stores is not None:
                without_c = step.choose(self.draws_on_stores & flows, _ABOVE_ANY_C, without_c)
            for member in regenerating:
                member.switch(step, without_c)
        met_c, contacts = self._meet(step, self.members)
        for member, contact in zip(self.members, contacts, strict=True):
            if member.regenerates:
                flows |= contact.w_k > 0.0
        given_w = [step.choose(flows, c.w_k * (c.temperature_c - met_c), 0.0) for c in contacts]
        for member, heat_w in zip(self.members, given_w, strict=True):
            member.give(step, heat_w)

    def identities(self) -> Sequence[Mapping[str, float]]:
        """It stores nothing, so the heat pumps draw what its members give."""
        return [
            {
                f"{part.name}.{field}": sign
                for part in (*self.members, *self.heat_pumps)
                for field, flow in part.flows.items()
                for ends, sign in ((flow.sinks(part), 1.0), (flow.sources(part), -1.0))
                if self in ends
            }
        ]

    def readings(self) -> Sequence[Reading]:
        def brine_c(view: View) -> Floats:
            contacts = [c for member in self.members if (c := member.steady_contact(view))]
            offered_w = sum(w_k * temperature_c for w_k, temperature_c in contacts)
            return (offered_w - view.state(self)["drawn_w"]) / sum(w_k for w_k, _ in contacts)

        is_steady = not any(member.regenerates or member.yields for member in self.members)
        return [Reading("brine_c", "Brine", brine_c)] * is_steady


PUMPS = Flow(
    "pumps_kwh",
    "Pumps",
    colours.PINK,
    source="bus",
    sink=World.LOST,
    counts_to="heat_pump_electricity_kwh",
    power="pumps_w",
    weight="primary",
    note="The PV/T and cooling pumps are part of heat-pump electricity and cost.",
)
