"""Choose the commands for one horizon: by search, on a simplified model, by rules or a user."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from whitebox_mpc.control.coarse import coarsen
from whitebox_mpc.control.estimation.learnable import Learnable
from whitebox_mpc.control.horizon import Horizon
from whitebox_mpc.control.layout import PlanLayout
from whitebox_mpc.control.margin import ComfortAccount, narrowed
from whitebox_mpc.control.own_methods import OwnMethods, own_commands
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.control.scoring import CostFunction, Scorer
from whitebox_mpc.control.set_points import set_points_for
from whitebox_mpc.control.times import blocks_in
from whitebox_mpc.errors import InputError
from whitebox_mpc.links.link import link_of
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.loading import planning_model
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.optimizers.search import Limits, Optimum
from whitebox_mpc.plant.engine.compiled import CompiledPlant
from whitebox_mpc.plant.engine.declarations import BY_PRICE_RULES
from whitebox_mpc.plant.engine.protocol import Boundary, Channel, Schedule
from whitebox_mpc.plant.engine.situation import LINEAR_TERMS, Situation, simplified_planner
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, Floats

#: From so many candidate plans on, a run stops early if most have failed.
_ENOUGH_TO_JUDGE = 100
#: A block search ends if it has gained nothing in a third of its budget, as on a summer's day.
_LEAST_PATIENCE, _MOST_PATIENCE = 120, 480


@dataclass(frozen=True)
class Decision:
    """Costs and terms are as expected over the horizon, from the same state."""

    #: Blocks by commands: what to apply, and the search's best even if it was not applied.
    commands: Floats
    searched: Floats
    #: The forecast, from which the plant's local controllers take their preview.
    expected: Boundary
    fell_back: bool
    cost: float
    reference_cost: float
    terms: Mapping[str, float]
    reference_terms: Mapping[str, float]
    history: Floats
    #: At the start of each block, had the reference controller run the model all along.
    usual_states: Floats
    #: Whether `commands` are for equipment without our model's safeguard and overrides.
    is_only_obeyed: bool = False


class Planner:
    """It knows its own model, the forecast, and the plant's state or an estimate of it."""

    def __init__(
        self,
        scenario: Scenario,
        system: System,
        terms: Mapping[str, Term] | None = None,
        own: OwnMethods | None = None,
    ) -> None:
        control = scenario.control
        self._own = (own or OwnMethods()).for_scenario(scenario)
        self.believed = planning_model(scenario)
        self.model = build_system(self.believed) if control.model else system
        plant = self.model.plant
        parts = [
            (s.plant.channels, s.controllers, list(s.plant.profiles), s.plant.state_names)
            for s in (system, self.model)
        ]
        if parts[0] != parts[1]:
            raise InputError(
                "control.model must take the same commands as the plant. "
                "Change its parameters, but do not add or remove parts or set points."
            )
        self._horizon = Horizon(scenario, self.model)
        self._replan_blocks = blocks_in(control.replan_h)
        is_fair = control.protocol == "fair"
        #: How many candidate plans were tried, and on how many of them the model failed.
        self.tried_plans = self.failed_plans = 0
        self._last_failure = ""
        self._scenario, self._origin = scenario, system.plant
        self.set_points = set_points_for(self.believed, self.model)
        columns = (*plant.accounts.ledger, *plant.accounts.sums)
        self._objective = build_objective(scenario, columns, terms)
        searches = control.strategy == "mpc"
        self._falls_back = searches if control.fall_back is None else control.fall_back
        limits_comfort = is_fair and control.keep_comfort and (searches or self._falls_back)
        self._cost_function = CostFunction(
            self._objective, plant.accounts, limits_comfort, self._replan_blocks
        )
        self.keeps_comfort = bool(self._cost_function.limited)
        self.account = ComfortAccount.of(self.believed, self.model)
        self._coarse = coarsen(self.believed) if control.coarse_share else None
        self._channels = [
            c for c in self.set_points.channels() if c.name not in self._objective.left_out
        ]
        if not self._channels:
            raise InputError(
                "This plant has nothing that a plan could set. Raise rooms.most_raise_k above 0, "
                "or add a source or a battery."
            )
        # A user's own simulator is promised its `planned` values under any plan.
        has_rules = is_fair and control.choose_rules and link_of(scenario).model_has_parts
        rules = self.set_points.rule_channels() if has_rules else []
        # A search starts from what the price rules would do, and can then change that piecemeal.
        self._rules = [channel for channel in rules if channel.name != BY_PRICE_RULES.name]
        self._defaults = self.set_points.unplanned()
        #: Plans that begin so many blocks apart are laid out alike.
        self._grid_blocks = math.lcm(*(c.block_s // BLOCK_S for c in (*self._channels, *rules)))
        self._layouts: dict[tuple[int, int, int], PlanLayout] = {}
        readings = plant.readings(plant.initial_state)
        self._read_back = [channel.name for channel in self._channels if channel.name in readings]
        self._simplified = simplified_planner(self.model, control.strategy)
        if control.strategy == "milp" and not self._objective.terms.keys() & set(LINEAR_TERMS):
            raise InputError(
                f"control.objective: milp needs a weight on one of {', '.join(LINEAR_TERMS)}. "
                "Use cost or co2, or the strategy mpc."
            )

    def adapt(self, learnable: Learnable, logarithms: Floats) -> None:
        """Plan with the learned values from now on, and from the model's own states."""
        self.believed = learnable.scenario_at(logarithms)
        self._origin = self.model.plant.with_parameters(learnable.parameters_at(logarithms))
        self.model = replace(self.model, plant=self._origin)
        if self._coarse and learnable.keys:
            self._coarse = self._coarse.adapted(self.believed)

    def problem(self, state: Floats, block: int, previous: Floats | None = None) -> Problem:
        """Pose the horizon that starts at `block`, counted from the start of the year.

        Users hold its plans as vectors, so its layout leaves out the choice of rules.
        """
        situation = self._situation(state, block)
        return self._pose(situation, block, self._channels, self._seeds(situation, previous))

    def decide(
        self,
        state: Floats,
        block: int,
        previous: Floats | None,
        expected: Boundary | None = None,
        age_blocks: int | None = None,
        usual_state: Floats | None = None,
        credit_kh: float = 0.0,
    ) -> Decision:
        """Plan one horizon. `previous` was found `age_blocks` ago, by default one interval.

        `expected` is a forecast from elsewhere, in place of the scenario's own and of its horizon.
        `usual_state` is that of the last decision's `usual_states` which is due now.
        `credit_kh` is that of the comfort `account`.
        """
        control, situation = self._scenario.control, self._situation(state, block, expected)
        searches, blocks = control.strategy == "mpc", situation.blocks
        seeds = self._seeds(situation, previous, age_blocks) if searches else []
        if searches and self._rules:
            by_rules = self.model.rule_based(control.reference, blocks)
            seeds.append(situation.advised(by_rules.table()))
        channels = self._channels + self._rules
        problem = self._pose(situation, block, channels, seeds, expected, usual_state)
        plain, reference = problem.scorer, problem.scorer.reference
        usual_states = self._usual_states(situation, reference, usual_state)
        if self.account:
            margins_k = self.account.margins_k(credit_kh, situation.expected, usual_states)
            problem.scorer = plain.within(margins_k)
            situation = replace(situation, expected=narrowed(situation.expected, margins_k))
        usual = problem.scorer.score(reference)
        history, failed, plan = np.empty(0), False, self._simplified
        if (controller := self._own.controller) is not None:
            plan = partial(own_commands, controller, set_points=self.set_points, block=block)
        if searches:
            best = self._search(problem, block)
            searched, history = problem.layout.decode(best.x[None]), best.history
        elif plan:
            table = plan(situation)
            failed = table is None
            searched = reference if table is None else Schedule.of_table(table)
        else:
            searched = self.model.rule_based(control.strategy, blocks)
        found = problem.scorer.score(searched)
        fell_back = failed or (self._falls_back and found.fitness > usual.fitness)
        commands = (reference if fell_back else searched).table()
        if self.account:  # what is reported is what is expected, without the margin
            usual, found = plain.score(reference), plain.score(searched)
        if control.safeguard and (searches or self._own.controller) and not fell_back:
            # Added only now: a search that knew of it would lean on it and leave no margin.
            for name, value in self.model.safeguard.items():
                if self.set_points.reaches_the_plant(name):
                    commands[:, self.model.plant.commands.index(name)] = value
        return Decision(
            commands=commands,
            searched=searched.table(),
            expected=problem.boundary,
            fell_back=fell_back,
            cost=(usual if fell_back else found).cost,
            reference_cost=usual.cost,
            terms=(usual if fell_back else found).terms,
            reference_terms=usual.terms,
            history=history,
            usual_states=usual_states,
        )

    def stop_if_most_failed(self, least_tried: int = 1) -> None:
        """What is left of such a search says nothing about the strategy."""
        if self.tried_plans >= least_tried and 2 * self.failed_plans > self.tried_plans:
            raise InputError(
                f"The simulator failed on {self.failed_plans:,} of {self.tried_plans:,} candidate "
                "plans, so no result can be trusted. Remove the cause, or narrow external.channels "
                f"to values that it can run. The last: {self._last_failure}"
            )

    def _usual_states(
        self, situation: Situation, reference: Schedule, state: Floats | None
    ) -> Floats:
        """No run can go on from a trial of a user's own simulator, so that has none."""
        plant, start = self.model.plant, situation.state if state is None else state
        if not ((self.keeps_comfort or self.account) and isinstance(plant, CompiledPlant)):
            return np.empty((0, start.size))
        return plant.simulate(start, reference, situation.expected, sample_s=BLOCK_S).states[0]

    def _situation(self, state: Floats, block: int, expected: Boundary | None = None) -> Situation:
        expected = expected or self._horizon.forecast(block)
        fair = self._scenario.control.protocol == "fair"
        return Situation(
            scenario=self.believed,
            system=self.model,
            state=self.model.plant.adopt(state, self._origin),
            expected=expected,
            weights={name: weight for name, (weight, _) in self._objective.terms.items()},
            stored_values=self.model.stored_values(expected) if fair else {},
        )

    def _pose(
        self,
        situation: Situation,
        block: int,
        channels: list[Channel],
        seeds: list[Floats],
        given: Boundary | None = None,
        usual_state: Floats | None = None,
    ) -> Problem:
        plant, control = self.model.plant, self._scenario.control
        key = len(channels), block % self._grid_blocks, situation.blocks
        if key not in self._layouts:
            self._layouts[key] = PlanLayout(plant.commands, channels, self._defaults, *key[1:])
        layout = self._layouts[key]
        scorer = Scorer(
            self._cost_function,
            plant,
            situation.state,
            self._horizon.members(block, situation.expected, given),
            self.model.rule_based(control.reference, situation.blocks),
            situation.stored_values,
            self._horizon.look_ahead(block, given),
            usual_state,
        )
        plans = np.array([layout.encode(table) for table in seeds])
        return Problem(scorer, situation.expected, layout, plans, self._coarse)

    def _seeds(
        self, situation: Situation, previous: Floats | None, age_blocks: int | None = None
    ) -> list[Floats]:
        """Return the tables of commands that a search starts from."""
        seeds = [situation.advised(situation.commands())]
        if previous is not None:
            age_blocks = self._replan_blocks if age_blocks is None else age_blocks
            seeds.append(_shifted(previous, age_blocks, situation.blocks))
        if self._read_back:
            # What the reference controller does, as a plan.
            read = {name: situation.readings[name][1:] for name in self._read_back}
            seeds.append(situation.advised(situation.commands(**read)))
        return seeds

    def _search(self, problem: Problem, block: int) -> Optimum:
        control = self._scenario.control
        patience = min(_MOST_PATIENCE, max(control.evaluations // 3, _LEAST_PATIENCE))
        limits = Limits(
            control.evaluations,
            control.time_limit_s,
            control.stall_iterations,
            control.tolerance,
            patience,
        )
        # Seeded by the time, so that a plan does not depend on which others were made.
        rng = np.random.default_rng([self._scenario.seed, block % self.model.boundary.blocks])
        best = problem.search(self._own.optimizer or control.optimizer, limits, rng)
        self.tried_plans += problem.tried
        self.failed_plans += problem.failed
        self._last_failure = next(reversed(problem.scorer.failures), self._last_failure)
        self.stop_if_most_failed(_ENOUGH_TO_JUDGE)
        return best


def _shifted(previous: Floats, by_blocks: int, length: int) -> Floats:
    """Move a plan on. Its new end repeats the day before, or its last block."""
    blocks = np.arange(length) + by_blocks
    day_before = np.where(blocks >= BLOCKS_PER_DAY, blocks - BLOCKS_PER_DAY, blocks)
    return previous.take(np.where(blocks < len(previous), blocks, day_before), 0, mode="clip")
