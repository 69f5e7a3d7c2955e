"""Choose the commands for one horizon: by search, or by a rule-based controller."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from whitebox_mpc.control.forecasts import Forecaster
from whitebox_mpc.control.layout import Layout
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.errors import InputError
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.optimizers.search import Limits
from whitebox_mpc.plant.protocol import Boundary
from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems import build_system
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.loading import planning_model
from whitebox_mpc.units import BLOCKS_PER_DAY, BLOCKS_PER_HOUR, Floats


@dataclass(frozen=True)
class Decision:
    """Costs and terms are as expected over the horizon, from the same state."""

    #: Blocks by commands: what to apply, and the search's best even if it was not applied.
    commands: Floats
    searched: Floats
    #: The forecast, from which the plant's local controllers take their outlook.
    expected: Boundary
    fell_back: bool
    cost: float
    reference_cost: float
    terms: Mapping[str, float]
    reference_terms: Mapping[str, float]
    history: Floats


class Planner:
    """It knows the plant's state, but otherwise only its own model and the forecast."""

    def __init__(
        self, scenario: Scenario, system: System, terms: Mapping[str, Term] | None = None
    ) -> None:
        control = scenario.control
        self.model = build_system(planning_model(scenario)) if control.model else system
        plant = self.model.plant
        if (plant.channels, self.model.controllers) != (system.plant.channels, system.controllers):
            raise InputError(
                "control.model must take the same commands as the plant. "
                "Change its parameters, but do not add or remove parts or set points."
            )
        self.horizon_blocks = round(control.horizon_h * BLOCKS_PER_HOUR)
        self.replan_blocks = round(control.replan_h * BLOCKS_PER_HOUR)
        self._scenario = scenario
        self._forecaster = Forecaster(scenario, self.model)
        columns = (*plant.accounts.ledger, *plant.accounts.sums)
        self._objective = build_objective(scenario, columns, terms)
        self._channels = [c for c in plant.channels if c.name not in self._objective.left_out]
        self._defaults = self.model.commands_of(self.model.local_controller)

    def problem(self, state: Floats, block: int, previous: Floats | None = None) -> Problem:
        """Pose the horizon that starts at `block`, counted from the start of the year."""
        plant, blocks = self.model.plant, self.horizon_blocks
        expected = self._forecaster.expected(block, blocks)
        layout = Layout(plant.commands, self._channels, self._defaults, block, blocks)
        seeds = [layout.encode(np.tile(self._defaults, (blocks, 1)))]
        if previous is not None:
            seeds.append(layout.encode(self._shifted(previous)))
        fair = self._scenario.control.protocol == "fair"
        scarcity = self.model.scarcity(expected) if fair else {}
        return Problem(
            plant, plant.adopt(state), expected, layout, self._objective, scarcity, np.array(seeds)
        )

    def decide(self, state: Floats, block: int, previous: Floats | None) -> Decision:
        """Plan one horizon. `previous` is what the search found one replanning interval ago."""
        control, blocks = self._scenario.control, self.horizon_blocks
        problem = self.problem(state, block, previous)
        reference = self.model.rule_based(control.reference, blocks)
        reference_cost, reference_terms = problem.explain(reference)
        if control.strategy == "mpc":
            limits = Limits(
                control.evaluations,
                control.time_limit_s,
                control.stall_iterations,
                control.tolerance,
            )
            # Seeded by the time, so that a plan does not depend on which others were made.
            rng = np.random.default_rng([self._scenario.seed, block % self.model.boundary.blocks])
            best = problem.search(control.optimizer, limits, rng)
            searched, history = problem.layout.decode(best.x[None]), best.history
        else:
            searched, history = self.model.rule_based(control.strategy, blocks), np.empty(0)
        cost, terms = problem.explain(searched)
        fell_back = control.strategy == "mpc" and cost > reference_cost
        commands = (reference if fell_back else searched).table()
        if control.safeguard and control.strategy == "mpc" and not fell_back:
            # Added only now: a search that knew of it would lean on it and leave no margin.
            for name, value in self.model.safeguard.items():
                commands[:, self.model.plant.commands.index(name)] = value
        return Decision(
            commands=commands,
            searched=searched.table(),
            expected=problem.boundary,
            fell_back=fell_back,
            cost=reference_cost if fell_back else cost,
            reference_cost=reference_cost,
            terms=reference_terms if fell_back else terms,
            reference_terms=reference_terms,
            history=history,
        )

    def _shifted(self, previous: Floats) -> Floats:
        """Move a plan on by one interval. Its new end repeats the day before, or its last block."""
        blocks = np.arange(self.horizon_blocks) + self.replan_blocks
        day_before = np.where(blocks >= BLOCKS_PER_DAY, blocks - BLOCKS_PER_DAY, blocks)
        return previous.take(np.where(blocks < len(previous), blocks, day_before), 0, mode="clip")
