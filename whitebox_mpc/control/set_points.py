"""Between a model's commands and the set points that equipment takes, be it real or simulated."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.plant.declarations import SAFEGUARD
from whitebox_mpc.plant.protocol import Boundary, Channel
from whitebox_mpc.plant.system import SetPoint, System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.model import is_twin
from whitebox_mpc.units import BLOCK_S, HOUR_S, Floats

#: The plant's log shows the set point in force under its name, after this.
ECHO = "command_"
#: Before a quantity that a plan expects, where a plant takes that as its set point.
EXPECTED = "expected_"
#: How the name of each zone's set point ends.
RAISE = "room_raise_k"


class SetPoints:
    """They are the commands that can vary, and the outlook that local controllers need."""

    def __init__(self, scenario: Scenario, system: System) -> None:
        self._system, plant = system, system.plant
        self._reference = system.commands_of(scenario.control.reference)
        settings = np.array([system.commands_of(name) for name in system.controllers])
        varying = {channel.name for channel in plant.channels} | set(system.safeguard)
        varying |= set(np.compress(np.ptp(settings, axis=0) > 0, plant.commands))
        self._units = {c: set_point_of(system, c) for c in plant.commands if c in varying}
        external = scenario.external.channels if is_twin(scenario) else {}
        #: Those that someone else's plant takes, and of them those that are expected quantities.
        self._taken = {name: one for name, one in external.items() if one.planned is None}
        self.followed = tuple(name for name in self._taken if name.startswith(EXPECTED))
        self.names = (
            *(unit.name for unit in self._units.values()),
            *system.outlook,
            *self.followed,
        )
        # Without our safeguard, only the plant's thermostat saves a room from a wrong forecast.
        rooms, is_guarded = scenario.rooms, SAFEGUARD.name in self._taken
        spare_k = max(rooms.margin_k + rooms.tolerance_k - rooms.reserve_k, 0.0)
        self._least_raise_k = -spare_k if scenario.control.safeguard and not is_guarded else -np.inf
        self.charges = tuple(system.instruments.charges)
        for name in (name for name in self._taken if name not in self.names):
            raise InputError(
                f"external.channels: the plant of parts has no set point '{name}'. "
                f"{suggest(name, self.names)} To optimise the simulator itself, set "
                'system = "external".'
            )

    def reaches_the_plant(self, command: str) -> bool:
        """A plant that follows an expected quantity feels every command through that."""
        return not self._taken or bool(self.followed) or self._units[command].name in self._taken

    def channels(self) -> list[Channel]:
        """Return the model's channels that reach the plant, as far as that can follow them."""
        found = []
        for channel in (c for c in self._system.plant.channels if self.reaches_the_plant(c.name)):
            unit = self._units[channel.name]
            if taken := self._taken.get(unit.name):
                span = tuple(value / unit.scale for value in taken.span)
                channel = replace(channel, block_s=round(taken.block_h * HOUR_S))
                if taken.levels:
                    channel = replace(channel, levels=span)
                else:
                    lowest = self._least_raise_k if channel.name.endswith(RAISE) else -np.inf
                    channel = replace(channel, bounds=(min(max(span[0], lowest), span[1]), span[1]))
            found.append(channel)
        return found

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


def set_point_of(system: System, command: str) -> SetPoint:
    """A user's wiring takes its commands as they are."""
    return system.instruments.set_points.get(command) or SetPoint(command, 1.0, np.asarray)
