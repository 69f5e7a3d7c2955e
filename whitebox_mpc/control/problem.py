"""One planning problem: decode plans, simulate them as a batch, score the ledgers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from whitebox_mpc.control.coarse import Coarse
from whitebox_mpc.control.compiled_search import CompiledWalk, can_search
from whitebox_mpc.control.layout import PlanLayout
from whitebox_mpc.control.own_methods import OwnOptimizer, own_search
from whitebox_mpc.control.scoring import Scorer
from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError
from whitebox_mpc.optimizers import Improve, block, minimize
from whitebox_mpc.optimizers.search import BatchFunction, Limits, Optimum, Search, Start
from whitebox_mpc.plant.engine.accounts import audit
from whitebox_mpc.plant.engine.protocol import Boundary
from whitebox_mpc.scenario.control import MOST_EVALUATIONS
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_HOUR, Floats

#: If every plan but the seeds has failed, a search stops at the larger number of them. One that
#: ends sooner is an error from the smaller number on.
_FEWEST_FAILED, _MOST_FAILED = 10, 100


class Problem:
    """Plans are rows in [0, 1]^size. A single plan may be given as a vector."""

    def __init__(
        self,
        scorer: Scorer,
        boundary: Boundary,
        layout: PlanLayout,
        seeds: Floats,
        coarse: Coarse | None = None,
    ) -> None:
        self.scorer, self.boundary, self.layout, self.seeds = scorer, boundary, layout, seeds
        #: How many new plans the last search tried in batches, and how many of those failed.
        self.tried = self.failed = 0
        self._plant, self._state = scorer.plant, scorer.state
        self.coarse = coarse
        self._command_columns = [f"command_{name}" for name in scorer.plant.commands]

    @property
    def size(self) -> int:
        return self.layout.space.size

    def evaluate(self, plans: ArrayLike) -> Floats:
        """Return the objective of each plan. Lower is better; infinite if the plant failed."""
        return self.scorer.costs(self.layout.decode(self._checked(plans)))

    def excess(self, plans: ArrayLike) -> pd.DataFrame:
        """Return each plan's discomfort beyond the reference's. A search keeps it at zero."""
        excess = self.scorer.excess(self.layout.decode(self._checked(plans)))
        return pd.DataFrame(excess, columns=list(self.scorer.cost_function.limited))

    def totals(self, plans: ArrayLike) -> pd.DataFrame:
        """Return one row of totals over the horizon for each plan."""
        plant, schedule = self._plant, self.layout.decode(self._checked(plans))
        batch = plant.simulate(self._state, schedule, self.boundary, trial=True)
        before_kwh, left_kwh = plant.stored_kwh(self._state), plant.stored_kwh(batch.states)
        return pd.DataFrame(audit(plant.accounts, batch.ledgers, before_kwh, left_kwh))

    def terms(self, plans: ArrayLike) -> pd.DataFrame:
        """Return one row of weighted terms for each plan. A row sums to its objective."""
        return pd.DataFrame(self.scorer.breakdown(self.layout.decode(self._checked(plans))))

    def series(self, plan: ArrayLike) -> pd.DataFrame:
        """Return one plan by quarter hours: commands, totals, and the readings at each end."""
        plant, schedule = self._plant, self.layout.decode(self._checked(plan))
        if len(schedule.values) != 1:
            raise InputError(f"There are {len(schedule.values)} plans. Give one.")
        batch = plant.simulate(self._state, schedule, self.boundary, sample_s=BLOCK_S)
        states, ledgers = batch.states[0], np.diff(batch.ledgers[0], axis=0)
        before_kwh, after_kwh = plant.stored_kwh(states[:-1]), plant.stored_kwh(states[1:])
        totals = audit(plant.accounts, ledgers, before_kwh, after_kwh)
        readings = {name: row for name, row in plant.readings(states[1:]).items() if row.ndim == 1}
        commands = dict(zip(self._command_columns, schedule.table().T, strict=True))
        hours = pd.Index(np.arange(len(ledgers)) / BLOCKS_PER_HOUR, name="hour")
        return pd.DataFrame(commands | totals | readings, index=hours)

    def plan_from(self, series: pd.DataFrame) -> Floats:
        """Return the plan nearest to the commands in `series`, which may be another problem's."""
        planned = {f"command_{channel.name}" for channel in self._plant.channels}
        if len(series) != self.boundary.blocks or not planned <= set(series):
            raise InputError("Give the `series` of a plan with the same system and horizon.")
        table = series.reindex(columns=self._command_columns).to_numpy(float)
        return self._checked(self.layout.encode(table))[0]

    def search(
        self, method: str | OwnOptimizer, limits: Limits, rng: np.random.Generator
    ) -> Optimum:
        """Return the fittest plan found. Its cost is its fitness."""
        improve: str | Improve
        if callable(method):
            improve = partial(own_search, optimizer=method, checked=self._checked)
        else:
            improve = self._search_blocks if method == "block" else method
        best = minimize(self._counting(), self.layout.space, self.seeds, improve, limits, rng)
        self._stop_if_all_failed(_FEWEST_FAILED)
        if best.cost == np.inf and self.scorer.failures:
            raise InputError(f"All plans failed. The last: {self.scorer.failures[-1]}")
        if not np.isfinite(best.cost):
            raise InputError("control.objective is not finite for any plan. Check its terms.")
        return best

    def _search_blocks(self, search: Search, rng: np.random.Generator) -> None:
        """Most of it runs on the coarse plant. That counts, but only the model gives results."""
        coarse, layout, limits = self.coarse, self.layout, search.limits
        budget = int(coarse.share * (search.evaluations_left - 1)) if coarse else 0
        if not coarse or budget <= len(search.seeds):
            block.improve(search, rng, self._walker(self.scorer))
            return
        scorer = self.scorer.on(coarse.plant)
        time_s = limits.time_s and coarse.share * limits.time_s
        own = replace(limits, evaluations=budget, time_s=time_s)
        rough = Search(lambda x: scorer.fitness(layout.decode(x)), layout.space, search.seeds, own)
        found = block.improve(rough, rng, self._walker(scorer))
        search.book(np.full(rough.evaluations, np.inf), found.point)
        # The model may rank the restarts otherwise. It may also find all worse than a seed at
        # first, such as for a little discomfort.
        has_restarted = found.donors is not search.seeds
        plans = np.vstack((found.point, found.donors)) if has_restarted else found.point[None]
        costs = search.evaluate(plans)
        start = Start(plans[costs.argmin()], float(costs.min()), found.donors)
        start = start if np.isfinite(start.cost) else search.start
        if not rough.has_given_up:
            search.limits = replace(limits, patience=None)
            self._walker(self.scorer)(search, rng, start, search.evaluations_left)

    def _walker(self, scorer: Scorer) -> block.Walker:
        return CompiledWalk(scorer, self.layout) if can_search(scorer) else block.walk

    def _counting(self) -> BatchFunction:
        """Return the fitness for one search, which counts the new plans that fail."""
        failures, is_first = self.scorer.failures, True
        self.tried = self.failed = 0

        def fitness(plans: Floats) -> Floats:
            nonlocal is_first
            known = len(failures)
            found = self.scorer.fitness(self.layout.decode(plans))
            if not is_first:  # the seeds come first
                self.tried += len(plans)
                self.failed += min(len(failures) - known, int(np.sum(found == np.inf)))
            is_first = False
            self._stop_if_all_failed(_MOST_FAILED)
            return found

        return fitness

    def _stop_if_all_failed(self, least: int) -> None:
        if self.failed == self.tried >= least:
            last = self.scorer.failures[-1]
            raise InputError(f"All {self.failed} new plans failed. The last: {last}")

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
    problem: Problem,
    method: str | OwnOptimizer = "block",
    *,
    evaluations: int = 3000,
    seed: int = 1,
) -> Optimum:
    """Search from the rule-based plan, by a method of `control.optimizer` or by your function."""
    check_budget(evaluations, seed)
    best = problem.search(method, Limits(evaluations), np.random.default_rng(seed))
    cost = float(problem.evaluate(best.x)[0])  # without the penalty, if no plan was comfortable
    history = np.where(best.history == best.cost, cost, np.maximum(best.history, cost))
    return replace(best, cost=cost, history=history)


def check_budget(evaluations: int, seed: int, least: int = 1) -> None:
    check_count("evaluations", evaluations, least, MOST_EVALUATIONS)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed = {seed!r}: use an integer of 0 or more.")


def check_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} = {value!r}: use an integer from {least} to {most}.")
