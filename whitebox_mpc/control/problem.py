"""One planning problem: decode plans, simulate them as a batch, score the ledgers."""

import math
from collections.abc import Mapping
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whitebox_mpc.control.layout import Layout
from whitebox_mpc.control.look_ahead import LookAhead
from whitebox_mpc.errors import InputError
from whitebox_mpc.objectives import Objective
from whitebox_mpc.optimizers import minimize
from whitebox_mpc.optimizers.search import Limits, Optimum
from whitebox_mpc.plant.accounts import Totals, audit
from whitebox_mpc.plant.protocol import Batch, Boundary, Plant, Schedule
from whitebox_mpc.scenario.control import MOST_EVALUATIONS
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_HOUR, Floats

#: The name, in a breakdown, of what the change in stored heat adds to the cost.
STORED_HEAT_TERM = "stored_heat"
#: If every plan but the seeds has failed, a search stops at the larger number of them. One that
#: ends sooner is an error from the smaller number on.
_FEWEST_FAILED, _MOST_FAILED = 10, 100


class Problem:
    """Plans are rows in [0, 1]^size. A single plan may be given as a vector.

    Of whatever a plan takes from a store, the share `scarcity` is scored as if it had to be bought
    again. What a plan adds is credited alike. With a `look_ahead`, a plan is scored for what the
    reference controller needs after it, beyond what that needs after its own horizon.
    """

    def __init__(
        self,
        plant: Plant,
        state: Floats,
        boundary: Boundary,
        layout: Layout,
        objective: Objective,
        scarcity: Mapping[str, float],
        seeds: Floats,
        look_ahead: LookAhead | None = None,
    ) -> None:
        self.layout = layout
        self.seeds = seeds
        #: Why the plant failed, for each plan on which it did.
        self.failures: list[str] = []
        #: How many new plans the searches have tried, and how many of those failed.
        self.tried = self.failed = 0
        self._plant, self._look_ahead = plant, look_ahead
        self._state = state
        self.boundary = boundary
        self._objective = objective
        self._command_columns = [f"command_{name}" for name in plant.commands]
        self._stored_kwh = plant.stored_kwh(state)
        ledger = plant.accounts.ledger
        self._charges = {
            store: scarcity[store] * np.array([refill.get(name, 0.0) for name in ledger])
            for store, refill in plant.accounts.refill.items()
            if scarcity.get(store)
        }

    @property
    def size(self) -> int:
        return self.layout.space.size

    def evaluate(self, plans: ArrayLike) -> Floats:
        """Return the objective of each plan. Lower is better; infinite if the plant failed."""
        return self.score(self.layout.decode(self._checked(plans)))

    def totals(self, plans: ArrayLike) -> pd.DataFrame:
        """Return one row of totals over the horizon for each plan."""
        plant, schedule = self._plant, self.layout.decode(self._checked(plans))
        batch = self._simulate(schedule, self.boundary)
        left_kwh = plant.stored_kwh(batch.states)
        return pd.DataFrame(audit(plant.accounts, batch.ledgers, self._stored_kwh, left_kwh))

    def terms(self, plans: ArrayLike) -> pd.DataFrame:
        """Return one row of weighted terms for each plan. A row sums to its objective."""
        return pd.DataFrame(self.breakdown(self.layout.decode(self._checked(plans))))

    def series(self, plan: ArrayLike) -> pd.DataFrame:
        """Return one plan by quarter hours: commands, totals, and the readings at each end."""
        plant, schedule = self._plant, self.layout.decode(self._checked(plan))
        if len(schedule.values) != 1:
            raise InputError(f"There are {len(schedule.values)} plans. Give one.")
        batch = plant.simulate(self._state, schedule, self.boundary, sample_s=BLOCK_S)
        states, ledgers = batch.states[0], np.diff(batch.ledgers[0], axis=0)
        totals = audit(
            plant.accounts, ledgers, plant.stored_kwh(states[:-1]), plant.stored_kwh(states[1:])
        )
        readings = {name: row for name, row in plant.readings(states[1:]).items() if row.ndim == 1}
        commands = dict(zip(self._command_columns, schedule.table().T, strict=True))
        hours = pd.Index(np.arange(len(ledgers)) / BLOCKS_PER_HOUR, name="hour")
        return pd.DataFrame(commands | totals | readings, index=hours)

    def plan_from(self, series: pd.DataFrame) -> Floats:
        """Return the plan nearest to the commands in `series`, which may be another problem's."""
        if len(series) != self.boundary.blocks or not set(self._command_columns) <= set(series):
            raise InputError("Give the `series` of a plan with the same system and horizon.")
        return self._checked(self.layout.encode(series[self._command_columns].to_numpy(float)))[0]

    def settled(self, schedule: Schedule) -> Totals:
        return self._charged(self._judged(schedule))

    def score(self, schedule: Schedule) -> Floats:
        return self._cost_of(self._judged(schedule))

    def _cost_of(self, batch: Batch) -> Floats:
        costs = self._objective(self._charged(batch))
        # A term might turn a failed row's NaN into a good score.
        return np.where(np.isfinite(batch.ledgers.sum(axis=1)), costs, np.inf)

    def breakdown(self, schedule: Schedule) -> dict[str, Floats]:
        return self._terms_of(*self._in_and_after(schedule))

    def _terms_of(self, in_horizon: Floats, batch: Batch) -> dict[str, Floats]:
        totals = Totals(self._plant.accounts, in_horizon)
        stored = self._objective(self._charged(batch)) - self._objective(totals)
        return self._objective.breakdown(totals) | {STORED_HEAT_TERM: stored}

    def explain(self, schedule: Schedule) -> tuple[float, dict[str, float]]:
        """Return the cost and the terms of a one-row schedule."""
        in_horizon, batch = self._in_and_after(schedule)
        terms = {name: float(row[0]) for name, row in self._terms_of(in_horizon, batch).items()}
        return float(self._cost_of(batch)[0]), terms

    def search(self, method: str, limits: Limits, rng: np.random.Generator) -> Optimum:
        tried = failed = 0

        def stop_if_all_failed(least: int) -> None:
            if failed == tried - len(self.seeds) >= least:
                raise InputError(f"All {failed} new plans failed. The last: {self.failures[-1]}")

        def cost(plans: Floats) -> Floats:
            nonlocal tried, failed
            batch = self._judged(self.layout.decode(plans))
            failed += len(batch.failures) if tried else 0  # the seeds come first
            tried += len(plans)
            stop_if_all_failed(_MOST_FAILED)
            return self._cost_of(batch)

        best = minimize(cost, self.layout.space, self.seeds, method, limits, rng)
        self.tried, self.failed = self.tried + max(tried - len(self.seeds), 0), self.failed + failed
        stop_if_all_failed(_FEWEST_FAILED)
        if best.cost == np.inf and self.failures:
            raise InputError(f"All plans failed. The last: {self.failures[-1]}")
        if not np.isfinite(best.cost):
            raise InputError("control.objective is not finite for any plan. Check its terms.")
        return best

    def _simulate(
        self, schedule: Schedule, boundary: Boundary, sample_s: int | None = None
    ) -> Batch:
        batch = self._plant.simulate(self._state, schedule, boundary, sample_s=sample_s, trial=True)
        self.failures += batch.failures
        return batch

    def _judged(self, schedule: Schedule) -> Batch:
        """Run the horizon, and any look-ahead."""
        if self._look_ahead:
            return self._simulate(*self._look_ahead.after(schedule, self.boundary))
        return self._simulate(schedule, self.boundary)

    def _in_and_after(self, schedule: Schedule) -> tuple[Floats, Batch]:
        """Return the ledgers of the horizon alone, beside what is judged."""
        if not self._look_ahead:
            batch = self._judged(schedule)
            return batch.ledgers, batch
        blocks = math.gcd(self.boundary.blocks, self._look_ahead.boundary.blocks)
        samples = self._simulate(*self._look_ahead.after(schedule, self.boundary), blocks * BLOCK_S)
        whole = Batch(samples.states[:, -1], samples.ledgers[:, -1], samples.failures)
        return samples.ledgers[:, self.boundary.blocks // blocks], whole

    @cached_property
    def _needed_anyway(self) -> Floats:
        """The look-ahead's ledger after a horizon under the reference controller."""
        assert self._look_ahead
        reference = Schedule.constant(self._look_ahead.commands, self.boundary.blocks)
        in_horizon, batch = self._in_and_after(reference)
        if batch.failures:
            raise InputError(f"Under the reference controller: {batch.failures[0]}")
        return batch.ledgers - in_horizon

    def _charged(self, batch: Batch) -> Totals:
        ledgers = batch.ledgers - self._needed_anyway if self._look_ahead else batch.ledgers
        left_kwh = self._plant.stored_kwh(batch.states) if self._charges else {}
        for store, per_kwh in self._charges.items():
            ledgers = ledgers + (self._stored_kwh[store] - left_kwh[store])[:, None] * per_kwh
        return Totals(self._plant.accounts, ledgers)

    def _checked(self, plans: ArrayLike) -> Floats:
        try:
            rows = np.atleast_2d(np.asarray(plans, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError(f"Plans must be rows of {self.size} numbers from 0 to 1.") from None
        if rows.ndim != 2 or rows.shape[1] != self.size:
            raise InputError(f"Plans have the shape {rows.shape}. Give rows of {self.size} values.")
        outside = ~((rows >= 0) & (rows <= 1))
        if outside.any():
            row, variable = np.argwhere(outside)[0]
            value = "NaN" if np.isnan(rows[row, variable]) else rows[row, variable]
            raise InputError(f"Plan {row}, variable {variable} is {value}. Use values from 0 to 1.")
        return rows


def optimize(
    problem: Problem, method: str = "block", *, evaluations: int = 3000, seed: int = 1
) -> Optimum:
    """Search for the best plan by a method of `control.optimizer`, from the rule-based plan."""
    check_budget(evaluations, seed)
    return problem.search(method, Limits(evaluations), np.random.default_rng(seed))


def check_budget(evaluations: int, seed: int, least: int = 1) -> None:
    if not isinstance(evaluations, Integral) or not least <= evaluations <= MOST_EVALUATIONS:
        remedy = f"use an integer from {least} to {MOST_EVALUATIONS}"
        raise InputError(f"evaluations = {evaluations!r}: {remedy}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed = {seed!r}: use an integer of 0 or more.")
