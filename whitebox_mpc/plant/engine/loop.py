"""The time loop and the batch loop, written once for all systems."""

import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from whitebox_mpc.plant.engine.compiler import code_digest, entry_point, kernel
from whitebox_mpc.plant.engine.lanes import at, record
from whitebox_mpc.units import Floats, Ints


class Records(NamedTuple):
    """How a step reads a job's flat arrays."""

    parameters: np.dtype[Any]
    state: np.dtype[Any]
    boundary: np.dtype[Any]
    command: np.dtype[Any]
    ledger: np.dtype[Any]


class Workspace(NamedTuple):
    """What one thread overwrites. A row is a ledger, a state and the tank nodes, end to end."""

    #: The row being advanced; `ledger`, `state` and `nodes` are views of it.
    row: Floats
    ledger: Floats
    state: Floats
    nodes: Floats
    #: The commands in force.
    commands: Floats
    fork: Floats
    scratch: Floats


class Model(NamedTuple):
    """A plant in its conditions."""

    #: One row for all, or one for each.
    parameters: Floats
    boundary: Floats
    intervals_per_block: int
    steps_per_interval: int


class Job(NamedTuple):
    """One thread's share of a batch.

    It holds no records, so it has one type for all plants, and other kernels can run any of them.
    """

    model: Model
    work: Workspace
    first_row: int
    row_stride: int
    starts: Floats
    values: Floats
    columns: Ints
    #: The block at which each row begins, or all do; and how many each advances.
    first_blocks: Ints
    blocks: int
    #: Zero keeps only the end of each row.
    steps_per_sample: int
    samples: Floats


@kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def nothing_to_add(ledger: Any) -> None:
    pass


@kernel
def _shared_blocks(values: Floats, other: Floats, columns: Ints) -> int:
    """Count the leading blocks in which two rows have the same commands."""
    for block in range(len(columns)):
        for column in columns[block]:
            if values[column] != other[column]:
                return block
    return len(columns)


#: These stand for a system's own, in each copy of `_run_rows`.
step: Any = None
add_up: Any = None
PARAMETERS = STATE = BOUNDARY = COMMAND = LEDGER = np.dtype(np.float64)
COMMANDS = 0


def _run_rows(job: Job) -> None:
    """Advance this job's rows with a system's `step`. `add_up` completes a ledger that is kept.

    Where a row begins with the same commands as the one before it, it resumes from a copy of
    that row instead of starting over. The numbers are the same; rows sorted by their first
    change gain most.
    """
    model, work, rows, blocks = job.model, job.work, len(job.samples), job.blocks
    may_fork = len(model.parameters) == 1 and len(job.starts) == 1 and job.steps_per_sample == 0
    may_fork = may_fork and blocks == len(job.columns)
    ledger, state = record(work.ledger, LEDGER), record(work.state, STATE)
    command = record(work.commands, COMMAND)
    fork_block = 0
    for r in range(job.first_row, rows, job.row_stride):
        p = record(model.parameters[min(r, len(model.parameters) - 1)], PARAMETERS)
        values = job.values[min(r, len(job.values) - 1)]
        offset = job.first_blocks[min(r, len(job.first_blocks) - 1)]
        first_block = fork_block
        copy(work.fork if first_block > 0 else job.starts[min(r, len(job.starts) - 1)], work.row)
        fork_block = 0
        if may_fork and r + job.row_stride < rows:
            shared = _shared_blocks(values, job.values[r + job.row_stride], job.columns)
            if shared >= first_block:
                fork_block = min(shared, blocks - 1)

        sample, until_sample = 0, job.steps_per_sample
        if job.steps_per_sample > 0:
            copy(work.row, job.samples[r, 0])
        for block in range(first_block, blocks):
            if 0 < block == fork_block:
                copy(work.row, work.fork)
            for c in range(COMMANDS):
                work.commands[c] = values[at(job.columns[at(offset + block), c])]
            for interval in range(model.intervals_per_block):
                inputs = model.boundary[at((offset + block) * model.intervals_per_block + interval)]
                now = record(inputs, BOUNDARY)
                for _ in range(model.steps_per_interval):
                    step(p, state, work.nodes, work.scratch, now, command, ledger)
                    until_sample -= 1
                    if until_sample == 0:
                        sample, until_sample = sample + 1, job.steps_per_sample
                        add_up(ledger)
                        copy(work.row, job.samples[r, sample])
        add_up(ledger)
        copy(work.row, job.samples[r, sample])


_loops: dict[str, Callable[[Job], None]] = {}


def loop_over(
    step: Callable[..., None], add_up: Callable[..., None], records: Records
) -> Callable[[Job], None]:
    """Return the loop of one system, which compiles when it first runs."""
    digest = hashlib.sha256(f"{code_digest(step, add_up)}{records}".encode()).hexdigest()[:16]
    if digest not in _loops:
        own: dict[str, Any] = {name.upper(): dtype for name, dtype in records._asdict().items()}
        own["COMMANDS"] = records.command.itemsize // np.dtype(np.float64).itemsize
        # numba does not cache a closure over a kernel, but it does a function with other globals.
        run = FunctionType(_run_rows.__code__, globals() | own | {"step": step, "add_up": add_up})
        run.__qualname__ = f"run_{digest}"
        _loops[digest] = entry_point(run)
    return _loops[digest]
