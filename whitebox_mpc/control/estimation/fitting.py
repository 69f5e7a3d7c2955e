"""One fit of parameters to a log, hours to a day ahead, and how sure they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from whitebox_mpc.control.estimation.history import LEAD_H
from whitebox_mpc.control.estimation.learnable import Learnable
from whitebox_mpc.control.estimation.other_gains import SHAPES, OtherGains
from whitebox_mpc.control.estimation.prediction import Gains, Predictor
from whitebox_mpc.control.estimation.sensors import Sensors
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.demands import FIRST_ROOM
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.units import Flags, Floats, Ints

#: Hours between two predictions. None shares a factor with 24, so they start at all times of day.
#: A long log needs fewer of them in each day, but they still cover all of it.
_STRIDES_H, _ENOUGH_STARTS = (5, 7, 11, 13, 17, 19, 23), 300
#: Against the prior, a sensor's day counts as so many independent readings (assumed).
_INDEPENDENT_A_DAY = 4.0
#: Errors beyond this many usual ones count ever less: the loss is Student's t with this squared.
_ROBUST = 2.0
#: In a choice between models, an error counts in full up to so many usual ones.
_FAR_SCALES = 6.0
#: Nudges of a logarithm. Only wide ones on both sides see past a thermostat's switching.
_NUDGE, _WIDE_NUDGE = 0.01, 0.08
_MOST_ROUNDS, _LONGEST_STEP, _LEAST_GAIN, _MOST_DAMPING = 16, 1.0, 0.1, 5.0
#: A value with at least this spread may lie in another valley, which is looked for first.
_WIDE_SPREAD = 1.2
#: However long a log, the model is not the house (assumed; docs/estimation.md has the evidence).
_LEAST_SPREAD = 0.03
#: Of a value's way from its start, this share may stand in for missing physics (calibrated).
_MADE_UP_SHARE = 0.1
#: Drifts of the masses that are tried. With more, a wrong heat loss would no longer show.
DRIFTS_K, _WORTH_A_STEP = (0.05, 0.025, 0.01, 0.15), 0.02
#: And of the air, which doors, cooking and a cycling source stir more than any wall.
AIR_DRIFTS_K = (None, 0.15, 0.5)
#: A filter whose air drifts by less than this share of an hour's error rejects good readings.
_LEAST_AIR_SHARE = 0.25
#: Spreads of the other gains that are tried. The first stands for none.
_OTHER_W_M2 = (1e-6, 1.0, 3.0, 10.0)
#: A poor fit starts again from the best of so many points within so many spreads.
_RESTARTS, _STREWN, _STREWN_SPREADS = 2, 48, 2.5
_BLOCKS_H = (48, 168)


@dataclass(frozen=True)
class Slopes:
    """The errors at one point, by start, lead and sensor; and along a last axis, their slopes."""

    errors: Floats
    slopes: Floats


class Prior(NamedTuple):
    """Of the logarithms."""

    centre: Floats
    spreads: Floats
    lowest: Floats
    highest: Floats


class Fit:
    """It `is_smooth` if no thermostat matters."""

    def __init__(
        self,
        predictor: Predictor,
        learnable: Learnable,
        sensors: Sensors,
        other_gains: OtherGains,
        prior: Prior,
        is_smooth: bool,
    ) -> None:
        noise = sensors.noise
        self._predictor, self._is_smooth = predictor, is_smooth
        self._learnable, self._other = learnable, other_gains
        self._centre, self._spreads, self._lowest, self._highest = prior
        self._is_room = np.array([name.endswith(FIRST_ROOM) for name in sensors.names])
        hours = predictor.history.hours
        enough = (stride_h for stride_h in _STRIDES_H if stride_h * _ENOUGH_STARTS >= hours)
        self._stride_h = min(enough, default=_STRIDES_H[-1])
        self._starts: Ints = np.arange(0, hours, self._stride_h)
        self._measured = predictor.history.ahead(self._starts)
        self._is_read = np.isfinite(self._measured)
        leads = np.arange(1, LEAD_H + 1)[:, None]
        self._noise = noise * np.where(predictor.is_meter, np.sqrt(leads), 1)
        #: What one error weighs, by sensor.
        days = np.isfinite(predictor.history.readings).mean(axis=0) ** 0.5 * hours / 24
        self._weights = _INDEPENDENT_A_DAY * days / np.maximum(self._is_read.sum(axis=(0, 1)), 1)

    def errors(self, points: Floats, gains: Gains) -> Floats:
        """A meter's errors add up over the lead: when the heat came matters less than how much."""
        parameters = np.concatenate([self._learnable.parameters_at(point) for point in points])
        states = self._predictor.follow(parameters, gains, self._stride_h).states
        predicted = self._predictor.ahead(parameters, states, self._starts)
        errors = np.where(self._is_read, predicted - self._measured, 0)
        errors = np.where(self._predictor.is_meter, errors.cumsum(axis=2) * self._is_read, errors)
        return np.nan_to_num(errors, nan=1e6, posinf=1e6, neginf=-1e6)

    def gains(self, point: Floats, settings: Estimator) -> Gains:
        return self._predictor.gains(self._learnable.parameters_at(point), settings)

    def slopes(self, point: Floats, gains: Gains, free: Flags) -> Slopes:
        nudges = np.eye(len(point))[free] * (_NUDGE if self._is_smooth else _WIDE_NUDGE)
        up = np.minimum(point + nudges, self._highest)
        down = np.maximum(point - nudges, self._lowest)
        if self._is_smooth:  # one side is enough
            up = np.where(point + nudges <= self._highest, up, down)
            errors = self.errors(np.vstack((point, up)), gains)
            changes, widths = errors[1:] - errors[0], (up - point).sum(axis=1)
        else:
            errors = self.errors(np.vstack((point, up, down)), gains)
            changes, widths = np.subtract(*np.split(errors[1:], 2)), (up - down).sum(axis=1)
        slopes = np.zeros((*errors[0].shape, len(point)))
        slopes[..., free] = np.moveaxis(changes, 0, -1) / widths
        return Slopes(errors[0], slopes)

    def scales(self, errors: Floats) -> Floats:
        """Return the usual error by lead and sensor: robust, and at least the sensor's noise."""
        # A lead without any reading gets the noise.
        unread = np.where(self._is_read.any(axis=0), np.nan, 0)
        sizes = np.nanmedian(np.where(self._is_read, np.abs(errors), unread), axis=0)
        return np.maximum(1.4826 * sizes, self._noise)

    def loss(self, point: Floats, errors: Floats, scales: Floats) -> float:
        """Return twice the negative logarithm of the posterior."""
        misfit = (_ROBUST**2 + 1) * np.log1p((errors / scales / _ROBUST) ** 2)
        prior = (point - self._centre) / self._spreads
        return float((misfit * self._weights).sum() + prior @ prior)

    def _normal(self, at: Slopes) -> tuple[Floats, Floats]:
        """Return the misfit's curvature and gradient, for each start."""
        scales = self.scales(at.errors)
        usual = self._weights / scales**2 * (_ROBUST**2 + 1)
        weights = usual / (_ROBUST**2 + (at.errors / scales) ** 2)
        by_start = (len(self._starts), -1, at.slopes.shape[-1])
        weighted = (at.slopes * weights[..., None]).reshape(by_start)
        slopes, errors = at.slopes.reshape(weighted.shape), at.errors.reshape(len(weighted), -1)
        return weighted.transpose(0, 2, 1) @ slopes, np.einsum("snk,sn->sk", weighted, errors)

    def information(self, at: Slopes) -> Floats:
        """Return what the log tells of each value alone, over what the prior does."""
        return np.diag(self._normal(at)[0].sum(axis=0)) * self._spreads**2

    def size_on_other_days(self, at: Slopes, spreads: Floats, off_centre: Floats) -> float:
        """Return the errors' logarithm if a linearised fit to the rest predicts each two days."""
        curvatures, gradients = self._normal(at)
        errors, curvature = at.errors.copy(), curvatures.sum(0) + np.diag(spreads**-2.0)
        gradient = gradients.sum(0) + off_centre / spreads**2
        for b in self._blocks(_BLOCKS_H[0]):
            without = curvature - curvatures[b].sum(0), gradient - gradients[b].sum(0)
            errors[b] -= at.slopes[b] @ np.linalg.solve(*without)
        # Not the usual error: the rare days, as when all are away, tell most about a house.
        reach = _FAR_SCALES * self.scales(errors)
        squares = (errors.clip(-reach, reach) ** 2).sum(axis=0) / self._is_read.sum(axis=0).clip(1)
        return float(np.log(np.maximum(np.sqrt(squares), self._noise)).mean())

    def _blocks(self, length_h: int) -> list[Ints]:
        count = max(round(self._predictor.history.hours / length_h), 2)
        return np.array_split(np.arange(len(self._starts)), count)

    def other_gains(self, point: Floats, gains: Gains, errors: Floats) -> tuple[Floats, Floats]:
        """Return the W/m² of each of the `SHAPES`, and the errors that they leave.

        They explain only what the house does not. Fitted with it, they would take the credit for
        heat that comes at fixed hours, and fail once a plan or a holiday moves that.
        """
        parameters = self._learnable.parameters_at(point)
        responses = self._predictor.responses(parameters, gains, self._other, self._starts)
        at, ones = Slopes(errors, responses * self._is_read[..., None]), np.ones(SHAPES.shape[1])
        sizes = [self.size_on_other_days(at, spread * ones, 0 * ones) for spread in _OTHER_W_M2]
        if not (best := _simplest_good(sizes)):
            return 0 * ones, errors
        curvature, gradient = (part.sum(axis=0) for part in self._normal(at))
        found_w_m2 = -np.linalg.solve(curvature + np.diag(ones / _OTHER_W_M2[best] ** 2), gradient)
        return found_w_m2, errors + at.slopes @ found_w_m2

    def best_drift(self, point: Floats, settings: Estimator) -> Estimator:
        """Follow a house less closely than with the first drift only if that predicts better."""
        errors = self.errors(point[None], self.gains(point, settings))[0]
        size, hourly_k = self.size(errors), self.scales(errors)[0, self._is_room].max(initial=0)
        least_k = min(_LEAST_AIR_SHARE * hourly_k, AIR_DRIFTS_K[-1])
        of_air_k = [air_k for air_k in AIR_DRIFTS_K if (air_k or DRIFTS_K[0]) >= least_k]
        for key, drifts_k in (("air_drift_k", of_air_k), ("mass_drift_k", DRIFTS_K)):
            tried = [with_values(settings, {key: drift_k}) for drift_k in drifts_k]
            sizes = [
                size if each == settings else self.size_at(point, self.gains(point, each))
                for each in tried
            ]
            best = _simplest_good(sizes)
            settings, size = tried[best], sizes[best]
        return settings

    def best_valley(self, point: Floats, gains: Gains, free: Flags) -> Floats:
        """Try each value that is hardly known some spreads lower, and take the best.

        Not higher: a model that is far off likes a huge mass, which hides its input.
        """
        wide = np.flatnonzero(free & (self._spreads >= _WIDE_SPREAD))
        leaps = np.array([-3, -1.5, 0])[:, None, None] * np.diag(self._spreads)[wide]
        points = np.vstack((point, point + leaps.reshape(-1, len(point))))
        points = np.clip(points, self._lowest, self._highest)
        errors = self.errors(points, gains)
        scales: Floats = np.array([self.scales(each) for each in errors]).min(axis=0)
        losses = np.array([self.loss(*pair, scales) for pair in zip(points, errors, strict=True)])
        best = point.copy()
        for column, key in enumerate(wide):
            tried = 1 + column + len(wide) * np.arange(len(leaps))
            best[key] = points[tried[losses[tried].argmin()], key]
        return best

    def size(self, errors: Floats) -> float:
        """Return the mean logarithm of the usual errors."""
        return float(np.log(self.scales(errors)).mean())

    def size_at(self, point: Floats, gains: Gains) -> float:
        return self.size(self.errors(point[None], gains)[0])

    def share_of_persistence(self, errors: Floats) -> float:
        """Return the usual error over that of "no change", on the days that are fitted."""
        now = self._predictor.history.readings[self._starts, None]
        persistence = np.nan_to_num(now - self._measured)
        persistence = np.where(self._predictor.is_meter, persistence.cumsum(axis=1), persistence)
        return float(np.exp(self.size(errors) - self.size(persistence)))

    def other_starts(self, gains: Gains, free: Flags) -> Floats:
        """Return the best of some points that are strewn evenly over the prior."""
        offsets = 2 * qmc.Halton(len(free), scramble=False).random(_STREWN + 1)[1:] - 1
        points = self._centre + _STREWN_SPREADS * self._spreads * free * offsets
        points = np.clip(points, self._lowest, self._highest)
        sizes = [self.size(each) for each in self.errors(points, gains)]
        return points[np.argsort(sizes)[:_RESTARTS]]

    def descend(
        self, point: Floats, gains: Gains, free: Flags, on_round: Callable[[float], None]
    ) -> Floats:
        """Levenberg and Marquardt's method, with the errors' scales taken anew after each step."""
        prior = self._spreads**-2.0
        at, damping = self.slopes(point, gains, free), 0.01
        for number in range(_MOST_ROUNDS):
            curvature, gradient = (part.sum(axis=0) for part in self._normal(at))
            curvature += np.diag(prior)
            gradient += prior * (point - self._centre)
            is_held = np.where(gradient > 0, point <= self._lowest, point >= self._highest)
            moving = free & ~is_held
            curvature, step = curvature[np.ix_(moving, moving)], np.zeros(len(point))
            damped = curvature + damping * np.diag(np.diag(curvature))
            step[moving] = -np.linalg.solve(damped, gradient[moving])
            if -step @ gradient < _LEAST_GAIN:
                break
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
            tried = np.clip(point + step, self._lowest, self._highest)
            there, scales = self.slopes(tried, gains, free), self.scales(at.errors)
            if self.loss(tried, there.errors, scales) < self.loss(point, at.errors, scales):
                point, at, damping = tried, there, damping / 10
            else:
                damping = max(10 * damping, 0.1)
                if damping > _MOST_DAMPING:  # the slopes show only a thermostat's jitter
                    break
            on_round((number + 1) / _MOST_ROUNDS)
        return point

    def covariance(self, point: Floats, at: Slopes) -> tuple[Floats, Floats]:
        """Return that of the logarithms, and what it would gain if the log counted as one reading.

        `at` has the slopes of the values that were held, too.
        The errors of a real house last for days, and the model lacks some of its physics. So to the
        posterior come the scatter between fits that leave out some days, and how far the values
        would move if none were held, at its start or at the end of its range.
        """
        curvatures, gradients = self._normal(at)
        prior = np.diag(self._spreads**-2.0)
        curvature = curvatures.sum(axis=0) + prior
        gradient = gradients.sum(axis=0) + prior @ (point - self._centre)
        posterior = np.linalg.inv(curvature)
        freed = posterior @ gradient
        scatters = []
        for length_h in _BLOCKS_H:
            count = len(blocks := self._blocks(length_h))
            without = [
                (curvature - curvatures[b].sum(0), gradient - gradients[b].sum(0)) for b in blocks
            ]
            moves = np.array([np.linalg.solve(*normal) for normal in without])
            moves -= moves.mean(axis=0)
            scatters.append(moves.T @ moves * (count - 1) / count)
        covariance = posterior + np.mean(scatters, axis=0) + np.outer(freed, freed)
        readings = (self._weights * self._is_read).sum()
        as_one = np.linalg.inv(curvatures.sum(axis=0) / max(readings, 1) + prior)
        least = np.hypot(_LEAST_SPREAD, _MADE_UP_SHARE * (point - self._centre))
        return covariance + np.diag(least**2), as_one - posterior


def _simplest_good(sizes: list[float]) -> int:
    """Return the best place, where each further one must be worth its step."""
    return int(np.argmin(sizes + _WORTH_A_STEP * np.arange(len(sizes))))
