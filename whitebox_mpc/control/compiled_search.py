"""The block search on a compiled plant, without Python in its loop.

Every thread runs the whole search, with the same random numbers. They share only a table of the
costs found so far: a thread works out what no other has begun, and then whatever is still missing.
So no thread ever waits, and the result does not depend on how many there are.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.control import rollout
from whitebox_mpc.control.layout import PlanLayout
from whitebox_mpc.control.rollout import BaseRun, Loop, Task
from whitebox_mpc.control.scoring import Scorer
from whitebox_mpc.optimizers import block
from whitebox_mpc.optimizers.block import POLL_SIZE, Walk
from whitebox_mpc.optimizers.search import Search, Start
from whitebox_mpc.plant.engine.compiled import CompiledPlant
from whitebox_mpc.plant.engine.compiler import entry_point
from whitebox_mpc.plant.engine.threads import own_share, run_together
from whitebox_mpc.units import BLOCKS_PER_HOUR, Floats

#: Python takes over after about so many steps times states, so that Ctrl-C is felt in a second.
_WORK_AT_ONCE = 2e8
#: With fewer than three rows of a poll for each, threads would mostly repeat each other's work.
_MOST_THREADS = POLL_SIZE // 3


class Polls(NamedTuple):
    """Some polls in a row, as all threads share them."""

    #: How many came before, and how many the search will have.
    first: int
    total: float
    #: By polls and rows. NaN until it is known; the rows beyond the budget start as infinite.
    costs: Floats
    begun: NDArray[np.bool_]


@entry_point
def _polls(loop: Loop, task: Task, polls: Polls, run: BaseRun, walk: Walk, thread: float) -> None:
    """`thread`, from 0 to 1, is where in a poll this one begins."""
    size = len(walk.poll)
    for poll in range(len(polls.costs)):
        costs, begun = polls.costs[poll], polls.begun[poll]
        block.propose(walk, (polls.first + poll) / polls.total)
        # To numba, a plain True and False are two types, each with a compilation of its own.
        base = rollout.fitness(loop, task, run, walk.base, np.bool_(True))
        for turn in range(2 * size):
            row = (turn + int(thread * size)) % size
            if np.isnan(costs[row]) and not (turn < size and begun[row]):
                begun[row] = True
                cost = rollout.fitness(loop, task, run, walk.poll[row], np.bool_(False))
                # Rounding must not hide that a move changes nothing.
                costs[row] = walk.cost[0] if cost == base else cost
        block.learn(walk, costs)


def can_search(scorer: Scorer) -> bool:
    is_linear = scorer.charges_by_state is not None and not scorer.look_ahead
    return is_linear and bool(scorer.cost_function.forms)


class CompiledWalk:
    """Does what `block.walk` does, with the fitness of `scorer`."""

    def __init__(self, scorer: Scorer, layout: PlanLayout) -> None:
        plant = scorer.plant
        assert isinstance(plant, CompiledPlant)
        self._plant, self._task = plant, (task := _task(scorer, plant, layout))
        threads = min(own_share(plant.threads), _MOST_THREADS)
        self._runs = [_base_run(scorer, plant, task, layout) for _ in range(threads)]
        steps = scorer.blocks * task.model.intervals_per_block * task.model.steps_per_interval
        work = POLL_SIZE * len(scorer.members) * steps * task.forms.sums.shape[1]
        self._polls_at_once = math.ceil(_WORK_AT_ONCE / work)

    def __call__(
        self, search: Search, rng: np.random.Generator, start: Start, evaluations: int
    ) -> Start:
        plant, walk, done = self._plant, block.begin(search.space, start, rng), 0
        threads = [
            (run, Walk._make(map(np.copy, walk)) if n else walk, n / len(self._runs))
            for n, run in enumerate(self._runs)
        ]
        at_once = POLL_SIZE * (1 if search.may_end_early else self._polls_at_once)
        while done < evaluations and search.next_iteration() and not search.has_given_up:
            wanted = min(search.evaluations_until_judged, at_once, evaluations - done)
            costs = np.full((math.ceil(wanted / POLL_SIZE), POLL_SIZE), np.inf)
            counted = costs.ravel()[: search.evaluations_left]
            counted[:] = np.nan
            polls = Polls(
                done // POLL_SIZE, evaluations / POLL_SIZE, costs, np.zeros(costs.shape, bool)
            )
            shares = [(plant.loop, self._task, polls, *own) for own in threads]
            run_together(lambda share: _polls(*share), shares, plant.threads)
            search.book(counted, walk.base)
            done += len(counted)
        return Start(walk.base, float(walk.cost[0]), start.donors)


def _task(scorer: Scorer, plant: CompiledPlant, layout: PlanLayout) -> Task:
    cost_function, forms = scorer.cost_function, scorer.cost_function.merged_forms
    assert forms and scorer.charges_by_state is not None
    on_states = forms.sums @ scorer.charges_by_state.T
    stride = math.gcd(BLOCKS_PER_HOUR, scorer.applied_blocks, scorer.blocks)
    return Task(
        model=plant.model(scorer.members[0]),
        members=np.array([member.values for member in scorer.members]),
        columns=layout.columns,
        variables=layout.variables,
        stride=stride,
        applied=scorer.applied_blocks // stride,
        forms=forms._replace(sums=np.concatenate((forms.sums, on_states), axis=1)),
        offsets=-on_states @ scorer.state,
        measures=cost_function.measures,
        limits=np.ascontiguousarray(scorer.limits) if cost_function.limited else np.zeros((2, 0)),
        penalties=scorer.penalties if cost_function.limited else np.zeros(0),
    )


def _base_run(scorer: Scorer, plant: CompiledPlant, task: Task, layout: PlanLayout) -> BaseRun:
    size = task.forms.sums.shape[1]
    rows = np.zeros((len(task.members), scorer.blocks // task.stride + 1, size))
    rows[:, 0, size - scorer.state.size :] = scorer.state
    plan = np.full(layout.space.size, np.nan)  # unlike any, so that the first is run in full
    return BaseRun(
        plan=plan,
        rows=rows,
        fitness=np.empty(1),
        decoded=plan.copy(),
        values=np.concatenate((plan, layout.defaults))[None],
        row=np.empty((1, 1, size)),
        first_block=np.empty(1, np.int64),
        work=plant.workspace(),
        sums=np.empty(len(task.forms.sums)),
        discomfort=np.empty(task.limits.shape),
    )
