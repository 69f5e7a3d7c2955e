"""Between a plant's commands and the set points that real equipment takes."""

from collections.abc import Mapping

import numpy as np

from whitebox_mpc.inputs.files.logs import Samples
from whitebox_mpc.plant.protocol import Boundary
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, Floats

#: The plant's log shows the set point in force under its name, after this.
ECHO = "command_"


class SetPoints:
    """They are the commands that can vary, and the outlook that local controllers need."""

    def __init__(self, scenario: Scenario, system: System) -> None:
        self._system, plant = system, system.plant
        self._reference = system.commands_of(scenario.control.reference)
        settings = np.array([system.commands_of(name) for name in system.controllers])
        varying = {channel.name for channel in plant.channels} | set(system.safeguard)
        varying |= set(np.compress(np.ptp(settings, axis=0) > 0, plant.commands))
        self._units = {c: system.instruments.set_points[c] for c in plant.commands if c in varying}
        self.names = (*(unit.name for unit in self._units.values()), *system.outlook)

    def of(self, commands: Floats, expected: Boundary) -> dict[str, Floats]:
        """Return each set point by block, from a table of blocks by commands."""
        columns = dict(zip(self._system.plant.commands, commands.T, strict=True))
        physical = {u.name: u.scale * u.executed(columns[c]) for c, u in self._units.items()}
        starts = slice(None, None, BLOCK_S // expected.interval_s)
        return physical | {name: expected[name][starts] for name in self._system.outlook}

    def commands(self, set_points: Mapping[str, float]) -> Floats:
        """Return one block's commands. What is not set is left to the reference controller."""
        commands = self._reference.copy()
        for command, unit in self._units.items():
            if unit.name in set_points:
                position = self._system.plant.commands.index(command)
                commands[position] = set_points[unit.name] / unit.scale
        return commands

    def echo(self, commands: Floats) -> dict[str, float]:
        """Return what a plant logs of one block's commands."""
        values = dict(zip(self._system.plant.commands, commands.tolist(), strict=True))
        return {ECHO + unit.name: values[c] * unit.scale for c, unit in self._units.items()}

    def as_commands(self, log: Mapping[str, Samples]) -> dict[str, Samples]:
        """Return a log's echoes as the command columns that the filter follows."""
        return {
            ECHO + command: Samples(echo.seconds, echo.values / unit.scale)
            for command, unit in self._units.items()
            if (echo := log.get(ECHO + unit.name))
        }
