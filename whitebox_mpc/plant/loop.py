"""The time loop and the batch loop, written once for all systems."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from whitebox_mpc.plant.compiler import kernel, template
from whitebox_mpc.units import Floats, Ints


class Job(NamedTuple):
    """One thread's share of a batch. A row is a ledger, a state and the tank nodes, end to end."""

    first_row: int
    row_stride: int
    parameters: NDArray[Any]
    starts: Floats
    values: Floats
    columns: Ints
    boundary: NDArray[Any]
    intervals_per_block: int
    steps_per_interval: int
    #: Zero keeps only the end of each row.
    steps_per_sample: int
    samples: Floats
    #: The block at which each row begins, or all do; and how many each advances.
    first_blocks: Ints
    blocks: int
    #: The row being advanced; `ledger`, `state` and `nodes` are views of it.
    row: Floats
    ledger: NDArray[Any]
    state: NDArray[Any]
    nodes: Floats
    #: The commands in force; `command` is a view of them.
    commands: Floats
    command: NDArray[Any]
    fork: Floats
    scratch: Floats


@kernel
def _copy(source: Floats, target: Floats) -> None:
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


@template
def run_rows(step: Callable[..., None], add_up: Callable[..., None], job: Job) -> None:
    """Advance this job's rows with a system's `step`. `add_up` completes a ledger that is kept.

    Where a row begins with the same commands as the one before it, it resumes from a copy of
    that row instead of starting over. The numbers are the same; rows sorted by their first
    change gain most.
    """
    rows, blocks = len(job.samples), job.blocks
    may_fork = len(job.parameters) == 1 and len(job.starts) == 1 and job.steps_per_sample == 0
    may_fork = may_fork and blocks == len(job.columns)
    p_of, ledger, state, command = job.parameters, job.ledger[0], job.state[0], job.command[0]
    fork_block = 0
    for r in range(job.first_row, rows, job.row_stride):
        p = p_of[min(r, len(p_of) - 1)]
        values = job.values[min(r, len(job.values) - 1)]
        offset = job.first_blocks[min(r, len(job.first_blocks) - 1)]
        first_block = fork_block
        _copy(job.fork if first_block > 0 else job.starts[min(r, len(job.starts) - 1)], job.row)
        fork_block = 0
        if may_fork and r + job.row_stride < rows:
            shared = _shared_blocks(values, job.values[r + job.row_stride], job.columns)
            if shared >= first_block:
                fork_block = min(shared, blocks - 1)

        sample, until_sample = 0, job.steps_per_sample
        if job.steps_per_sample > 0:
            _copy(job.row, job.samples[r, 0])
        for block in range(first_block, blocks):
            if block == fork_block:
                _copy(job.row, job.fork)
            for c in range(len(job.commands)):
                job.commands[c] = values[job.columns[offset + block, c]]
            for interval in range(job.intervals_per_block):
                now = job.boundary[(offset + block) * job.intervals_per_block + interval]
                for _ in range(job.steps_per_interval):
                    step(p, state, job.nodes, job.scratch, now, command, ledger)
                    until_sample -= 1
                    if until_sample == 0:
                        sample, until_sample = sample + 1, job.steps_per_sample
                        add_up(ledger)
                        _copy(job.row, job.samples[r, sample])
        add_up(ledger)
        _copy(job.row, job.samples[r, sample])
