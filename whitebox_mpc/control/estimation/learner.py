"""Which fits to a log are tried, in which order, and what has been learned in the end."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace

import numpy as np

from whitebox_mpc.control.estimation.choice import candidates, second_guesses
from whitebox_mpc.control.estimation.coordinates import Coordinates
from whitebox_mpc.control.estimation.fitting import AIR_DRIFTS_K, DRIFTS_K, Fit, Prior
from whitebox_mpc.control.estimation.history import History
from whitebox_mpc.control.estimation.learnable import WIDEST_FACTOR, Learnable
from whitebox_mpc.control.estimation.other_gains import SHAPES, OtherGains
from whitebox_mpc.control.estimation.prediction import Predictor
from whitebox_mpc.control.estimation.sensors import Sensors
from whitebox_mpc.errors import InputError
from whitebox_mpc.plant.engine.compiled import CompiledPlant
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.units import Flags, Floats

#: A fit that is not trusted is repeated with spreads so much wider, and must be so much better.
_LOOSER, _WORTH_LOOSENING = 2.0, 0.05
#: Between these shares of persistence's error, a fit goes from trusted to worth a single reading.
_TRUSTED_SHARE, _WORTHLESS_SHARE = 0.5, 1.0
#: A fit with more than this share of persistence's error starts again elsewhere.
_POOR_SHARE = 0.9
#: By default a value is learned if the log tells at least this share of what the prior does.
_LEAST_INFORMATION = 0.05
_MOST_LEARNED = 30
#: A value that is chosen by default stays within so many spreads of its start. Further out, it
#: only makes up for something that the model lacks, which is left to the looser fit.
_WIDEST_SPREADS = 3.0


@dataclass(frozen=True)
class Learned:
    logarithms: Floats
    #: Of a fit that predicts well, and what one adds that is no better than persistence.
    trusted: Floats
    doubt: Floats
    #: Its error over that of persistence.
    share: float
    #: `Fit.size_on_other_days`, without the other gains.
    size: float
    prior: Prior
    #: Which of the learner's keys were learned. The others only widen the spreads.
    free: Flags
    #: With the drift that was learned.
    settings: Estimator
    #: The W/m² of each of the other gains' `SHAPES`.
    other_w_m2: Floats

    @property
    def covariance(self) -> Floats:
        """A model that predicts badly lacks something, and all its days err alike."""
        weight = np.interp(self.share, (_TRUSTED_SHARE, _WORTHLESS_SHARE), (0, 1)) ** 2
        return self.trusted + weight * self.doubt

    @property
    def other_gains_w_m2(self) -> Floats:
        return SHAPES @ self.other_w_m2

    def towards(self, start: Floats, kept: float) -> "Learned":
        """Return it with only a share of the way from `start`. The rest widens the spreads."""
        back = (1 - kept) * (start - self.logarithms)
        return replace(
            self,
            logarithms=self.logarithms + back if kept else start,
            trusted=self.trusted + np.outer(back, back),
            other_w_m2=kept * self.other_w_m2,
        )


class Learner:
    """`scenario` has its envelope fitted already. The `held` keys are known otherwise."""

    def __init__(self, scenario: Scenario, plant: CompiledPlant, held: Container[str] = ()) -> None:
        settings = scenario.estimator
        offered = {key: spread for key, spread in candidates(scenario).items() if key not in held}
        spreads = dict.fromkeys(settings.learn, settings.spread) | offered
        if not spreads:
            raise InputError("There is nothing to calibrate. Name some keys in estimator.learn.")
        keys, usual = list(spreads), np.array(list(spreads.values()))
        is_named, guesses = np.isin(keys, settings.learn), second_guesses(scenario)
        reach = np.maximum(_WIDEST_SPREADS * usual, np.log(WIDEST_FACTOR) * is_named)
        moves = np.log([guesses.get(key, 1) for key in keys])
        widest = np.exp(_LOOSER * reach + np.abs(moves))
        self.learnable = learnable = Learnable(scenario, plant, keys, widest, settings.learn)
        start, ends = learnable.start, (learnable.lowest, learnable.highest)
        near = (np.clip(start + side * reach, *ends) for side in (-1, 1))
        self._as_described = Prior(start, usual, *near)
        self._loose = Prior(np.clip(start + moves, *ends), _LOOSER * usual, *ends)
        self.sensors = Sensors(plant, settings.sensors)
        self.coordinates = Coordinates(plant, settings.profile_points, knows_switches=True)
        self.other_gains = OtherGains(scenario)
        self._plant, self._settings = plant, settings

    def predictor(self, history: History, learned: Learned | None = None) -> Predictor:
        if learned and learned.other_w_m2.any():
            met = self.other_gains.added(history.boundary, learned.other_gains_w_m2)
            history = replace(history, boundary=met)
        return Predictor(self._plant, self.sensors, self.coordinates, history)

    def learn(
        self, history: History, on_round: Callable[[float], None], earlier: Learned | None = None
    ) -> Learned:
        """An `earlier` outcome, on a part of the same log, is where the search starts."""
        if earlier:
            return self._learn(history, earlier.prior, on_round, earlier)
        found = self._learn(history, self._as_described, lambda share: on_round(0.6 * share))
        if found.share <= _TRUSTED_SHARE or self._settings.learn or not self.other_gains.can_show:
            return found
        loose = self._learn(history, self._loose, lambda share: on_round(0.6 + 0.4 * share))
        return loose if loose.size < found.size - _WORTH_LOOSENING else found

    def _learn(
        self,
        history: History,
        prior: Prior,
        on_round: Callable[[float], None],
        earlier: Learned | None = None,
    ) -> Learned:
        settings, learnable = earlier.settings if earlier else self._settings, self.learnable
        is_loose = prior is self._loose
        # Where heat is dictated and only rooms are read, no thermostat of the model shows.
        in_tanks = any(map(self.sensors.is_in_a_tank, self.sensors.names))
        is_smooth = bool(settings.inputs) and not (in_tanks or self.sensors.meters)
        fit = Fit(
            self.predictor(history), learnable, self.sensors, self.other_gains, prior, is_smooth
        )
        every = np.ones(len(learnable.keys), bool)
        point = earlier.logarithms if earlier else prior.centre
        learns_drift = settings.mass_drift_k is None and settings.air_drift_k is None
        if learns_drift:
            air_k = AIR_DRIFTS_K[-1] if is_loose else None
            settings = with_values(settings, {"mass_drift_k": DRIFTS_K[0], "air_drift_k": air_k})
        gains = fit.gains(point, settings)
        # Far from the truth, the slopes cannot tell yet which values show in the log.
        free = np.isin(learnable.keys, settings.learn) if settings.learn else every
        if not earlier:
            point = point if is_loose else fit.best_valley(point, gains, free)
            point = fit.descend(point, gains, free, lambda share: on_round(share / 2))
            share = fit.share_of_persistence(fit.errors(point[None], gains)[0])
            if is_smooth and share > _POOR_SHARE and not is_loose:
                starts = fit.other_starts(gains, free)
                found = [fit.descend(one, gains, free, lambda _: on_round(0.5)) for one in starts]
                point = min(point, *found, key=lambda each: fit.size_at(each, gains))
            settings = fit.best_drift(point, settings) if learns_drift else settings
            gains = fit.gains(point, settings)
        if not settings.learn:
            information = fit.information(fit.slopes(point, gains, every))
            free = information >= max(_LEAST_INFORMATION, np.sort(information)[-_MOST_LEARNED:][0])
            free |= prior.centre != learnable.start
            point = np.where(free, point, learnable.start)
        point = fit.descend(point, gains, free, lambda share: on_round((1 + share) / 2))
        at = fit.slopes(point, gains, every)
        other_w_m2, errors = np.zeros(SHAPES.shape[1]), at.errors
        if self.other_gains.can_show and not settings.learn:
            other_w_m2, errors = fit.other_gains(point, gains, errors)
        trusted, doubt = fit.covariance(point, at)
        return Learned(
            logarithms=point,
            trusted=trusted,
            doubt=doubt,
            share=fit.share_of_persistence(errors),
            size=fit.size_on_other_days(at, prior.spreads, point - prior.centre),
            prior=prior,
            free=free,
            settings=settings,
            other_w_m2=other_w_m2,
        )
