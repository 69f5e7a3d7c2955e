"""The joint filter of a plant's state and parameters. Its sigma points are one batch."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np

from whitebox_mpc.control.estimation.coordinates import Coordinates
from whitebox_mpc.control.estimation.gating import InnovationGate
from whitebox_mpc.control.estimation.learnable import Learnable
from whitebox_mpc.control.estimation.ranges import POSSIBLE_C, is_temperature
from whitebox_mpc.control.estimation.sensors import Sensors, split_height
from whitebox_mpc.control.estimation.unscented import (
    Gaussian,
    Transformed,
    capped,
    correct,
    transform,
)
from whitebox_mpc.control.threads import one_thread
from whitebox_mpc.control.times import blocks_in
from whitebox_mpc.errors import InputError
from whitebox_mpc.matrices import block_diag
from whitebox_mpc.plant.engine.protocol import Boundary, Schedule
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCKS_PER_HOUR, Floats

#: How far a temperature may be off at worst (assumed).
_WIDEST_K = 20.0
#: After so many wild readings in a row, the estimate may be what is wrong. They then count a
#: little, unless the sensor is stuck at one value.
_PATIENCE = 3
#: For so long the model's error in a tank keeps its sign (assumed).
_ALIKE_H = 3.0
#: How fast an unread tank strays when a generator switches unreported (assumed).
_UNSEEN_K_H = 2.0
#: With so many sensors far off at once, the filter is too sure of itself, and its covariance grows.
_MISLED_SENSORS, _REOPENING = 3, 4.0
#: No plant gets this hot or cold, so a step that ends there has failed.
_ABSURD_C = 1000.0
#: Of the linear algebra, and of learned values that do not fit together.
_FAILURES = (ArithmeticError, ValueError, InputError)


@dataclass(frozen=True)
class Belief:
    state: Floats
    #: Of the learned values.
    logarithms: Floats
    #: Over those logarithms, then the state's coordinates.
    covariance: Floats
    #: For each sensor: its last reading, what was expected of it, and its wild readings in a row.
    readings: Floats
    expected: Floats
    wild: Floats
    #: How many steps have failed so far, and were recovered from.
    failures: float | Floats = 0
    #: Steps in a row that ended without a reading of every tank that has sensors.
    unread: float | Floats = 0
    #: For each sensor: its `InnovationGate.leaps` in a row. Once believed, a leap is not wild.
    leaps: float | Floats = 0
    #: The discomfort that was allowed so far, less what the rooms have had. The filter ignores it.
    credit_kh: float | Floats = 0

    @property
    def spreads(self) -> Floats:
        """The standard deviation of each logarithm."""
        return np.sqrt(np.diag(self.covariance)[: len(self.logarithms)])

    def arrays(self) -> dict[str, Floats]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}


class JointFilter:
    """`scenario` and `system` are the model, with the values that learning starts from.

    `knows_switches` tells whether the controllers will report their own states to `step`.
    """

    def __init__(self, scenario: Scenario, system: System, knows_switches: bool) -> None:
        self._settings = settings = scenario.estimator
        self._plant = plant = system.plant
        self.interval_blocks = blocks_in(settings.interval_h)
        self.sensors = Sensors(plant, settings.sensors)
        self.learnable = Learnable(scenario, plant, settings.learn)
        self.coordinates = Coordinates(plant, settings.profile_points, knows_switches)
        self._gate = InnovationGate(self.sensors, self.coordinates, system.instruments.ranges)
        self._unseen_k_h = 0.0 if knows_switches else _UNSEEN_K_H
        self._learned = len(settings.learn)
        self._size = self._learned + len(self.coordinates.in_tank)
        self._alike = block_diag(np.eye(self._learned), self.coordinates.correlations)
        self._thermometers = np.array(list(map(is_temperature, self.sensors.names)), bool)
        measured = np.array([split_height(name)[0] for name in self.sensors.names])
        self._by_tank = [measured == tank for tank in plant.profiles if tank in measured]
        self._unwatched_tanks = [tank for tank in plant.profiles if tank not in measured]
        if settings.learn and self._unwatched_tanks and not settings.inputs:
            warnings.warn(
                f"estimator.sensors has none in {', '.join(self._unwatched_tanks)}. "
                "What happens there unseen may be learned as a wrong value.",
                stacklevel=2,
            )

    def first_belief(self, state: Floats) -> Belief:
        spreads_k = self.coordinates.first_spreads_k
        spreads = np.concatenate((np.full(self._learned, self._settings.spread), spreads_k))
        covariance, count = self._alike * np.outer(spreads, spreads), len(self.sensors.names)
        readings, expected = np.full((2, count), np.nan)
        return Belief(state, self.learnable.start, covariance, readings, expected, np.zeros(count))

    def step(
        self,
        belief: Belief,
        schedule: Schedule,
        boundary: Boundary,
        readings: Floats,
        switches: Floats | None = None,
    ) -> Belief:
        """Advance through the schedule, and take the readings at its end. NaN is no reading.

        `switches` are the controllers' own states at that end; NaN where not reported.
        The belief stays finite: a step that fails warns, and counts in `Belief.failures`.
        """
        readings = np.where(np.isfinite(readings), readings, np.nan)
        with one_thread("blas"), np.errstate(all="ignore"):
            with suppress(*_FAILURES):
                after = self._step(belief, schedule, boundary, readings, switches)
                if self._is_sound(after.state, after.logarithms, after.covariance):
                    return after
            warnings.warn(
                "A step of the filter failed, so it skips those readings and doubts its state "
                "anew. Check the readings and their units against the scenario.",
                stacklevel=2,
            )
            return replace(self._recovered(belief, schedule, boundary), readings=readings)

    def _is_sound(self, state: Floats, *others: Floats) -> bool:
        finite = all(np.isfinite(part).all() for part in (state, *others))
        return finite and bool((np.abs(self.coordinates.of(state)) < _ABSURD_C).all())

    def _recovered(self, belief: Belief, schedule: Schedule, boundary: Boundary) -> Belief:
        """Run the model alone, from as much of the belief as it can run from."""
        start, initial = self.learnable.start, self._plant.initial_state
        sound = [
            (state, logarithms)
            for state in (belief.state, initial)
            for logarithms in (belief.logarithms, start)
            if self._is_sound(state, logarithms)
        ]
        (state, logarithms), metered = sound[0], np.zeros((1, len(self.sensors.meters)))
        for before, tried in sound:
            with suppress(*_FAILURES):
                parameters = self.learnable.parameters_at(tried)
                batch = self._plant.simulate(before, schedule, boundary, parameters=parameters)
                if self._is_sound(batch.states[0], batch.ledgers):
                    state, logarithms = batch.states[0].copy(), tried
                    metered = self.sensors.metered(batch.ledgers)
                    break
        anew, learned = self.first_belief(state), np.s_[: self._learned, : self._learned]
        if logarithms is not start and (belief.spreads > 0).all():
            spreads = np.minimum(belief.spreads, self._settings.spread)
            anew.covariance[learned] = np.diag(spreads**2)
        return replace(
            anew,
            logarithms=logarithms,
            expected=self.sensors.show(state[None], metered)[0],
            wild=belief.wild,
            failures=belief.failures + 1,
        )

    def _step(
        self,
        belief: Belief,
        schedule: Schedule,
        boundary: Boundary,
        readings: Floats,
        switches: Floats | None,
    ) -> Belief:
        learned, size = self._learned, self._size
        heard = np.isfinite(readings) & (belief.wild <= _PATIENCE)
        is_read = heard.any() and all(heard[sensors].any() for sensors in self._by_tank)
        unread = 0 if is_read else int(belief.unread) + 1
        predicted, state = self._predict(belief, schedule, boundary, readings, unread)
        if switches is not None:
            reported = np.isfinite(switches)
            state[self.coordinates.switches[reported]] = switches[reported]

        def show(points: Floats) -> Floats:
            states = self.coordinates.moved(state, points[:, learned:size])
            return self.sensors.show(states, points[:, size:])

        def judged(prior: Gaussian) -> tuple[Transformed, Floats]:
            """Return what is expected, and the noise at which each reading is just credible."""
            expected = transform(prior, show, self._settings.alpha)
            credible = ((readings - expected.mean) / self._settings.reject_sigmas) ** 2
            return expected, credible - np.diag(expected.covariance)

        noise, (expected, credible) = self.sensors.noise**2, judged(predicted)
        foreseen, is_far = expected.mean, credible > noise
        leaps = self._gate.leaps(np.asarray(belief.leaps), is_far, readings, belief.readings)
        if (believed := self._gate.believed(leaps, readings)).any():
            doubt = self._gate.doubt(state, np.where(believed, readings - foreseen, 0))
            doubt = np.pad(doubt, (learned, len(predicted.mean) - size))
            predicted = Gaussian(predicted.mean, predicted.covariance + doubt)
            expected, credible = judged(predicted)
        wild = np.where(np.isnan(readings), belief.wild, (belief.wild + 1) * (is_far & ~believed))
        rejected = (wild > 0) & ((wild <= _PATIENCE) | (readings == belief.readings))
        broken = self._thermometers & ((readings < POSSIBLE_C[0]) | (readings > POSSIBLE_C[1]))
        used = np.where(rejected | broken | np.isinf(credible), np.nan, readings)
        # No parameter is learned from a surprise.
        corrected = correct(predicted, expected, used, np.fmax(noise, credible), learned, is_far)

        moved = self.coordinates.moved(state, corrected.mean[learned:size])
        for tank in self._plant.profiles.values():
            # No correction freezes or boils water, however well that would explain a room.
            lowest_c, highest_c = min(0.0, state[tank].min()), max(100.0, state[tank].max())
            moved[tank] = np.clip(moved[tank], lowest_c, highest_c)
        state = self.coordinates.stable(moved)
        logarithms = corrected.mean[:learned].clip(self.learnable.lowest, self.learnable.highest)
        covariance = corrected.covariance[:size, :size]
        return Belief(
            state, logarithms, covariance, readings, foreseen, wild, belief.failures, unread, leaps
        )

    def _predict(
        self,
        belief: Belief,
        schedule: Schedule,
        boundary: Boundary,
        readings: Floats,
        unread: int,
    ) -> tuple[Gaussian, Floats]:
        """Return logarithms, coordinates and meters at the end; and the mean's whole state."""
        settings, coordinates, learned = self._settings, self.coordinates, self._learned
        ends: list[Floats] = []

        def advance(points: Floats) -> Floats:
            if not self._is_sound(belief.state, points):
                raise FloatingPointError("the compiled plant must not see this state")
            states = coordinates.stable(coordinates.moved(belief.state, points[:, learned:]))
            parameters = self.learnable.rows(points[:, :learned])
            batch = self._plant.simulate(states, schedule, boundary, parameters=parameters)
            ends.append(batch.states[0].copy())
            metered = self.sensors.metered(batch.ledgers)
            return np.hstack((points[:, :learned], coordinates.of(batch.states), metered))

        start = np.concatenate((belief.logarithms, coordinates.of(belief.state)))
        widest = np.where(np.arange(self._size) < learned, settings.spread, _WIDEST_K)
        was_far = (belief.wild + belief.leaps > 0) & np.isfinite(belief.readings)
        misled = was_far.sum() >= _MISLED_SENSORS
        forgetting = settings.forgetting * np.isfinite(readings).any()
        growth = (1 + forgetting) * (_REOPENING if misled else 1)
        before = capped(Gaussian(start, growth * belief.covariance), widest)
        # Tanks have the most kinks, and only their readings hold the weighted mean in check.
        unchecked = unread or belief.unread or self._unwatched_tanks
        after = transform(before, advance, settings.alpha, centred=bool(unchecked))

        changes = after.mean - np.pad(start, (0, len(after.mean) - self._size))
        drifts_k = coordinates.drifts_k(settings)
        noise = (settings.model_error * changes) ** 2
        hours = len(schedule.columns) / BLOCKS_PER_HOUR
        noise[learned : self._size] += drifts_k**2 * hours
        covariance = after.covariance + np.diag(noise)
        if belief.unread:
            # A model errs alike in neighbouring layers and from step to step. So until a reading,
            # its errors add up, and not their squares.
            steps = min(int(belief.unread), _ALIKE_H / hours)
            own = np.s_[learned : self._size]
            variances = noise[own] + (self._unseen_k_h * hours) ** 2
            errors_k = np.sqrt(2 * steps * variances) * coordinates.in_tank
            covariance[own, own] += coordinates.correlations * np.outer(errors_k, errors_k)
        return Gaussian(after.mean, covariance), ends[0]
