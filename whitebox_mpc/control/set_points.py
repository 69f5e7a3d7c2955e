"""Between a model's commands and the set points that equipment takes, be it real or simulated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.links.link import link_of
from whitebox_mpc.links.plan import EXPECTED
from whitebox_mpc.plant.engine.accounts import Totals
from whitebox_mpc.plant.engine.declarations import IN_FORCE, SAFEGUARD
from whitebox_mpc.plant.engine.protocol import OFF_ON, Boundary, Channel
from whitebox_mpc.plant.engine.system import SetPoint, System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.home import set_point_named
from whitebox_mpc.units import BLOCK_S, HOUR_S, Floats

#: The plant's log shows the set point in force under its name, after this.
ECHO = "command_"
#: How the names of each zone's set points end: for heating, and for cooling.
RAISE, COOLING_SHIFT = "room_raise_k", "cooling_shift_k"
#: A home need not take these: what they do in the model is published in the other set points.
_ACT_THROUGH_OTHERS = (SAFEGUARD.name, "peak_raise_w")


class SetPoints:
    """They are the commands that can vary, and the preview that local controllers need."""

    def __init__(self, scenario: Scenario, system: System) -> None:
        self._system, plant = system, system.plant
        self._reference = system.commands_of(scenario.control.reference)
        settings = np.array([system.commands_of(name) for name in system.controllers])
        varying = {channel.name for channel in plant.channels} | set(system.safeguard)
        varying |= set(np.compress(np.ptp(settings, axis=0) > 0, plant.commands))
        self._units = {c: set_point_of(system, c) for c in plant.commands if c in varying}
        self.names = (*(unit.name for unit in self._units.values()), *system.preview)
        #: Those of them that are expected quantities.
        self.followed: tuple[str, ...] = ()
        linked = set(
            map(set_point_named, {*scenario.home_assistant.entities, *scenario.mqtt.topics})
        )
        #: A home may take only some.
        self.reaching = tuple(name for name in self.names if name in linked) or self.names
        for unit in self._units.values() if IN_FORCE.name not in linked else ():
            if unit.name in linked and unit.void_at == (IN_FORCE.name, 0):
                raise InputError(
                    f"{unit.name} replaces the unit's own control, so no value of it could hand "
                    f"the plant back. Name an entity or topic for the switch {IN_FORCE.name}."
                )
        self._rooms, self._has_safeguard = scenario.rooms, scenario.control.safeguard

    def reaches_the_plant(self, command: str) -> bool:
        unit = self._units.get(command)
        return not unit or unit.name in (*self.reaching, *_ACT_THROUGH_OTHERS)

    def hands_back(self, by_rules: bool) -> bool:
        """Tell whether the plant's own control runs in place of such a plan."""
        return False

    def channels(self) -> list[Channel]:
        """Return what a plan may set."""
        reached = [one for one in self._system.plant.channels if self.reaches_the_plant(one.name)]
        if self.reaching == self.names:
            return reached
        return [one if one.levels else self._guarded(one, one.bounds) for one in reached]

    def unplanned(self) -> Floats:
        """Return the commands that hold beside a plan's. What it cannot reach keeps its rules."""
        commands = self._system.commands_of(self._system.local_controller).copy()
        for channel in self._system.plant.channels if self.reaching != self.names else ():
            if not self.reaches_the_plant(channel.name):
                place = self._system.plant.commands.index(channel.name)
                commands[place] = self._reference[place]
        return commands

    def _guarded(self, channel: Channel, span: Sequence[float]) -> Channel:
        """Without our safeguard, only the plant's thermostat saves a room from a wrong forecast."""
        rooms, low, high = self._rooms, -np.inf, np.inf
        if self._has_safeguard and SAFEGUARD.name not in self.reaching:
            if channel.name.endswith(RAISE):
                low = -max(rooms.margin_k + rooms.tolerance_k - rooms.reserve_k, 0.0)
            if channel.name.endswith(COOLING_SHIFT):
                high = max(rooms.cooling.margin_k + rooms.tolerance_k - rooms.reserve_k, 0.0)
        low, high = np.clip((low, high), span[0], span[1]).tolist()
        return replace(channel, bounds=(low, high))

    def rule_channels(self) -> list[Channel]:
        """Return the commands by which a plan hands an hour over to a rule-based controller."""
        system, taken = self._system, {channel.name for channel in self._system.plant.channels}
        levels = {
            name: tuple(sorted({float(rules[name]) for rules in system.controllers.values()}))
            for name in self._units
            if name not in taken and self.reaches_the_plant(name)
        }
        return [Channel(name, HOUR_S, values) for name, values in levels.items() if len(values) > 1]

    @cached_property
    def settable(self) -> dict[str, tuple[Channel, float]]:
        """By name: what someone else's controller may set, and the set point at a command of 1."""
        channels = {one.name: one for one in (*self.channels(), *self.rule_channels())}
        for name in filter(self.reaches_the_plant, self._system.safeguard):
            channels.setdefault(name, Channel(name, BLOCK_S, OFF_ON))
        return {self._units[n].name: (one, self._units[n].scale) for n, one in channels.items()}

    def ranges(self) -> pd.DataFrame:
        """Describe the `settable` ones. Where one is left out, it has its `default`."""
        local, rows = self._system.controllers[self._system.local_controller], {}
        for name, (channel, scale) in self.settable.items():
            span = channel.levels or channel.bounds
            rows[name] = {
                "lowest": min(span) * scale,
                "highest": max(span) * scale,
                "levels": tuple(level * scale for level in channel.levels),
                "default": local[channel.name] * scale,
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def published(
        self, planned: Mapping[str, Floats], expected: Mapping[str, Floats], by_rules: bool
    ) -> dict[str, Floats]:
        """Return what the plant is sent. `by_rules` tells that the reference is to run."""
        return dict(planned)

    def that_run(self, planned: Mapping[str, Floats], totals: Totals) -> dict[str, Floats]:
        """Drop the orders that the model does not follow, as during a rest or at a full buffer."""
        followed = dict(planned)
        for unit in (unit for unit in self._units.values() if unit.runs):
            is_followed = totals[str(unit.runs)] > 0
            if unit.void_at and unit.void_at[0] in planned:
                is_followed &= planned[unit.void_at[0]] != unit.void_at[1]
            followed[unit.name] = planned[unit.name] * is_followed
        return followed

    def of(self, commands: Floats, expected: Boundary) -> dict[str, Floats]:
        """Return each set point by block, from a table of blocks by commands."""
        columns = dict(zip(self._system.plant.commands, commands.T, strict=True))
        physical = {u.name: u.scale * u.executed(columns[c]) for c, u in self._units.items()}
        starts = slice(None, None, BLOCK_S // expected.interval_s)
        return physical | {name: expected[name][starts] for name in self._system.preview}

    def commands(self, set_points: Mapping[str, float]) -> Floats:
        """Return one block's commands. What is not set is left to the reference controller."""
        return self._with(self._reference, set_points)

    def plant_commands(self, set_points: Mapping[str, float]) -> Floats:
        """Return the same for the true plant. Without set points, its own control runs."""
        return self.commands(set_points)

    def _with(self, usual: Floats, set_points: Mapping[str, float]) -> Floats:
        commands = usual.copy()
        for command, unit in self._units.items():
            if unit.name in set_points:
                position = self._system.plant.commands.index(command)
                commands[position] = set_points[unit.name] / unit.scale
        return commands

    def echo(self, set_points: Mapping[str, float]) -> dict[str, float]:
        """Return what the plant's log shows of one block: each of the model's set points."""
        values = dict(zip(self._system.plant.commands, self.commands(set_points), strict=True))
        return {unit.name: float(values[c] * unit.scale) for c, unit in self._units.items()}

    def handed_back(self) -> dict[str, float]:
        """Return a value of each set point that may stand for ever, for a plant without a plan.

        Where equipment keeps the last value that it was sent, a charger must not be left at 0 W.
        """
        values = self.echo({}) | dict(self._system.instruments.handed_back)
        return {name: float(values.get(name, 0.0)) for name in self.names}


class PlantSetPoints(SetPoints):
    """Those that a plant names itself, and for which the model's must stand in."""

    def __init__(self, scenario: Scenario, system: System) -> None:
        super().__init__(scenario, system)
        self._channels = channels = link_of(scenario).set_points
        self._taken = {name: one for name, one in channels.items() if one.planned is None}
        self.followed = tuple(name for name in self._taken if name.startswith(EXPECTED))
        for name in (name for name in self._taken if name not in (*self.names, *self.followed)):
            raise InputError(
                f"external.channels: the plant of parts has no set point '{name}'. "
                f"{suggest(name, self.names)} To optimise the simulator itself, set "
                'system = "external".'
            )
        self.names = self.reaching = tuple(channels)
        self._own_control = {name: one.reference_command for name, one in channels.items()}

    def reaches_the_plant(self, command: str) -> bool:
        """A plant that follows an expected quantity feels every command through that."""
        return bool(self.followed) or self._units[command].name in self._taken

    def hands_back(self, by_rules: bool) -> bool:
        return by_rules

    def channels(self) -> list[Channel]:
        """Return the model's channels that reach the plant, as far as that can follow them."""
        return [self._fitted(one) for one in super().channels()]

    def rule_channels(self) -> list[Channel]:
        return [self._fitted(one) for one in super().rule_channels()]

    def _fitted(self, channel: Channel) -> Channel:
        unit = self._units[channel.name]
        if not (taken := self._taken.get(unit.name)):
            return channel
        span = tuple(value / unit.scale for value in taken.span)
        channel = replace(channel, block_s=round(taken.block_h * HOUR_S))
        if taken.levels:
            return replace(channel, levels=span)
        return self._guarded(channel, span)

    def published(
        self, planned: Mapping[str, Floats], expected: Mapping[str, Floats], by_rules: bool
    ) -> dict[str, Floats]:
        """The rules of our model mean nothing to the plant. It has its own."""
        blocks = len(next(iter(expected.values())))
        if by_rules:
            return {name: np.full(blocks, value) for name, value in self._own_control.items()}
        offered = {**planned, **{EXPECTED + name: values for name, values in expected.items()}}
        return {
            name: np.array([one.nearest(value) for value in offered.get(name, np.zeros(blocks))])
            for name, one in self._channels.items()
        }

    def commands(self, set_points: Mapping[str, float]) -> Floats:
        """Under the plant's own control, only an offset means something to the model."""
        if set_points and set_points != self._own_control:
            return self._with(self._system.commands_of(self._system.local_controller), set_points)
        raises_k = {
            name: one.reference_command
            for name, one in self._taken.items()
            if name.endswith((RAISE, COOLING_SHIFT)) and one.reference != "own"
        }
        return self._with(self._reference, raises_k)

    def plant_commands(self, set_points: Mapping[str, float]) -> Floats:
        return np.array([set_points.get(name, value) for name, value in self._own_control.items()])

    def handed_back(self) -> dict[str, float]:
        return dict(self._own_control)


def set_points_for(scenario: Scenario, model: System) -> SetPoints:
    return (PlantSetPoints if link_of(scenario).set_points else SetPoints)(scenario, model)


def set_point_of(system: System, command: str) -> SetPoint:
    """A user's wiring takes its commands as they are."""
    return system.instruments.set_points.get(command) or SetPoint(command, 1.0, np.asarray)
