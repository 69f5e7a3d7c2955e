"""Plants that advance by quarter hours under someone else's actions, for a learning agent."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whitebox_mpc.control.horizon import Horizon
from whitebox_mpc.control.layout import PlanLayout
from whitebox_mpc.control.problem import check_count
from whitebox_mpc.control.set_points import ECHO, SetPoints
from whitebox_mpc.control.times import blocks_in, blocks_until_next_plan, clock_time
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.alignment import simulated_days
from whitebox_mpc.links.link import link_of
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.objectives import build_objective
from whitebox_mpc.plant.engine.accounts import Totals, audit
from whitebox_mpc.plant.engine.protocol import ahead
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, BLOCKS_PER_HOUR, Floats

#: These inputs serve the rules' timers, and tell an agent nothing new.
_OF_TIMERS = ("clock_h", "setback_k", "setback_left_h")
#: Where a tank is read, as shares of its height.
_HEIGHTS = (0.1, 0.5, 0.9)
_MOST_FORECAST_H = 168


class Episodes:
    """Forecasts are issued when the closed loop would plan, and are the ones that it would get."""

    def __init__(
        self,
        scenario: Scenario,
        count: int,
        episode_days: int | None = None,
        forecast_h: int = 24,
        all_commands: bool = False,
    ) -> None:
        if not link_of(scenario).has_parts or scenario.control.model or scenario.estimator.sensors:
            raise InputError(
                "An environment is a plant of parts, and shows its true readings. Remove "
                "[external], control.model and estimator.sensors."
            )
        self._period = simulated_days(scenario.simulation)
        self._days = len(self._period) if episode_days is None else episode_days
        check_count("episode_days", self._days, 1, len(self._period))
        check_count("forecast_h", forecast_h, 0, _MOST_FORECAST_H)
        self._scenario, self._count, self._forecast_h = scenario, count, forecast_h
        self._system = system = build_system(scenario)
        self._plant = plant = system.plant
        self._horizon = Horizon(scenario, system)
        self._objective = build_objective(scenario, (*plant.accounts.ledger, *plant.accounts.sums))
        settable = SetPoints(scenario, system).settable
        self._channels = {
            name: channel
            for name, (channel, _) in settable.items()
            if all_commands or channel in plant.channels
        }
        self.set_points = tuple(self._channels)
        guards = system.safeguard if scenario.control.safeguard else {}
        local = {**system.controllers[system.local_controller], **guards}
        defaults = np.array([local[name] for name in plant.commands])
        self._layout = PlanLayout(plant.commands, list(self._channels.values()), defaults, 0, 1)
        varies = np.ptp(system.boundary.values, axis=0) > 0
        self._shown = [
            name
            for name, is_varying in zip(system.boundary.names, varies, strict=True)
            if is_varying and name not in system.preview and not name.endswith(_OF_TIMERS)
        ]
        self.observation_names = (
            "hour_of_day",
            "weekday",
            *self._readings(plant.initial_state[None]),
            *(f"{name}_in_{hour}_h" for name in self._shown for hour in range(forecast_h)),
        )
        self._first_block = self._block = self._end_block = -1

    @property
    def has_ended(self) -> bool:
        return self._block == self._end_block >= 0

    @property
    def time(self) -> pd.Timestamp:
        return clock_time(self._system, self._block)

    def begin(self, rng: np.random.Generator) -> NDArray[np.float32]:
        """Begin on a day that leaves room for the episode, in the reference run's state."""
        period, reference = self._period, self._scenario.control.reference
        day = period.start + int(rng.integers(len(period) - self._days + 1))
        self._first_block = self._block = day * BLOCKS_PER_DAY
        self._end_block = self._block + self._days * BLOCKS_PER_DAY
        first = period.start * BLOCKS_PER_DAY
        self._first_state = self._system.settled_state(reference, first, self._block)
        self._states = np.tile(self._first_state, (self._count, 1))
        self._ledgers = np.zeros((self._count, len(self._plant.accounts.ledger)))
        self._costs = np.zeros(self._count)
        self._issue()
        return self._observe()

    def advance(
        self, actions: ArrayLike, shape: tuple[int, ...]
    ) -> tuple[NDArray[np.float32], Floats]:
        """Return the observations and the rewards. Actions beyond 0 and 1 count as those."""
        if self._block == self._end_block:
            raise InputError("No episode is under way. Call reset first.")
        rows = np.asarray(actions, float)
        if rows.shape != shape or np.isnan(rows).any():
            names = ", ".join(self.set_points)
            raise InputError(f"An action needs the shape {shape} and no NaN. It sets {names}.")
        schedule = self._layout.decode(rows.reshape(self._count, -1).clip(0, 1))
        age = self._block - self._issued_block
        batch = self._plant.simulate(self._states, schedule, self._met.part(slice(age, age + 1)))
        self._states, self._ledgers = batch.states, self._ledgers + batch.ledgers
        self._block += 1
        before = self._costs
        self._costs = self._objective(Totals(self._plant.accounts, self._ledgers))
        if age + 1 == self._met.blocks:
            self._issue()
        return self._observe(), before - self._costs

    def totals(self) -> pd.DataFrame:
        before_kwh, now_kwh = map(self._plant.stored_kwh, (self._first_state, self._states))
        return pd.DataFrame(audit(self._plant.accounts, self._ledgers, before_kwh, now_kwh))

    def actions_of(self, plans: pd.DataFrame) -> Floats:
        columns = [ECHO + name for name in self._plant.commands]
        if lacking := [name for name in columns if name not in plans]:
            raise InputError(
                f"The table has no {lacking[0]}. Give closed_loop_plans of this plant."
            )
        table = plans[columns].to_numpy(float)
        actions = np.array([self._layout.encode(row[None]) for row in table])
        decoded = self._layout.decode(actions)
        if not np.allclose(decoded.values[:, decoded.columns[0]], table):
            raise InputError(
                "These plans also switch between controllers. Make the environment with "
                "all_commands=True."
            )
        return actions

    def _issue(self) -> None:
        """Lay out all that does not depend on the state, up to the next forecast."""
        system, block, control = self._system, self._block, self._scenario.control
        blocks = blocks_until_next_plan(control, block, self._first_block)
        wanted = blocks + (self._forecast_h + 1) * BLOCKS_PER_HOUR
        forecast = self._horizon.forecast(block)
        preview = forecast.window(0, blocks).values[:, forecast.positions(system.preview)]
        self._issued_block, self._met = block, system.true_boundary(block, blocks, preview)
        if wanted > forecast.blocks:
            forecast = self._horizon.forecast(block, wanted - blocks_in(control.horizon_h))
        times = pd.date_range(self.time, periods=blocks, freq=f"{BLOCK_S}s")
        hours = np.arange(blocks)[:, None] + BLOCKS_PER_HOUR * np.arange(self._forecast_h)
        hourly = (
            ahead(forecast.by_blocks(forecast[n]), BLOCKS_PER_HOUR).mean(axis=1)
            for n in self._shown
        )
        self._clock = np.column_stack((times.hour + times.minute / 60, times.day_of_week))
        self._ahead = np.hstack([means[hours] for means in hourly], dtype=np.float32)

    def _readings(self, states: Floats) -> dict[str, Floats]:
        found = {}
        for name, values in self._plant.readings(states).items():
            if values.ndim == 1:
                found[name] = values
            else:
                found |= {f"{name}_at_{h}": values[:, int(h * values.shape[1])] for h in _HEIGHTS}
        return found

    def _observe(self) -> NDArray[np.float32]:
        age, readings = self._block - self._issued_block, self._readings(self._states)
        observations = np.empty((self._count, len(self.observation_names)), np.float32)
        observations[:, :2] = self._clock[age]
        observations[:, 2 + len(readings) :] = self._ahead[age]
        observations[:, 2 : 2 + len(readings)] = np.transpose(list(readings.values()))
        return observations
