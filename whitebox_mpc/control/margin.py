"""A comfort margin from the model's own errors, which spends the discomfort that is allowed.

The loop keeps an account: the allowance so far, less the discomfort that the rooms have had. Each
plan narrows the comfort band until it expects to spend that credit within the next days.
"""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from whitebox_mpc.plant.engine.protocol import Boundary
from whitebox_mpc.plant.engine.system import RoomBand, System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.control import OWN
from whitebox_mpc.units import BLOCKS_PER_DAY, HOUR_S, Floats

#: How the name of each zone's input ends.
MARGIN = "comfort_margin_k"
#: A credit is spent over so many hours at the band's limit, or else over two plans (calibrated).
_SPENT_IN_H = 6.0
#: Without credit, the margin is so many standard errors. Each K h of debt adds to it, up to a most.
_MOST_SIGMAS, _K_PER_DEBT, _MOST_FOR_DEBT_K = 2.0, 0.25, 0.5
#: A later plan can mend an error that is further ahead than this beyond it (calibrated).
_REACTION_H = 3.0
#: Of the own controller's discomfort. The rest is for later surprises (calibrated).
_AIMED_SHARE = 0.75
#: A stated allowance keeps for so long, so that a summer's is not spent in autumn.
_KEPT_DAYS = 14
_LEAST_ERROR_K = 0.01
#: Margins in standard errors, and the mean by which a normal error exceeds each.
_SIGMAS = np.linspace(_MOST_SIGMAS, -4, 121)
_EXCESS = np.array([NormalDist().pdf(x) - x * NormalDist().cdf(-x) for x in _SIGMAS])


class ComfortAccount:
    def __init__(self, scenario: Scenario, model: System) -> None:
        self._model, self._tolerance_k = model, scenario.rooms.tolerance_k
        self._errors_k = np.maximum(scenario.estimator.room_errors_k, _LEAST_ERROR_K)
        self._longest_lead_h = scenario.control.replan_h + _REACTION_H
        self._spent_in_h = max(_SPENT_IN_H, 2 * scenario.control.replan_h)
        self._stated_kh_d = scenario.control.discomfort_kh_d
        #: For each block of the year.
        self._allowed_kh = np.full(model.boundary.blocks, (self._stated_kh_d or 0) / BLOCKS_PER_DAY)

    @classmethod
    def of(cls, scenario: Scenario, model: System) -> "ComfortAccount | None":
        control = scenario.control
        is_limited = control.keep_comfort and control.protocol == "fair"
        has_inputs = any(name.endswith(MARGIN) for name in model.boundary.names)
        is_estimated = scenario.estimator.sensors and scenario.estimator.room_errors_k
        is_wanted = is_estimated and control.strategy in ("mpc", OWN)
        return cls(scenario, model) if is_limited and has_inputs and is_wanted else None

    def match(self, first_block: int, discomfort_kh: Floats) -> None:
        """Unless an allowance is stated, let it be the own controller's discomfort, by blocks."""
        if self._stated_kh_d is None:
            blocks = (first_block + np.arange(discomfort_kh.size)) % self._allowed_kh.size
            self._allowed_kh[blocks] = _AIMED_SHARE * discomfort_kh

    def estimated_kh(self, met: Boundary, states: Floats) -> float:
        """Return the discomfort of a stretch, by the estimates at both its ends."""
        return float(self._discomfort_k(met, states).sum() * met.interval_s / HOUR_S)

    def _discomfort_k(self, met: Boundary, states: Floats) -> Floats:
        """Return that of each interval. The states are evenly spread from end to end."""
        readings, rows = self._model.plant.readings(states), len(met.values)
        bands, middles = self._model.instruments.bands, np.arange(rows) + 0.5
        edges = np.linspace(0, rows, len(states))
        rooms_c = {room: np.interp(middles, edges, readings[room]) for room in bands}
        return discomfort_k(rooms_c, bands, self._tolerance_k, met)

    def booked_kh(self, credit_kh: float, blocks: range, spent_kh: float) -> float:
        """Return the credit after these blocks of the year."""
        credit_kh += self._allowed_kh.take(blocks, mode="wrap").sum() - spent_kh
        most_kh = np.inf if self._stated_kh_d is None else _KEPT_DAYS * self._stated_kh_d
        return float(min(credit_kh, most_kh))

    def margins_k(self, credit_kh: float, horizon: Boundary, usual_states: Floats) -> Floats:
        """Return one for each interval. With much credit they are negative, and widen the band."""
        leads_h = (np.arange(len(horizon.values)) + 1) * horizon.interval_s / HOUR_S
        known_h = np.arange(self._errors_k.size + 1)
        errors_k = np.interp(
            np.minimum(leads_h, self._longest_lead_h), known_h, [_LEAST_ERROR_K, *self._errors_k]
        )
        excess = max(credit_kh, 0) / self._spent_in_h / errors_k
        sigmas = np.where(excess < _EXCESS[-1], np.interp(excess, _EXCESS, _SIGMAS), -excess)
        margins_k = sigmas * errors_k + np.clip(-credit_kh * _K_PER_DEBT, 0, _MOST_FOR_DEBT_K)
        if self._stated_kh_d is not None or credit_kh < 0:
            return margins_k
        # Where the own controller will fall short, as on the coldest morning, so may a plan.
        short_k = self._discomfort_k(horizon, usual_states)
        return np.where(short_k > 0, np.minimum(margins_k, -short_k), margins_k)


def discomfort_k(
    rooms_c: Mapping[str, Floats], bands: Mapping[str, RoomBand], tolerance_k: float, met: Boundary
) -> Floats:
    """Return how far the rooms are beyond their bands in each interval, as their mean."""
    beyond_k = []
    for room, room_c in rooms_c.items():
        heat_c, cool_c = (met[name] for name in bands[room].inputs)
        beyond_k.append(np.maximum(heat_c - room_c, (room_c - cool_c) * bands[room].is_cooled))
    return np.maximum(np.array(beyond_k) - tolerance_k, 0).mean(axis=0)


def narrowed(forecast: Boundary, margins_k: Floats) -> Boundary:
    values = forecast.values.copy()
    values[:, [name.endswith(MARGIN) for name in forecast.names]] = margins_k[:, None]
    return Boundary(forecast.names, values, forecast.interval_s)
