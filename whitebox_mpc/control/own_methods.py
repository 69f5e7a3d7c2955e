"""A user's own controller or optimiser, in the place of ours."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from whitebox_mpc.control.set_points import SetPoints
from whitebox_mpc.control.times import blocks_in, clock_time
from whitebox_mpc.deferred import pd
from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.optimizers.search import Search
from whitebox_mpc.plant.engine.protocol import Channel
from whitebox_mpc.plant.engine.situation import Situation
from whitebox_mpc.plant.user_code import blaming, load_module
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.control import OWN
from whitebox_mpc.storage import file_digest
from whitebox_mpc.units import BLOCK_S, Floats

OwnController = Callable[["Moment"], Any]
OwnOptimizer = Callable[..., Any]
#: A solver's result may lie this share of a range outside it.
_ROUNDING = 1e-6


class OwnMethods(NamedTuple):
    controller: OwnController | None = None
    optimizer: OwnOptimizer | None = None

    def named_in(self, scenario: Scenario) -> Scenario:
        """Return the scenario that says what is run."""
        given = {"strategy": self.controller, "optimizer": self.optimizer}
        for key, function in given.items():
            if function is not None and not callable(function):
                raise InputError(f"Your own {key} is a {type(function).__name__}. Give a function.")
        changes = {f"control.{key}": OWN for key, function in given.items() if function is not None}
        return with_values(scenario, changes)

    def for_scenario(self, scenario: Scenario) -> OwnMethods:
        """Return those that it asks for. What was not given comes from `control.file`."""
        control, found = scenario.control, []
        for key, name, given in (
            ("strategy", "plan", self.controller),
            ("optimizer", "optimize", self.optimizer),
        ):
            is_wanted = getattr(control, key) == OWN
            found.append((given or _from_file(control.file, key, name)) if is_wanted else None)
        return OwnMethods(*found)


def _from_file(file: str | None, key: str, name: str) -> Callable[..., Any]:
    if file is None:
        raise InputError(f"control.{key} is own. Set control.file to a file that defines `{name}`.")
    digest = file_digest(file)[:16]
    with blaming(file, "control.file"):
        function = getattr(load_module(file, f"own_methods_{digest}"), name, None)
    if not callable(function):
        raise InputError(f"control.file: {file} has no function `{name}`. Define it.")

    def blamed(*arguments: Any, **keywords: Any) -> Any:
        with blaming(file, "control.file"):
            return function(*arguments, **keywords)

    return blamed


@dataclass(frozen=True)
class Moment:
    """All that our own planner knows when a plan is due. Tables are by quarter hours."""

    _situation: Situation
    _set_points: SetPoints
    _block: int

    @property
    def scenario(self) -> Scenario:
        """The planner's model of the plant."""
        return self._situation.scenario

    @cached_property
    def time(self) -> pd.Timestamp:
        return clock_time(self._situation.system, self._block)

    @cached_property
    def readings(self) -> dict[str, Any]:
        """A tank's is an array, from the bottom to the top."""
        found = self._situation.system.plant.readings(self._situation.state)
        return {name: value.copy() if value.ndim else float(value) for name, value in found.items()}

    @cached_property
    def forecast(self) -> pd.DataFrame:
        situation = self._situation
        return self._table({name: situation.mean(name) for name in situation.expected.names})

    @cached_property
    def reference(self) -> pd.DataFrame:
        """The totals that the model expects under the reference controller."""
        return self._table(self._situation.usual)

    @cached_property
    def reference_readings(self) -> dict[str, Floats]:
        """The readings that go with `reference`: now, and at the end of each quarter hour."""
        return {name: values.copy() for name, values in self._situation.readings.items()}

    @property
    def set_points(self) -> pd.DataFrame:
        return self._set_points.ranges()

    def _table(self, columns: Mapping[str, Floats]) -> pd.DataFrame:
        times = pd.date_range(self.time, periods=self._situation.blocks, freq=f"{BLOCK_S}s")
        return pd.DataFrame(dict(columns), times.rename("time"))


def own_commands(
    controller: OwnController, situation: Situation, set_points: SetPoints, block: int
) -> Floats | None:
    """Return the table of commands for what the controller answers; None if it has no plan."""
    moment = Moment(situation, set_points, block)
    if (answer := controller(moment)) is None:
        return None
    place = f"Your controller, at {moment.time:%Y-%m-%d %H:%M}:"
    if not isinstance(answer, Mapping | pd.DataFrame | pd.Series):
        raise InputError(f"{place} it gave a {type(answer).__name__}. Give set points by name.")
    settable, series = set_points.settable, {}
    least_blocks = min(blocks_in(moment.scenario.control.replan_h), situation.blocks)
    for name, given in answer.items():
        if name not in settable:
            raise InputError(
                f"{place} there is no set point '{name}'. {suggest(str(name), settable)}"
            )
        channel, scale = settable[str(name)]
        try:
            commands = _by_blocks(given, least_blocks, situation.blocks) / scale
            series[channel.name] = _allowed(commands, channel, scale)
        except ValueError as error:
            raise InputError(f"{place} {name} {error}.") from None
    return situation.commands(**series)


def _by_blocks(given: Any, least: int, blocks: int) -> Floats:
    """The last value holds to the horizon's end."""
    values = None
    with suppress(TypeError, ValueError):
        values = np.asarray(given, float)
    if values is None or values.ndim > 1 or (values.ndim and values.size < least):
        raise ValueError(f"needs one number, or one for each of at least {least} quarter hours")
    return np.atleast_1d(values).take(np.arange(blocks), mode="clip")


def _allowed(values: Floats, channel: Channel, scale: float) -> Floats:
    levels, bounds = channel.levels, channel.bounds
    if levels:
        nearest = np.take(levels, np.abs(values[:, None] - levels).argmin(axis=1))
        remedy = f"one of {', '.join(f'{level * scale:g}' for level in levels)}"
    else:
        nearest, remedy = values.clip(*bounds), f"{bounds[0] * scale:g} to {bounds[1] * scale:g}"
    for value in values[~(np.abs(values - nearest) <= _ROUNDING * np.ptp(levels or bounds))]:
        raise ValueError(f"is {value * scale:g}. Use {remedy}")
    return nearest


class _Spent(BaseException):
    """Ends the user's loop. It is no `Exception`, so that no handler of theirs swallows it."""


def own_search(
    search: Search,
    rng: np.random.Generator,
    optimizer: OwnOptimizer,
    checked: Callable[[ArrayLike], Floats],
) -> None:
    """Hold it to our limits. The best plan counts, of those that it evaluates or returns."""

    def fitness(plans: ArrayLike) -> Floats | float:
        rows = checked(plans)
        if not search.next_iteration():
            raise _Spent
        costs = search.evaluate(rows)
        return costs if np.ndim(plans) > 1 else float(costs[0])

    with suppress(_Spent):
        found = optimizer(fitness, search.seeds.copy(), search.evaluations_left, rng)
        if isinstance(found, np.ndarray | list | tuple):
            search.judge(checked(found))
