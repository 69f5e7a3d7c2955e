"""Judge schedules by an objective and by comfort, over each member of a forecast."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from whitebox_mpc.control.horizon import LookAhead
from whitebox_mpc.control.margin import narrowed
from whitebox_mpc.errors import InputError
from whitebox_mpc.objectives import Objective
from whitebox_mpc.objectives.terms import Ratio
from whitebox_mpc.plant.engine.accounts import Accounts, StoredValue, Totals
from whitebox_mpc.plant.engine.compiled import CompiledPlant
from whitebox_mpc.plant.engine.protocol import Boundary, Plant, Schedule
from whitebox_mpc.units import BLOCK_S, Floats, Ints

#: The names, in a breakdown, of what the changes in the stores add to the cost.
STORED_HEAT_TERM, STORED_ELECTRICITY_TERM = "stored_heat", "stored_electricity"
#: What a unit beyond the reference's adds to a plan's fitness, in sizes of the objective.
PENALTIES = {
    "discomfort_kh": 1.0,
    "unmet_hot_water_kwh": 1.0,
    "too_warm_kh": 0.1,
    "ev_shortfall_kwh": 1.0,
    "movable_shortfall_kwh": 1.0,
    "legionella_missed": 1.0,
}
#: An objective with neither of these may gain by wasting heat, as `je` does by exporting less.
THRIFTY_TERMS = frozenset(("cost_eur", "co2_kg"))
#: That warms the rooms by hundredths of a kelvin, but for weeks (calibrated).
_WHERE_WASTE_PAYS = PENALTIES | {"too_warm_kh": 10.0}


class Forms(NamedTuple):
    """An objective as data. Each sum is a row of weights on the ledger."""

    sums: Floats
    #: For each term: its weight, its sum, the sum that it is a share of or -1, and its power.
    weights: Floats
    parts: Ints
    wholes: Ints
    powers: Ints

    def breakdown(self, ledgers: Floats) -> Floats:
        sums = np.einsum("...l,sl", ledgers, self.sums)
        wholes = np.where(self.wholes < 0, 1.0, sums[..., self.wholes])
        shares = sums[..., self.parts] / np.where(wholes, wholes, np.inf)  # of nothing: zero
        return np.asarray(self.weights * shares**self.powers)


@dataclass(frozen=True)
class CostFunction:
    """Comfort is held over the part of a plan that is applied, and over its whole horizon.

    With the second alone, each plan would spend tomorrow's allowance today.
    """

    objective: Objective
    accounts: Accounts
    keeps_comfort: bool
    applied_blocks: int

    @cached_property
    def _columns(self) -> Totals:
        """Each column's weights on the ledger."""
        return Totals(self.accounts, np.eye(len(self.accounts.ledger)))

    @cached_property
    def limited(self) -> tuple[str, ...]:
        return tuple(name for name in PENALTIES if self.keeps_comfort and name in self._columns)

    @cached_property
    def measures(self) -> Floats:
        """The weights of each limited column on the ledger."""
        rows = [self._columns[name] for name in self.limited]
        return np.array(rows).reshape(len(rows), len(self.accounts.ledger))

    def breakdown(self, ledgers: Floats) -> Floats:
        """Return the weighted terms in place of the last axis."""
        if self.forms:
            return self.forms.breakdown(ledgers)
        # A user's term sees one row for each member of each plan.
        totals = Totals(self.accounts, ledgers.reshape(-1, ledgers.shape[-1]))
        terms = np.broadcast_arrays(*self.objective.breakdown(totals).values())
        return np.stack(terms, axis=-1).reshape(*ledgers.shape[:-1], -1)

    def size(self, reference: Floats) -> float:
        """An objective may be in any unit, so its size is that of the terms of these ledgers."""
        terms = np.abs(self.breakdown(reference))
        least = max(abs(weight) for weight, _ in self.objective.terms.values())
        return float(terms[np.isfinite(terms)].sum()) / len(reference) + 1e-3 * least

    def penalties(self, reference: Floats) -> Floats:
        each = _WHERE_WASTE_PAYS if THRIFTY_TERMS.isdisjoint(self.objective.terms) else PENALTIES
        return self.size(reference) * np.array([each[name] for name in self.limited])

    @cached_property
    def forms(self) -> Forms | None:
        """None if a term is a user's function."""
        return self._forms(merges=False)

    @cached_property
    def merged_forms(self) -> Forms | None:
        """The same total from fewer sums: the terms that merely add up are one."""
        return self._forms(merges=True)

    def _forms(self, merges: bool) -> Forms | None:
        merged = np.zeros(len(self.accounts.ledger))
        places: dict[tuple[str, ...], int] = {(): -1}
        terms = [(1.0, 0, -1, 1)] * merges
        for weight, term in self.objective.terms.values():
            if not isinstance(term, Ratio):
                return None
            if term.of or term.squared or not merges:
                part, whole = (places.setdefault(n, len(places)) for n in (term.parts, term.of))
                terms.append((weight, part, whole, 1 + term.squared))
            else:
                merged += weight * term(self._columns)
        sums = [merged, *(Ratio(names)(self._columns) for names in places if names)]
        weights, *indices = np.array(terms, float).T.copy()
        return Forms(np.array(sums), weights, *(row.astype(np.int64) for row in indices))


