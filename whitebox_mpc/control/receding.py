"""The receding horizon: plan, apply the first part to the plant, carry its state on."""

from collections.abc import Iterator
from dataclasses import dataclass

from whitebox_mpc.control.estimation.joint import Belief
from whitebox_mpc.control.planner import Decision, Planner
from whitebox_mpc.plant.protocol import Batch, Schedule
from whitebox_mpc.plant.system import System
from whitebox_mpc.units import BLOCK_S, Floats


@dataclass(frozen=True)
class Position:
    """All that the loop carries from one plan to the next."""

    block: int
    state: Floats
    previous_plan: Floats | None = None
    #: What the planner knows, if it has only sensors.
    belief: Belief | None = None


@dataclass(frozen=True)
class Leg:
    """One applied interval. From its start, commands and outlook determine all the rest."""

    decision: Decision
    commands: Floats
    outlook: Floats
    end: Position


def apply(
    system: System,
    start: Position,
    commands: Floats,
    outlook: Floats,
    sample_blocks: int | None = None,
) -> Batch:
    """Run the plant in the true conditions. Only its controllers' outlook is the forecast's."""
    boundary = system.true_boundary(start.block, len(commands), outlook)
    sample_s = sample_blocks and sample_blocks * BLOCK_S
    return system.plant.simulate(
        start.state, Schedule.of_table(commands), boundary, sample_s=sample_s
    )


def drive(
    system: System,
    planner: Planner,
    start: Position,
    end_block: int,
    first_block: int | None = None,
) -> Iterator[Leg]:
    """`first_block` is where the loop began, if `start` resumes it."""
    first_block = start.block if first_block is None else first_block
    position, tracker = start, planner.tracker
    belief = start.belief or (tracker.first_belief(start.block) if tracker else None)
    while position.block < end_block:
        known = planner.adapt(belief) if belief else position.state
        decision = planner.decide(known, position.block, position.previous_plan)
        blocks = planner.blocks_until_next_plan(position.block, first_block)
        blocks = min(blocks, end_block - position.block)
        commands, expected = decision.commands[:blocks].copy(), decision.expected.window(0, blocks)
        outlook = expected.values[:, expected.positions(system.outlook)]
        if tracker and belief:
            samples = apply(system, position, commands, outlook, sample_blocks=1)
            belief = tracker.follow(belief, position.block, commands, outlook, samples)
            state = samples.states[0, -1]
        else:
            state = apply(system, position, commands, outlook).states[0]
        position = Position(position.block + blocks, state, decision.searched, belief)
        yield Leg(decision, commands, outlook, position)
