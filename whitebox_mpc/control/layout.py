"""How a row of numbers in [0, 1] becomes commands over a horizon, and back."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from whitebox_mpc.optimizers.search import Series, Space
from whitebox_mpc.plant.engine.protocol import Channel, Schedule
from whitebox_mpc.units import BLOCK_S, Floats, Ints


class Variables(NamedTuple):
    """What each number of a plan means, for kernels."""

    #: The blocks from which and until which it holds.
    begins: Ints
    ends: Ints
    lows: Floats
    spans: Floats
    #: How many levels it has, from which place in `levels`.
    counts: Ints
    places: Ints
    levels: Floats


class PlanLayout:
    """One series of variables per channel. Other commands keep their value in `defaults`.

    A channel's blocks lie on the day's grid, so that a plan shifted in time keeps its meaning.
    """

    def __init__(
        self,
        commands: Sequence[str],
        channels: Sequence[Channel],
        defaults: Floats,
        first_block: int,
        blocks: int,
    ) -> None:
        self.channels, self.defaults = channels, defaults
        self._parts: list[tuple[slice, int, Channel]] = []
        self.columns = np.empty((blocks, len(commands)), np.int64)
        series, first_blocks, size = [], [], 0
        for channel in channels:
            slots = (first_block + np.arange(blocks)) // (channel.block_s // BLOCK_S)
            _, starts, variable = np.unique(slots, return_index=True, return_inverse=True)
            command = commands.index(channel.name)
            self.columns[:, command] = size + variable
            self._parts.append((slice(size, size + len(starts)), command, channel))
            series.append(Series(starts / blocks, len(channel.levels)))
            first_blocks.append(starts)
            size += len(starts)
        for command in set(range(len(commands))) - {command for _, command, _ in self._parts}:
            self.columns[:, command] = size + command
        #: From which each variable holds.
        self.first_blocks = np.concatenate(first_blocks)
        self.space = Space(tuple(series))

    @cached_property
    def variables(self) -> Variables:
        channels, lengths = self.channels, self.space.lengths
        lows, highs = np.array([channel.bounds for channel in channels], float).T
        counts = np.array([len(channel.levels) for channel in channels])
        following = np.append(self.first_blocks[1:], 0)
        return Variables(
            begins=self.first_blocks,
            ends=np.where(following, following, len(self.columns)),
            lows=lows.repeat(lengths),
            spans=(highs - lows).repeat(lengths),
            counts=self.space.levels,
            places=(counts.cumsum() - counts).repeat(lengths),
            levels=np.array([level for channel in channels for level in channel.levels], float),
        )

    def decode(self, plans: Floats) -> Schedule:
        size = plans.shape[1]
        values = np.empty((len(plans), size + len(self.defaults)))
        values[:, :size], values[:, size:] = plans, self.defaults
        for part, _, channel in self._parts:
            low, high = channel.bounds
            if channel.levels:
                choices = (plans[:, part] * len(channel.levels)).astype(int)
                values[:, part] = np.take(channel.levels, choices, mode="clip")
            elif (low, high) != (0, 1):
                values[:, part] = low + (high - low) * plans[:, part]
        return Schedule(values, self.columns)

    def encode(self, table: Floats) -> Floats:
        """Return the plan nearest to a table of blocks by commands."""
        plan = np.empty(self.space.size)
        for part, command, channel in self._parts:
            values, (low, high) = table[self.first_blocks[part], command], channel.bounds
            if channel.levels:
                nearest = np.abs(values[:, None] - channel.levels).argmin(axis=1)
                plan[part] = (nearest + 0.5) / len(channel.levels)
            else:
                plan[part] = np.clip((values - low) / (high - low), 0, 1)
        return plan
