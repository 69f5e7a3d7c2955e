"""Choose the commands for one horizon: by search, or by a rule-based controller."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from whitebox_mpc.control.layout import Layout
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.optimizers.search import Limits
from whitebox_mpc.plant.protocol import Boundary, Schedule
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR, Floats


@dataclass(frozen=True)
class Decision:
    """Costs and terms are over the horizon, from the same state."""

    #: Blocks by commands: what to apply, and the search's best even if it was not applied.
    commands: Floats
    searched: Floats
    fell_back: bool
    cost: float
    reference_cost: float
    terms: Mapping[str, float]
    reference_terms: Mapping[str, float]
    history: Floats


class Planner:
    def __init__(
        self, scenario: Scenario, system: System, terms: Mapping[str, Term] | None = None
    ) -> None:
        self.system = system
        self.horizon_blocks = round(scenario.control.horizon_h * BLOCKS_PER_HOUR)
        self.replan_blocks = round(scenario.control.replan_h * BLOCKS_PER_HOUR)
        self._scenario = scenario
        plant = system.plant
        columns = (*plant.accounts.ledger, *plant.accounts.sums)
        self._objective = build_objective(scenario, columns, terms)
        self._channels = [c for c in plant.channels if c.name not in self._objective.left_out]

    def heat_scarcity(self, expected: Boundary) -> float:
        fair = self._scenario.control.protocol == "fair"
        return self.system.heat_scarcity(expected) if fair else 0.0

    def problem(self, state: Floats, block: int, previous: Floats | None = None) -> Problem:
        """Pose the horizon that starts at `block`, counted from the start of the year."""
        system, blocks = self.system, self.horizon_blocks
        expected = system.boundary.window(block, blocks)
        defaults = system.commands_of(system.local_controller)
        layout = Layout(system.plant.commands, self._channels, defaults, block, blocks)
        seeds = [layout.encode(np.tile(defaults, (blocks, 1)))]
        if previous is not None:
            seeds.append(layout.encode(self._shifted(previous)))
        scarcity = self.heat_scarcity(expected)
        return Problem(
            system.plant, state, expected, layout, self._objective, scarcity, np.array(seeds)
        )

    def decide(self, state: Floats, block: int, previous: Floats | None) -> Decision:
        """Plan one horizon. `previous` is what the search found one replanning interval ago."""
        control, blocks = self._scenario.control, self.horizon_blocks
        problem = self.problem(state, block, previous)
        reference = self.system.rule_based(control.reference, blocks)
        reference_cost = float(problem.score(reference)[0])
        if control.strategy == "mpc":
            limits = Limits(
                control.evaluations,
                control.time_limit_s,
                control.stall_iterations,
                control.tolerance,
            )
            # Seeded by the time, so that a plan does not depend on which others were made.
            rng = np.random.default_rng([self._scenario.seed, block % self.system.boundary.blocks])
            best = problem.search(control.optimizer, limits, rng)
            searched, cost, history = problem.layout.decode(best.x[None]), best.cost, best.history
        else:
            searched = self.system.rule_based(control.strategy, blocks)
            cost, history = float(problem.score(searched)[0]), np.empty(0)
        fell_back = control.strategy == "mpc" and cost > reference_cost
        applied = reference if fell_back else searched
        return Decision(
            commands=applied.table(),
            searched=searched.table(),
            fell_back=fell_back,
            cost=reference_cost if fell_back else cost,
            reference_cost=reference_cost,
            terms=_terms(problem, applied),
            reference_terms=_terms(problem, reference),
            history=history,
        )

    def _shifted(self, previous: Floats) -> Floats:
        """Move a plan on by one interval. Its new end repeats the day before, or its last block."""
        blocks = np.arange(self.horizon_blocks) + self.replan_blocks
        day_before = np.where(blocks >= BLOCKS_PER_DAY, blocks - BLOCKS_PER_DAY, blocks)
        return previous.take(np.where(blocks < len(previous), blocks, day_before), 0, mode="clip")


def _terms(problem: Problem, schedule: Schedule) -> dict[str, float]:
    return {name: float(values[0]) for name, values in problem.breakdown(schedule).items()}
