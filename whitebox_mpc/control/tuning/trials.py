"""Run the rules under many settings at once, and judge them against the rules as given."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from whitebox_mpc.control.coarse import coarsen
from whitebox_mpc.control.scoring import THRIFTY_TERMS, CostFunction
from whitebox_mpc.control.tuning.dials import REFERENCE, Changes
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.alignment import simulated_days
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.objectives import Objective
from whitebox_mpc.plant.catalogue import build_deck
from whitebox_mpc.plant.engine.accounts import Totals
from whitebox_mpc.plant.engine.assembly import row_of
from whitebox_mpc.plant.engine.protocol import Boundary, Plant, Schedule
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.plant.envelope_fit import with_fitted_envelope
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.units import BLOCKS_PER_DAY, DAY_S, Floats, Ints

#: A sample of a long period has so many weeks, after so many days in which the settings take hold.
_SAMPLED_WEEKS, _SETTLING_DAYS = 12, 7
#: As in a plan, warmth has its price but is no hard limit.
_SOFT = "too_warm_kh"
#: Any excess adds this share of the objective's size, so that a search ends within the limits.
_STEP, _ROUNDING = 0.003, 1e-9


class Verdict(NamedTuple):
    #: The objective and a penalty for any excess, less that of the given rules, in its sizes.
    fitness: float
    #: The shortfalls of which they have more than the given rules, and `bill` if they cost more.
    exceeded: frozenset[str]

    @property
    def is_allowed(self) -> bool:
        return not self.exceeded


_IMPOSSIBLE = Verdict(np.inf, frozenset(["all"]))


class Trials:
    """The objective is taken day by day, as plans meet it."""

    def __init__(
        self, scenario: Scenario, system: System, objective: Objective, *, is_quick: bool
    ) -> None:
        """Quick ones spin up briefly. Of a long period they run a sample, on a coarse plant."""
        self._scenario, self._system, self._objective = scenario, system, objective
        self._fitted = with_fitted_envelope(scenario)[0]
        self._plant: Plant = system.plant
        self._start: Floats | None = None
        period = simulated_days(scenario.simulation)
        self._days = np.array(period)
        self._spin_up = np.arange(period.start - system.spin_up_days, period.start)
        if is_quick:
            self._days = _sample(self._days, system)
            # At a longer step, thermostats would seem to serve the taps far better than they do.
            same_step = {"simulation.input_step_s": scenario.simulation.step_s}
            is_sampled = self._days.size < len(period)
            if is_sampled and (coarse := coarsen(with_values(scenario, same_step))):
                self._plant, self._fitted = coarse.plant, with_values(self._fitted, coarse.changes)
            self._spin_up = np.arange(-_SETTLING_DAYS, 0) + self._days[0]
            block = int(self._spin_up[0]) * BLOCKS_PER_DAY
            state = system.settled_state(scenario.control.reference, block, block)
            self._start = self._plant.adopt(state, system.plant)
        self._cost_function = CostFunction(objective, system.plant.accounts, True, 0)
        self._boundaries: Callable[[Any], list[Boundary]] = cache(self._boundaries_under)
        self._verdicts: dict[frozenset[Any], Verdict] = {frozenset(): Verdict(0.0, frozenset())}

    @property
    def days(self) -> int:
        return self._days.size

    @property
    def count(self) -> int:
        return len(self._verdicts)

    @property
    def best(self) -> Changes:
        """The fittest so far among those that are allowed."""
        allowed = {key: one.fitness for key, one in self._verdicts.items() if one.is_allowed}
        return dict(sorted(min(allowed, key=allowed.__getitem__)))

    def __call__(self, candidates: Sequence[Changes]) -> list[Verdict]:
        keys = [frozenset(changes.items()) for changes in candidates]
        groups: dict[tuple[Any, ...], dict[frozenset[Any], Any]] = {}
        for key, changes in zip(keys, candidates, strict=True):
            if key in self._verdicts:
                continue
            if row := self._row(changes):
                groups.setdefault(_choices_of(changes), {})[key] = row
            else:
                self._verdicts[key] = _IMPOSSIBLE
        for choices, rows in groups.items():
            ledgers = self._daily_ledgers(list(rows.values()), choices)
            self._verdicts |= dict(zip(rows, map(self._judged, ledgers), strict=True))
        return [self._verdicts[key] for key in keys]

    def _row(self, changes: Changes) -> tuple[NDArray[Any], Floats, Floats] | None:
        """Return None for settings that a scenario file could not have."""
        scenario = with_values(self._fitted, changes)
        try:
            for table in dict.fromkeys(key.rpartition(".")[0] for key in changes):
                settings = attrgetter(table)(scenario)
                type(settings).model_validate(vars(settings))
            return row_of(build_deck(scenario), self._plant)
        except (ValidationError, InputError):
            return None

    def _boundaries_under(self, choices: tuple[tuple[str, str], ...]) -> list[Boundary]:
        system = (
            build_system(with_values(self._scenario, dict(choices))) if choices else self._system
        )
        whole = system.boundary
        by_days = whole.values.reshape(-1, DAY_S // whole.interval_s, len(whole.names))
        return [
            Boundary(
                whole.names, np.concatenate(by_days.take(days, 0, mode="wrap")), whole.interval_s
            )
            for days in (self._spin_up, self._days)
        ]

    def _daily_ledgers(self, rows: Sequence[Any], choices: tuple[Any, ...] = ()) -> Floats:
        """Return those of each row's days, and last what it takes to refill its stores."""
        parameters, states, commands = zip(*rows, strict=True)
        # Joined as records, they would be compared field by field.
        joined = np.concatenate([row.view(np.float64) for row in parameters])
        rows_of_parameters = joined.view(self._plant.parameters.dtype)
        state = np.array(states) if self._start is None else self._start
        for boundary in self._boundaries(choices):
            columns = Schedule.constant(commands[0], boundary.blocks).columns
            batch = self._plant.simulate(
                state,
                Schedule(np.array(commands), columns),
                boundary,
                parameters=rows_of_parameters,
                sample_s=DAY_S,
            )
            state = batch.states[:, -1]
        ledgers, refills = np.diff(batch.ledgers, axis=1), np.zeros_like(batch.ledgers[:, :1])
        names, stored_kwh = self._plant.accounts.ledger, self._plant.stored_kwh(batch.states)
        last_day = boundary.window(-BLOCKS_PER_DAY, BLOCKS_PER_DAY)
        for store, value in self._system.stored_values(last_day).items():
            taken_kwh = stored_kwh[store][:, 0] - stored_kwh[store][:, -1]
            refills[:, 0] += np.outer(taken_kwh, value.charges(names))
        return np.hstack((ledgers, refills))

    def _measures(self, ledgers: Floats) -> Mapping[str, float]:
        days, settled = ledgers[:-1], ledgers[:-1] + ledgers[-1] / (len(ledgers) - 1)
        totals = Totals(self._plant.accounts, days)
        terms = self._objective.breakdown(totals)
        return {
            "objective": float(self._objective(Totals(self._plant.accounts, settled)).sum()),
            # Tuned rules must not buy comfort with this, or they would be a weak opponent.
            "bill": sum(float(terms[name].sum()) for name in terms if name in THRIFTY_TERMS),
            **{name: float(totals[name].sum()) for name in self._cost_function.limited},
        }

    @cached_property
    def _given(self) -> tuple[Mapping[str, float], Mapping[str, float], float]:
        """Return their measures, what a unit more of each adds to a fitness, and the size."""
        (ledgers,) = self._daily_ledgers([self._row({})])
        days, cost_function = ledgers[:-1], self._cost_function
        penalties = zip(cost_function.limited, cost_function.penalties(days), strict=True)
        size = cost_function.size(days) * self.days
        return self._measures(ledgers), {"bill": 1.0, **dict(penalties)}, size

    def _judged(self, ledgers: Floats) -> Verdict:
        found, (given, penalties, size) = self._measures(ledgers), self._given
        excess = {name: max(found[name] - given[name], 0.0) for name in penalties}
        exceeded = frozenset(name for name, over in excess.items() if over > _ROUNDING) - {_SOFT}
        penalty = sum(penalties[name] * over for name, over in excess.items())
        fitness = (found["objective"] - given["objective"] + penalty) / size
        if not np.isfinite(fitness):
            return _IMPOSSIBLE
        return Verdict(fitness + _STEP * len(exceeded), exceeded)


def _choices_of(changes: Changes) -> tuple[tuple[str, str], ...]:
    """Return those that may change the boundary."""
    return tuple(
        sorted((k, v) for k, v in changes.items() if isinstance(v, str) and k != REFERENCE)
    )


def _sample(days: Ints, system: System) -> Ints:
    """Return weeks spread evenly over a period, of which one holds its coldest day."""
    weeks = days[: days.size // 7 * 7].reshape(-1, 7)
    if len(weeks) <= _SAMPLED_WEEKS:
        return days
    coldest = system.daily_weather["temp_air_c"].take(weeks, mode="wrap").min(axis=1).argmin()
    chosen = coldest + np.arange(_SAMPLED_WEEKS) * len(weeks) // _SAMPLED_WEEKS
    return weeks[np.sort(chosen % len(weeks))].ravel()
