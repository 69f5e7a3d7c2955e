"""The fitness of a plan that differs a little from a base plan, as kernels.

The base's run is kept by the hour. A plan resumes it where the two first differ. It ends as soon
as it has come back to the base's state, or has lost more than what it has stored could make up.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from whitebox_mpc.control.layout import Variables
from whitebox_mpc.control.scoring import Forms
from whitebox_mpc.plant.engine.compiler import routine
from whitebox_mpc.plant.engine.loop import Job, Model, Workspace, copy
from whitebox_mpc.units import Floats, Ints

Loop = Callable[[Job], None]
#: The rest of a move counts as if it had stored so much already; a move that is over, next to none.
_PENDING_KWH, _TRACE_KWH = 1.0, 1e-3


class Task(NamedTuple):
    """A `Scorer` and a `PlanLayout` as arrays. Measures are weights on a `Job`'s row."""

    model: Model
    members: Floats
    columns: Ints
    variables: Variables
    #: Blocks from one checkpoint to the next; the checkpoint that ends the applied part; and the
    #: checkpoints from one look at a plan to the next.
    stride: int
    applied: int
    leap: int
    #: Its sums are weights on a row here, with these offsets.
    forms: Forms
    offsets: Floats
    measures: Floats
    limits: Floats
    penalties: Floats
    #: What a unit of each entry of the state stores.
    kwh: Floats


class BaseRun(NamedTuple):
    """What one thread keeps of the base, and its room to work."""

    plan: Floats
    fitness: Floats
    #: By checkpoints and members.
    rows: Floats
    #: The most that the base had lost against the one before it, per kWh by which they differed.
    lag_per_kwh: Floats
    #: The plan being run, and its rows by members. The rest is as a `Job` takes it.
    decoded: Floats
    now: Floats
    ahead: Floats
    values: Floats
    first_block: Ints
    work: Workspace
    sums: Floats


@routine
def _decode(task: Task, run: BaseRun, plan: Floats) -> tuple[int, int]:
    """Set the values. Return the checkpoints between which they differ from the base's."""
    values, decoded, base, each = run.values[0], run.decoded, run.plan, task.variables
    first, last = len(task.columns), 0
    for i in range(len(plan)):
        if plan[i] != decoded[i]:
            count, decoded[i] = each.counts[i], plan[i]
            if count:
                values[i] = each.levels[each.places[i] + min(int(plan[i] * count), count - 1)]
            else:
                values[i] = each.lows[i] + each.spans[i] * plan[i]
    for i in range(len(plan)):
        is_same = plan[i] == base[i]
        first = min(first, len(task.columns) if is_same else each.begins[i])
        last = max(last, 0 if is_same else each.ends[i])
    return first // task.stride, -(-last // task.stride)


@routine
def _advance(loop: Loop, task: Task, run: BaseRun, first: int, last: int) -> None:
    """Take the rows from one checkpoint to another."""
    parameters, _, intervals, steps = task.model
    run.first_block[0], blocks = first * task.stride, (last - first) * task.stride
    for member in range(len(task.members)):
        met, row = Model(parameters, task.members[member], intervals, steps), run.now[member]
        values, columns = run.values, task.columns
        loop(Job(met, run.work, 0, 1, row[0], values, columns, run.first_block, blocks, 0, row))


@routine
def _dot(weights: Floats, values: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * values[i]
    return total


@routine
def _cost(task: Task, sums: Floats, rows: Floats) -> float:
    total, forms = 0.0, task.forms
    for member in range(len(rows)):
        for i in range(len(sums)):
            sums[i] = task.offsets[i] + _dot(forms.sums[i], rows[member, 0, 0])
        for term in range(len(forms.weights)):
            value = sums[forms.parts[term]]
            if forms.wholes[term] >= 0:
                whole = sums[forms.wholes[term]]
                value = value / whole if whole else 0.0
            total += forms.weights[term] * (value * value if forms.powers[term] == 2 else value)
    return total / len(rows)


@routine
def _penalty(task: Task, rows: Floats, period: int) -> float:
    total = 0.0
    for i in range(len(task.penalties)):
        discomfort = 0.0
        for member in range(len(rows)):
            discomfort += _dot(task.measures[i], rows[member, 0, 0])
        total += task.penalties[i] * max(discomfort / len(rows) - task.limits[period, i], 0.0)
    return total


@routine
def _apart_kwh(task: Task, run: BaseRun, at: int) -> float:
    """Return how far the state is from the base's. Zero means that they are the same."""
    kwh, first = 0.0, len(run.work.ledger)
    for member in range(len(run.now)):
        state, base = run.now[member, 0, 0, first:], run.rows[at, member, first:]
        for i in range(len(state)):
            kwh += task.kwh[i] * abs(state[i] - base[i])
    return kwh / len(run.now)


@routine
def _go_on_as_base(run: BaseRun, at: int, until: int, rows: Floats) -> None:
    """Fill `rows` for a later checkpoint. What is equal to the base stays exactly so."""
    for member in range(len(rows)):
        now, row = run.now[member, 0, 0], rows[member, 0, 0]
        base, later = run.rows[at, member], run.rows[until, member]
        for i in range(len(row)):
            row[i] = later[i] + (now[i] - base[i])


@routine
def fitness(
    loop: Loop, task: Task, run: BaseRun, plan: Floats, most_per_kwh: float, as_base: np.bool_
) -> float:
    """Return it, or infinity for NaN and for a plan that lags behind by more than `most_per_kwh`.

    With `as_base`, the plan becomes the base.
    """
    at, last = _decode(task, run, plan)
    if at >= last:
        return run.fitness[0]
    now, end, lag_per_kwh, has_returned = run.now, len(run.rows) - 1, 0.0, False
    for member in range(len(now)):
        copy(run.rows[at, member], now[member, 0, 0])
    early = -1.0
    if at >= task.applied:
        _go_on_as_base(run, at, task.applied, run.ahead)
        early = _penalty(task, run.ahead, 0)
    while at < end:
        until = task.applied if at < task.applied else end
        if has_returned:
            _go_on_as_base(run, at, until, now)
        else:
            until = min(at + (1 if as_base else task.leap), until, last if at < last else end)
            _advance(loop, task, run, at, until)
        at = until
        early = _penalty(task, now, 0) if at <= task.applied else early
        if at < end and not has_returned:
            apart_kwh = _apart_kwh(task, run, at)
            has_returned = apart_kwh == 0 and at >= last and not as_base
            _go_on_as_base(run, at, end, run.ahead)
            lag = _cost(task, run.sums, run.ahead) + early + _penalty(task, now, 1) - run.fitness[0]
            lag /= apart_kwh + (_PENDING_KWH if at < last else _TRACE_KWH)
            if lag > most_per_kwh:
                return np.inf
            lag_per_kwh = lag if lag > lag_per_kwh else lag_per_kwh
        for member in range(len(now) if as_base else 0):
            copy(now[member, 0, 0], run.rows[at, member])
    cost = _cost(task, run.sums, now) + early + _penalty(task, now, 1)
    cost = cost if cost < np.inf else np.inf
    if as_base:
        copy(plan, run.plan)
        run.fitness[0], run.lag_per_kwh[0] = cost, lag_per_kwh
    return cost
