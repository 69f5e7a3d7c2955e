"""The joint filter of a plant's state and parameters. Its sigma points are one batch."""

import warnings
from dataclasses import dataclass, fields

import numpy as np
from scipy.linalg import block_diag

from whitebox_mpc.control.estimation.coordinates import Coordinates
from whitebox_mpc.control.estimation.learnable import Learnable
from whitebox_mpc.control.estimation.sensors import Sensors
from whitebox_mpc.control.estimation.unscented import Gaussian, capped, correct, transform
from whitebox_mpc.control.threads import one_thread
from whitebox_mpc.plant.protocol import Boundary, Plant, Schedule
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCKS_PER_HOUR, Floats

#: How far a temperature may be off at first, and at worst (assumed); in a tank, and elsewhere.
_TANK_SPREAD_K, _SPREAD_K, _WIDEST_K = 8.0, 2.0, 20.0
#: A tank's layers drift this much more than other masses, since no model mixes them just right.
_TANK_DRIFT = 20.0
#: After so many wild readings in a row, the estimate may be what is wrong. They then count a
#: little, unless the sensor is stuck at one value.
_PATIENCE = 3
#: With so many sensors wild at once, the filter is too sure of itself, and its covariance grows.
_MISLED_SENSORS, _REOPENING = 3, 4.0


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

    @property
    def spreads(self) -> Floats:
        """The standard deviation of each logarithm."""
        return np.sqrt(np.diag(self.covariance)[: len(self.logarithms)])

    def arrays(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


class JointFilter:
    """`scenario` and `plant` are the model, with the values that learning starts from.

    `knows_switches` tells whether the controllers will report their own states to `step`.
    """

    def __init__(self, scenario: Scenario, plant: Plant, knows_switches: bool) -> None:
        self._settings = settings = scenario.estimator
        self._plant = plant
        self.interval_blocks = round(settings.interval_h * BLOCKS_PER_HOUR)
        self.sensors = Sensors(plant, settings.sensors)
        self.learnable = Learnable(scenario, plant, settings.learn)
        self.coordinates = Coordinates(plant, settings.profile_points, knows_switches)
        self._learned = len(settings.learn)
        self._size = self._learned + len(self.coordinates.in_tank)
        self._alike = block_diag(np.eye(self._learned), self.coordinates.correlations)
        if settings.learn and self.sensors.unwatched_tanks:
            warnings.warn(
                f"estimator.sensors has none in {', '.join(self.sensors.unwatched_tanks)}. "
                "What happens there unseen may be learned as a wrong value.",
                stacklevel=2,
            )

    def first_belief(self, state: Floats) -> Belief:
        spreads_k = np.where(self.coordinates.in_tank, _TANK_SPREAD_K, _SPREAD_K)
        spreads = np.concatenate((np.full(self._learned, self._settings.spread), spreads_k))
        nothing = np.zeros(len(self.sensors.names))
        return Belief(
            state,
            self.learnable.start,
            self._alike * np.outer(spreads, spreads),
            nothing * np.nan,
            nothing * np.nan,
            nothing,
        )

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
        """
        with one_thread("blas"):
            return self._step(belief, schedule, boundary, readings, switches)

    def _step(
        self,
        belief: Belief,
        schedule: Schedule,
        boundary: Boundary,
        readings: Floats,
        switches: Floats | None,
    ) -> Belief:
        learned, size = self._learned, self._size
        predicted, state = self._predict(belief, schedule, boundary)
        if switches is not None:
            reported = np.isfinite(switches)
            state[self.coordinates.switches[reported]] = switches[reported]

        def show(points: Floats) -> Floats:
            states = self.coordinates.moved(state, points[:, learned:size])
            return self.sensors.show(states, points[:, size:])

        expected = transform(predicted, show, self._settings.alpha)
        noise, readings = self.sensors.noise**2, np.where(np.isfinite(readings), readings, np.nan)
        # The variance at which a reading would just be credible.
        credible = ((readings - expected.mean) / self._settings.reject_sigmas) ** 2
        credible -= np.diag(expected.covariance)
        wild = np.where(np.isnan(readings), belief.wild, (belief.wild + 1) * (credible > noise))
        rejected = (wild > 0) & ((wild <= _PATIENCE) | (readings == belief.readings))
        expected.cross[:learned, wild > 0] = 0  # no parameter is learned from such a reading
        used = np.where(rejected, np.nan, readings)
        corrected = correct(predicted, expected, used, np.fmax(noise, credible))

        state = self.coordinates.stable(self.coordinates.moved(state, corrected.mean[learned:size]))
        logarithms = np.clip(
            corrected.mean[:learned], self.learnable.lowest, self.learnable.highest
        )
        return Belief(
            state, logarithms, corrected.covariance[:size, :size], readings, expected.mean, wild
        )

    def _predict(
        self, belief: Belief, schedule: Schedule, boundary: Boundary
    ) -> tuple[Gaussian, Floats]:
        """Return logarithms, coordinates and meters at the end; and the mean's whole state."""
        settings, coordinates, learned = self._settings, self.coordinates, self._learned
        ends: list[Floats] = []

        def advance(points: Floats) -> Floats:
            states = coordinates.stable(coordinates.moved(belief.state, points[:, learned:]))
            parameters = self.learnable.rows(points[:, :learned])
            batch = self._plant.simulate(states, schedule, boundary, parameters=parameters)
            ends.append(batch.states[0].copy())
            metered = self.sensors.metered(batch.ledgers)
            return np.hstack((points[:, :learned], coordinates.of(batch.states), metered))

        start = np.concatenate((belief.logarithms, coordinates.of(belief.state)))
        widest = np.where(np.arange(self._size) < learned, settings.spread, _WIDEST_K)
        misled = np.count_nonzero(belief.wild * np.isfinite(belief.readings)) >= _MISLED_SENSORS
        growth = (1 + settings.forgetting) * (_REOPENING if misled else 1)
        before = capped(Gaussian(start, growth * belief.covariance), widest)
        after = transform(before, advance, settings.alpha)

        changes = after.mean - np.pad(start, (0, len(after.mean) - self._size))
        drifts_k = settings.drift_k * np.where(coordinates.in_tank, _TANK_DRIFT, 1)
        noise = (settings.model_error * changes) ** 2
        noise[learned : self._size] += drifts_k**2 * len(schedule.columns) / BLOCKS_PER_HOUR
        return Gaussian(after.mean, after.covariance + np.diag(noise)), ends[0]
