"""The `Plant` protocol over a compiled system: the checking face of its loop."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.inputs.timeline import resample_means
from whitebox_mpc.plant.engine.accounts import Accounts
from whitebox_mpc.plant.engine.compiler import pointer_to
from whitebox_mpc.plant.engine.loop import Job, Model, Workspace
from whitebox_mpc.plant.engine.protocol import Batch, Boundary, Channel, Plant, Schedule, Stretches
from whitebox_mpc.plant.engine.records import Fields
from whitebox_mpc.plant.engine.step import MOST_RESERVED
from whitebox_mpc.plant.engine.threads import available_cores, own_share, run_together
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, Floats

#: Room that a step may overwrite. The spare part holds the largest network of joined zones, and
#: keeps threads off each other's cache lines.
_SCRATCH_PER_NODE, _SPARE_SCRATCH = 3, MOST_RESERVED + 1024
#: Fewer are done before another thread has woken.
_LEAST_STEPS_PER_THREAD = 1000
#: Given the parameters, the state records and the nodes, return named arrays.
Observer = Callable[[Any, Any, Floats], Mapping[str, Floats]]


@dataclass(frozen=True)
class Wiring:
    """A compiled step, the records that it takes, and how its states are read."""

    run: Callable[[Job], None]
    state: Fields
    boundary: Fields
    command: Fields
    ledger: Fields
    stored_kwh: Observer
    readings: Observer
    parameters: Callable[[Scenario], NDArray[Any]]


def _plain(array: NDArray[Any], dtype: type | None) -> NDArray[Any]:
    """To numba, a read-only or strided array is another type. All jobs must have the same."""
    flags = array.flags
    is_plain = flags.c_contiguous and flags.writeable and (dtype is None or array.dtype == dtype)
    return array if is_plain else np.array(array, dtype, order="C")


class CompiledPlant:
    def __init__(
        self,
        wiring: Wiring,
        *,
        parameters: NDArray[Any],
        initial_state: Floats,
        initial_layers_c: Mapping[str, Floats],
        channels: tuple[Channel, ...],
        accounts: Accounts,
        step_s: int,
        threads: int | None,
    ) -> None:
        self.commands = wiring.command.names
        self.channels = channels
        self.accounts = accounts
        self.parameters = parameters
        self.initial_state: Floats = np.concatenate((initial_state, *initial_layers_c.values()))
        self.state_names = wiring.state.names
        edges = list(accumulate(map(len, (self.state_names, *initial_layers_c.values()))))
        self.profiles: Mapping[str, slice] = dict(
            zip(initial_layers_c, map(slice, edges, edges[1:]), strict=True)
        )
        self._wiring = wiring
        self._step_s = step_s
        self.threads = threads or available_cores()
        self._ledger_size = len(accounts.ledger)
        self._record_size = len(self.state_names)
        self._boundary_names = wiring.boundary.names

    def simulate(
        self,
        states: Floats,
        schedule: Schedule,
        boundary: Boundary,
        *,
        parameters: NDArray[Any] | None = None,
        sample_s: int | None = None,
        trial: bool = False,
        windows: Stretches | None = None,
    ) -> Batch:
        """Beyond the protocol, each row may have its own window of time."""
        windows = windows or Stretches(np.zeros(1, np.int64), len(schedule.columns))
        parameters = self.parameters if parameters is None else parameters
        states = np.atleast_2d(states)
        rows = self._check(states, schedule, boundary, parameters, sample_s, windows)
        starts = np.zeros((len(states), self._ledger_size + states.shape[1]))
        starts[:, self._ledger_size :] = states
        count = windows.blocks * BLOCK_S // sample_s + 1 if sample_s else 1
        samples = np.empty((rows, count, starts.shape[1]))
        steps = rows * windows.blocks * BLOCK_S // self._step_s
        threads = max(min(own_share(self.threads), rows, steps // _LEAST_STEPS_PER_THREAD), 1)
        model = self.model(boundary, parameters)
        shared = (
            starts,
            _plain(schedule.values, np.float64),
            _plain(schedule.columns, np.int64),
            _plain(windows.first_blocks, np.int64),
            windows.blocks,
            (sample_s or 0) // self._step_s,
            samples,
        )
        jobs = [Job(model, self.workspace(), first, threads, *shared) for first in range(threads)]
        run_together(self._wiring.run, jobs, self.threads)
        kept = samples if sample_s else samples[:, 0]
        return Batch(kept[..., self._ledger_size :], kept[..., : self._ledger_size])

    def adopt(self, state: Floats, origin: Plant) -> Floats:
        if origin.profiles == self.profiles:
            return state
        adopted = np.resize(state, self.initial_state.size)
        for name, here in self.profiles.items():
            nodes_c = state[origin.profiles[name]]
            old, new = (np.linspace(0, 1, n + 1) for n in (nodes_c.size, here.stop - here.start))
            adopted[here] = resample_means(old, nodes_c, new)
        return adopted

    def parameters_for(self, scenario: Scenario) -> NDArray[Any]:
        return self._wiring.parameters(scenario)

    def with_parameters(self, parameters: NDArray[Any]) -> "CompiledPlant":
        changed = copy(self)
        changed.parameters = parameters
        vars(changed).pop("kwh_per_state", None)
        return changed

    def stored_kwh(self, states: Floats) -> Mapping[str, Floats]:
        return self._observe(self._wiring.stored_kwh, states)

    @cached_property
    def kwh_per_state(self) -> Mapping[str, Floats] | None:
        """What each entry of a state adds to each store; None unless all stores are linear."""
        state = self.initial_state
        probe = np.sin(np.arange(1, state.size + 1)) * (abs(state) + 1)
        probes = np.outer([-10, -1, 1, 10], probe)
        found = self.stored_kwh(state + np.vstack((0 * state, probes, np.eye(state.size))))
        changes = {store: np.split(kwh[1:] - kwh[0], [len(probes)]) for store, kwh in found.items()}
        slopes = {store: per_unit for store, (_, per_unit) in changes.items()}
        is_linear = all(np.allclose(probes @ per_unit, far) for far, per_unit in changes.values())
        return slopes if is_linear else None

    def readings(self, states: Floats) -> Mapping[str, Floats]:
        return self._observe(self._wiring.readings, states)

    def _observe(self, observer: Observer, states: Floats) -> Mapping[str, Floats]:
        records = states[..., : self._record_size].view(self._wiring.state.dtype)[..., 0]
        return observer(self.parameters[0], records, states[..., self._record_size :])

    @property
    def loop(self) -> Any:
        """What runs a `Job`, for kernels to call. It checks nothing."""
        return pointer_to(self._wiring.run)

    def model(self, boundary: Boundary, parameters: NDArray[Any] | None = None) -> Model:
        rows = _plain(self.parameters if parameters is None else parameters, None)
        return Model(
            rows.view(np.float64).reshape(len(rows), -1),
            _plain(boundary.values, np.float64),
            BLOCK_S // boundary.interval_s,
            boundary.interval_s // self._step_s,
        )

    def workspace(self) -> Workspace:
        size = self._ledger_size + self.initial_state.size
        first_node = self._ledger_size + self._record_size
        commands_at, scratch_at = 2 * size, 2 * size + len(self.commands)
        buffer = np.empty(scratch_at + _SCRATCH_PER_NODE * (size - first_node) + _SPARE_SCRATCH)
        return Workspace(
            row=buffer[:size],
            ledger=buffer[: self._ledger_size],
            state=buffer[self._ledger_size : first_node],
            nodes=buffer[first_node:size],
            commands=buffer[commands_at:scratch_at],
            fork=buffer[size:commands_at],
            scratch=buffer[scratch_at:],
        )

    def _check(
        self,
        states: Floats,
        schedule: Schedule,
        boundary: Boundary,
        parameters: NDArray[Any],
        sample_s: int | None,
        windows: Stretches,
    ) -> int:
        """Return the number of rows. Kernels check no index, so every shape is checked here."""
        counts = {len(states), len(schedule.values), len(parameters), len(windows.first_blocks)} - {
            1
        }
        blocks = len(schedule.columns)
        if len(counts) > 1:
            raise ValueError("states, plans and parameters need one row, or equally many")
        if states.shape[1] != self.initial_state.size or parameters.dtype != self.parameters.dtype:
            raise ValueError("these states or parameters belong to another plant")
        if blocks == 0 or schedule.columns.shape[1] != len(self.commands):
            raise ValueError(f"the schedule needs blocks with the commands {self.commands}")
        if schedule.columns.min() < 0 or schedule.columns.max() >= schedule.values.shape[1]:
            raise ValueError("the schedule points to values that it does not have")
        if boundary.names != self._boundary_names or boundary.blocks < blocks:
            raise ValueError("the boundary is another system's, or ends before the schedule")
        firsts = windows.first_blocks
        if windows.blocks < 1 or firsts.min() < 0 or firsts.max() + windows.blocks > blocks:
            raise ValueError("a window reaches beyond the schedule")
        if boundary.interval_s % self._step_s:
            raise ValueError("the step must divide the boundary's interval")
        if sample_s and (sample_s % self._step_s or windows.blocks * BLOCK_S % sample_s):
            raise ValueError("samples must span whole steps and divide the schedule")
        return counts.pop() if counts else 1
