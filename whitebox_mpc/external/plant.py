"""The `Plant` protocol over a simulator that runs in another process."""

import math
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.errors import InputError
from whitebox_mpc.external import history
from whitebox_mpc.external.accounts import PRICED
from whitebox_mpc.external.job import Failure, Run, Success
from whitebox_mpc.external.runner import Runner
from whitebox_mpc.plant.accounts import Accounts
from whitebox_mpc.plant.protocol import Batch, Boundary, Channel, Plant, Schedule
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, HOUR_S, Floats

_BOOKMARK = ("bookmark[0]", "bookmark[1]", "bookmark[2]")
#: The test of saved states interrupts a run this often. Not on the hour, where timers run out.
_TEST_PIECES, _TEST_TOLERANCE = 7, 1e-6
_NO_PARAMETERS = "this simulator's parameters are fixed when it is built"


class ExternalPlant:
    """A state is the readings, and a bookmark in the simulator's `history`."""

    def __init__(
        self, scenario: Scenario, runner: Runner, channels: tuple[Channel, ...], accounts: Accounts
    ) -> None:
        self._settings, self._runner, self._simulator = scenario.external, runner, runner.simulator
        self.commands = tuple(channel.name for channel in channels)
        self.channels, self.accounts = channels, accounts
        self.parameters: NDArray[Any] = np.empty((1, 0))
        self.state_names: tuple[str, ...] = (*self._settings.readings, *_BOOKMARK)
        self.profiles: Mapping[str, slice] = {}
        first = [self._settings.parameters.get(name, np.nan) for name in self._settings.readings]
        self.initial_state: Floats = np.array([*first, *history.BEGINNING])
        self._horizon_rows = scenario.control.horizon_h * HOUR_S / self._simulator.interval_s
        self._saves_state = self._has_warned = False
        # All the batches of a search start from one state.
        self._approach = lru_cache(maxsize=1)(history.approach)

    def simulate(
        self,
        states: Floats,
        schedule: Schedule,
        boundary: Boundary,
        *,
        parameters: NDArray[Any] | None = None,
        sample_s: int | None = None,
        trial: bool = False,
    ) -> Batch:
        interval_s, states = self._simulator.interval_s, np.atleast_2d(states)
        intervals = len(schedule.columns) * BLOCK_S // interval_s
        if parameters is not None and parameters.size:
            raise ValueError(_NO_PARAMETERS)
        if boundary.interval_s != interval_s or not 0 < intervals <= len(boundary.values):
            raise ValueError("the boundary is another system's, or ends before the schedule")
        if sample_s and (sample_s % interval_s or intervals * interval_s % sample_s):
            raise ValueError("samples must span whole intervals and divide the schedule")
        (rows,) = np.broadcast_shapes(len(states), len(schedule.values))
        starts = np.broadcast_to(states, (rows, self.initial_state.size))
        runs = [
            self._run(start, schedule.table(row % len(schedule.values)), boundary, trial)
            for row, start in enumerate(starts)
        ]
        ends = np.full((rows, intervals + 1, starts.shape[1]), np.nan)
        ledgers = np.full((rows, intervals + 1, len(self.accounts.ledger)), np.nan)
        failures = []
        for row, outcome in enumerate(self._runner(runs)):
            if isinstance(outcome, Success):
                ledgers[row] = self._ledgers(outcome, boundary)
                ends[row] = self._states(starts[row], runs[row], outcome, trial)
            elif trial:
                failures.append(outcome.message)
            else:
                raise InputError(outcome.message)
        if failures and not self._has_warned:
            self._has_warned = True
            warnings.warn(f"A plan counts as bad, since {failures[0]}", stacklevel=2)
        kept = np.s_[:, :: sample_s // interval_s] if sample_s else np.s_[:, -1]
        return Batch(ends[kept], ledgers[kept], tuple(failures))

    def use_saved_states(self, commands: Floats, boundary: Boundary) -> str | None:
        """Go on from saved states, if an interrupted run equals a whole one. Else say why not."""
        whole = self._run(self.initial_state, commands, boundary, trial=True)
        (expected,) = self._runner([whole])
        if isinstance(expected, Failure):
            raise InputError(expected.message)
        totals, snapshot, done = len(self._simulator.ledger), None, 0
        for table in np.array_split(whole.table, _TEST_PIECES):
            start_s = whole.start_s + done * self._simulator.interval_s
            (piece,) = self._runner(
                [Run(start_s, whole.parameters, snapshot, table, 0, True, whole.timeout_s)]
            )
            if isinstance(piece, Failure):
                return "fails when its state is saved and restored"
            if piece.snapshot is None:
                return "cannot save its state"
            # Totals may start anew, as only their changes count.
            shift = expected.outputs[done] - piece.outputs[0]
            shift[totals:] = 0
            uninterrupted = expected.outputs[done + 1 : done + len(table) + 1]
            if not np.allclose(piece.outputs[1:] + shift, uninterrupted, rtol=_TEST_TOLERANCE):
                return "does not restore all of its state"
            snapshot, done = piece.snapshot, done + len(table)
        self._saves_state = True
        return None

    def adopt(self, state: Floats, origin: Plant) -> Floats:
        return state

    def parameters_for(self, scenario: Scenario) -> NDArray[Any]:
        if scenario.external.parameters != self._settings.parameters:
            raise ValueError(_NO_PARAMETERS)
        return self.parameters

    def with_parameters(self, parameters: NDArray[Any]) -> "ExternalPlant":
        if parameters.size:
            raise ValueError(_NO_PARAMETERS)
        return self

    def stored_kwh(self, states: Floats) -> Mapping[str, Floats]:
        readings = self.readings(states)
        return {store: readings[f"{store}_kwh"] for store in self._settings.stores}

    def readings(self, states: Floats) -> Mapping[str, Floats]:
        return {name: states[..., place] for place, name in enumerate(self._settings.readings)}

    def _run(self, state: Floats, commands: Floats, boundary: Boundary, trial: bool) -> Run:
        settings, simulator = self._settings, self._simulator
        commands = commands.repeat(BLOCK_S // simulator.interval_s, axis=0)
        inputs = boundary.positions(simulator.columns[len(self.commands) :])
        table = np.hstack((commands, boundary.values[: len(commands), inputs]))
        way, parameters = self._way_to(state, boundary), dict(settings.parameters)
        if way.readings is not None:
            then = dict(zip(settings.readings, way.readings.tolist(), strict=True))
            parameters = {name: then.get(name, value) for name, value in parameters.items()}
        whole = np.vstack((*way.tables, table))
        return Run(
            start_s=way.start_s,
            parameters=parameters,
            snapshot=way.snapshot,
            table=whole,
            replayed=len(whole) - len(table),
            saves_state=self._saves_state and not trial,
            timeout_s=settings.timeout_s * max(len(whole) / self._horizon_rows, 1),
        )

    def _way_to(self, state: Floats, boundary: Boundary) -> history.Approach:
        bookmark, interval_s = _bookmark(state), self._simulator.interval_s
        if bookmark == history.BEGINNING:
            return history.Approach(int(boundary["time_s"][0]))
        if np.isnan(bookmark).any():
            raise ValueError("no run goes on from the state of a trial")
        hours = None if self._saves_state else self._settings.pre_simulation_h
        most_rows = math.inf if hours is None else round(hours * HOUR_S / interval_s)
        return self._approach(bookmark, interval_s, most_rows)

    def _ledgers(self, outcome: Success, boundary: Boundary) -> Floats:
        """Return the totals since the start, and the money that the simulator does not book."""
        own = self._simulator.ledger
        totals = outcome.outputs[:, : len(own)] - outcome.outputs[0, : len(own)]
        columns = [totals]
        for energy, tariff, _ in map(PRICED.__getitem__, self.accounts.ledger[len(own) :]):
            amounts_eur = (
                np.diff(totals[:, own.index(energy)]) * boundary[tariff][: len(totals) - 1]
            )
            columns.append(np.append(0, amounts_eur.cumsum()))
        return np.column_stack(columns)

    def _states(self, start: Floats, run: Run, outcome: Success, trial: bool) -> Floats:
        readings = outcome.outputs[:, len(self._simulator.ledger) :].copy()
        readings[0] = start[: readings.shape[1]]
        if trial:
            return np.hstack((readings, np.full((len(readings), len(_BOOKMARK)), np.nan)))
        stretch = history.Stretch(
            after=_bookmark(start),
            start_s=run.start_s + run.replayed * self._simulator.interval_s,
            table=run.table[run.replayed :],
            readings=readings,
            snapshot=outcome.snapshot,
        )
        return np.hstack((readings, history.record(stretch)))


def _bookmark(state: Floats) -> history.Bookmark:
    return tuple(state[-len(_BOOKMARK) :].tolist())
