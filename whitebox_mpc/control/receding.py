"""The receding horizon: plan, apply the first part to the plant, carry its state on."""

from collections.abc import Iterator
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Leg:
    """One applied interval, with the plant sampled at every block."""

    decision: Decision
    commands: Floats
    samples: Batch
    end: Position


def drive(system: System, planner: Planner, start: Position, end_block: int) -> Iterator[Leg]:
    position = start
    while position.block < end_block:
        decision = planner.decide(position.state, position.block, position.previous_plan)
        blocks = min(planner.replan_blocks, end_block - position.block)
        commands = decision.commands[:blocks]
        samples = system.plant.simulate(
            position.state,
            Schedule.of_table(commands),
            system.boundary.window(position.block, blocks),
            sample_s=BLOCK_S,
        )
        position = Position(position.block + blocks, samples.states[0, -1], decision.searched)
        yield Leg(decision, commands, samples, position)
