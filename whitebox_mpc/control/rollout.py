"""The fitness of a plan that differs a little from a base plan, as kernels.

The base's run is kept by the hour. A plan resumes it where the two first differ, and ends as soon
as it has come back to the base's state.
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


class Task(NamedTuple):
    """A `Scorer` and a `PlanLayout` as arrays. Measures are weights on a `Job`'s row."""

    model: Model
    members: Floats
    columns: Ints
    variables: Variables
    #: Blocks from one checkpoint to the next, and the checkpoint that ends the applied part.
    stride: int
    applied: int
    #: Its sums are weights on a row here, with these offsets.
    forms: Forms
    offsets: Floats
    measures: Floats
    limits: Floats
    penalties: Floats


class BaseRun(NamedTuple):
    """What one thread keeps of the base, and its room to work."""

    plan: Floats
    #: By members and checkpoints.
    rows: Floats
    #: The base's fitness.
    fitness: Floats
    #: The plan that `values` stand for. These and the next three are as a `Job` takes them.
    decoded: Floats
    values: Floats
    row: Floats
    first_block: Ints
    work: Workspace
    sums: Floats
    discomfort: Floats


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
def _advance(loop: Loop, task: Task, run: BaseRun, member: int, first: int, last: int) -> None:
    """Take the row from one checkpoint to another."""
    model, row, blocks = task.model, run.row, (last - first) * task.stride
    run.first_block[0] = first * task.stride
    met = Model(
        model.parameters, task.members[member], model.intervals_per_block, model.steps_per_interval
    )
    values, columns = run.values, task.columns
    loop(Job(met, run.work, 0, 1, row[0], values, columns, run.first_block, blocks, 0, row))


@routine
def _dot(weights: Floats, values: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * values[i]
    return total


@routine
def _objective(task: Task, sums: Floats, row: Floats) -> float:
    total, forms = 0.0, task.forms
    for i in range(len(sums)):
        sums[i] = task.offsets[i] + _dot(forms.sums[i], row)
    for term in range(len(forms.weights)):
        value = sums[forms.parts[term]]
        if forms.wholes[term] >= 0:
            whole = sums[forms.wholes[term]]
            value = value / whole if whole else 0.0
        total += forms.weights[term] * (value * value if forms.powers[term] == 2 else value)
    return total


@routine
def _add_discomfort(task: Task, totals: Floats, row: Floats) -> None:
    for i in range(len(totals)):
        totals[i] += _dot(task.measures[i], row)


@routine
def _has_returned(row: Floats, base: Floats, ledger_size: int) -> bool:
    state, other, count = row[ledger_size:], base[ledger_size:], 0
    for i in range(len(state)):
        count += state[i] != other[i]
    return count == 0


@routine
def _skip(row: Floats, base: Floats, later: Floats) -> None:
    """Move on as the base does. What is equal to it stays exactly so."""
    for i in range(len(row)):
        row[i] = later[i] + (row[i] - base[i])


@routine
def fitness(loop: Loop, task: Task, run: BaseRun, plan: Floats, as_base: np.bool_) -> float:
    """Return it, or infinity in place of NaN. With `as_base`, the plan becomes the base."""
    first, last = _decode(task, run, plan)
    if first >= last:
        return run.fitness[0]
    row, discomfort, members = run.row[0, 0], run.discomfort, len(task.members)
    end, cost = run.rows.shape[1] - 1, 0.0
    for period in discomfort:
        for i in range(len(period)):
            period[i] = 0.0
    for member in range(members):
        rows, at, leap, has_returned = run.rows[member], first, 1, False
        copy(rows[first], row)
        if first >= task.applied:
            _add_discomfort(task, discomfort[0], rows[task.applied])
        while at < end:
            until = task.applied if at < task.applied else end
            if has_returned:
                _skip(row, rows[at], rows[until])
            else:
                until = at + 1 if as_base else min(until, last if at < last else at + leap)
                leap *= 1 if at < last else 2
                _advance(loop, task, run, member, at, until)
                if as_base:
                    copy(row, rows[until])
                elif until >= last:
                    has_returned = _has_returned(row, rows[until], len(run.work.ledger))
            at = until
            if at == task.applied:
                _add_discomfort(task, discomfort[0], row)
        _add_discomfort(task, discomfort[1], row)
        cost += _objective(task, run.sums, row) / members
    for period in range(len(discomfort)):
        for i in range(len(task.penalties)):
            excess = discomfort[period, i] / members - task.limits[period, i]
            cost += task.penalties[i] * max(excess, 0.0)
    cost = cost if cost < np.inf else np.inf
    if as_base:
        copy(plan, run.plan)
        run.fitness[0] = cost
    return cost