class Rollouts(NamedTuple):
    """Ledgers by members, plans and columns."""

    applied: Floats
    in_horizon: Floats
    #: With any look-ahead.
    whole: Floats
    end_states: Floats


class Score(NamedTuple):
    """Of one plan. Its fitness is its cost, and a penalty for any discomfort beyond the limits."""

    cost: float
    fitness: float
    terms: Mapping[str, float]


class Scorer:
    """All scores are means over the `members`.

    A plan is charged the value of what it takes from a store, and credited with that of what it
    adds. With a `look_ahead`, a plan is scored for what the reference controller needs after it,
    beyond what that needs after its own horizon.

    `usual_state` is where the plant would be if the reference controller had run it all along.
    """

    def __init__(
        self,
        cost_function: CostFunction,
        plant: Plant,
        state: Floats,
        members: Sequence[Boundary],
        reference: Schedule,
        stored_values: Mapping[str, StoredValue],
        look_ahead: LookAhead | None = None,
        usual_state: Floats | None = None,
    ) -> None:
        self.cost_function, self.plant, self.state = cost_function, plant, state
        self.members, self.reference, self.stored_values = members, reference, stored_values
        self.look_ahead, self._usual_state = look_ahead, usual_state
        self.blocks, self._accounts = members[0].blocks, cost_function.accounts
        self.applied_blocks = min(cost_function.applied_blocks, self.blocks)
        #: Why the plant failed, for each plan on which it did.
        self.failures: list[str] = []
        self._allows_discomfort = True
        ledger = cost_function.accounts.ledger
        #: What the ledger gains for each kWh that a store lacks at the end.
        self._charges = {store: value.charges(ledger) for store, value in stored_values.items()}

    @cached_property
    def charges_by_state(self) -> Floats | None:
        """What the ledger gains as each entry of the state rises, where that is linear."""
        if not (isinstance(self.plant, CompiledPlant) and self.plant.kwh_per_state is not None):
            return None
        charges = np.zeros((self.state.size, len(self._accounts.ledger)))
        for store, per_kwh in self._charges.items():
            charges -= np.outer(self.plant.kwh_per_state[store], per_kwh)
        return charges

    def on(self, plant: Plant) -> "Scorer":
        """Return the same task on this system at another resolution."""
        state, usual = plant.adopt(self.state, self.plant), self._usual_state
        usual = None if usual is None else plant.adopt(usual, self.plant)
        task = self.members, self.reference, self.stored_values, self.look_ahead
        other = Scorer(self.cost_function, plant, state, *task, usual)
        other.penalties, other._allows_discomfort = self.penalties, self._allows_discomfort
        return other

    def within(self, margins_k: Floats) -> "Scorer":
        """Return the task of keeping a narrowed band entirely, whatever the reference does."""
        members = [narrowed(member, margins_k) for member in self.members]
        task = self.reference, self.stored_values, self.look_ahead, self._usual_state
        other = Scorer(self.cost_function, self.plant, self.state, members, *task)
        other.penalties, other._allows_discomfort = self.penalties, False
        return other

    def costs(self, schedule: Schedule) -> Floats:
        """Return the objective; infinite if the plant failed."""
        return self._costs(self._roll_out(schedule, sampled=False))

    def fitness(self, schedule: Schedule) -> Floats:
        run = self._roll_out(schedule, sampled=bool(self.cost_function.limited))
        return self._costs(run) + self._penalty(run)

    def excess(self, schedule: Schedule) -> Floats:
        """Return each plan's discomfort beyond the reference's, by `cost_function.limited`."""
        return self._excess(self._roll_out(schedule)).max(axis=0)

    def settled(self, schedule: Schedule) -> Totals:
        ledgers = self._settled(self._roll_out(schedule, sampled=False))
        return Totals(self._accounts, ledgers.mean(axis=0))

    def breakdown(self, schedule: Schedule) -> dict[str, Floats]:
        return self._terms(self._roll_out(schedule))

    def score(self, schedule: Schedule) -> Score:
        run = self._of_reference if schedule is self.reference else self._roll_out(schedule)
        cost = float(self._costs(run)[0])
        terms = {name: float(row[0]) for name, row in self._terms(run).items()}
        return Score(cost, cost + float(self._penalty(run)[0]), terms)

    @cached_property
    def limits(self) -> Floats:
        """The reference's discomfort, by the two periods and `cost_function.limited`.

        From a state that plans have left cold it has more, which must not become an allowance.
        """
        limits = self._discomfort(self._of_reference)[:, 0]
        limits *= [
            self._allows_discomfort or n != "discomfort_kh" for n in self.cost_function.limited
        ]
        if self._usual_state is None or not limits.any():
            return limits
        usual = self._roll_out(self.reference, state=self._usual_state)
        return np.minimum(limits, self._discomfort(usual)[:, 0])

    @cached_property
    def penalties(self) -> Floats:
        return self.cost_function.penalties(self._of_reference.in_horizon)

    def _discomfort(self, run: Rollouts) -> Floats:
        ledgers = np.array((run.applied, run.whole)).sum(axis=1)
        return ledgers @ self.cost_function.measures.T / len(self.members)

    def _excess(self, run: Rollouts) -> Floats:
        return np.maximum(self._discomfort(run) - self.limits[:, None], 0)

    def _penalty(self, run: Rollouts) -> Floats:
        if not self.cost_function.limited:
            return np.zeros(run.whole.shape[1])
        return np.fmin(self._excess(run).sum(axis=0) @ self.penalties, np.inf)

    def _objective(self, ledgers: Floats) -> Floats:
        by_member = self.cost_function.breakdown(ledgers).sum(axis=2)
        return np.asarray(by_member.sum(axis=0) / len(ledgers))

    def _costs(self, run: Rollouts) -> Floats:
        # A term might turn a failed row's NaN into a good score.
        has_run = np.isfinite(run.whole.sum(axis=(0, 2)))
        return np.where(has_run, self._objective(self._settled(run)), np.inf)

    def _terms(self, run: Rollouts) -> dict[str, Floats]:
        settled, names = self._settled(run), self.cost_function.objective.terms
        means = self.cost_function.breakdown(run.in_horizon).sum(axis=0) / len(self.members)
        terms = dict(zip(names, means.T, strict=True))
        whole = with_heat = self._objective(settled)
        if electric := [s for s in self._charges if s not in self._accounts.heat_stores]:
            with_heat = self._objective(settled - self._refilling(run.end_states, electric))
        terms[STORED_HEAT_TERM] = with_heat - means.sum(axis=1)
        return terms | ({STORED_ELECTRICITY_TERM: whole - with_heat} if electric else {})

    @cached_property
    def _of_reference(self) -> Rollouts:
        failed = len(self.failures)
        run = self._roll_out(self.reference)
        if len(self.failures) > failed:
            raise InputError(f"Under the reference controller: {self.failures[failed]}")
        return run

    def _settled(self, run: Rollouts) -> Floats:
        """Return the whole ledgers, charged for what a plan has taken from the stores."""
        ledgers, ends = run.whole, run.end_states
        if self.look_ahead:
            ledgers = ledgers - (self._of_reference.whole - self._of_reference.in_horizon)
        if self.charges_by_state is not None:
            return ledgers + np.einsum("...s,sl", ends - self.state, self.charges_by_state)
        return ledgers + self._refilling(ends, self._charges) if self._charges else ledgers

    def _refilling(self, ends: Floats, stores: Iterable[str]) -> Floats:
        """Return what the ledgers gain as these stores are refilled."""
        if self.charges_by_state is not None and isinstance(self.plant, CompiledPlant):
            slopes = self.plant.kwh_per_state or {}
            taken_kwh = {store: (self.state - ends) @ slopes[store] for store in stores}
        else:
            before_kwh, left_kwh = map(self.plant.stored_kwh, (self.state, ends))
            taken_kwh = {store: before_kwh[store] - left_kwh[store] for store in stores}
        return np.sum([kwh[..., None] * self._charges[s] for s, kwh in taken_kwh.items()], axis=0)

    def _roll_out(
        self, schedule: Schedule, sampled: bool = True, state: Floats | None = None
    ) -> Rollouts:
        """Unless it is `sampled`, the first two ledgers are wrong."""
        state = self.state if state is None else state
        ahead = self.look_ahead.boundary.blocks if self.look_ahead else 0
        applied = self.applied_blocks if self.cost_function.limited else self.blocks
        every = math.gcd(applied, self.blocks, ahead)
        sample_s = every * BLOCK_S if sampled and every < self.blocks + ahead else None
        batches = []
        for member in self.members:
            task = (
                self.look_ahead.after(schedule, member) if self.look_ahead else (schedule, member)
            )
            batches.append(self.plant.simulate(state, *task, sample_s=sample_s, trial=True))
            self.failures += batches[-1].failures
        ledgers = np.array([batch.ledgers for batch in batches])
        states = np.array([batch.states for batch in batches])
        if sample_s is None:
            return Rollouts(ledgers, ledgers, ledgers, states)
        at = ledgers.transpose(2, 0, 1, 3)
        return Rollouts(at[applied // every], at[self.blocks // every], at[-1], states[:, :, -1])
