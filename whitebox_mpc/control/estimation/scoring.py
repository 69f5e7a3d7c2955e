"""How well a model predicts days that it has not seen, against lead time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from whitebox_mpc.control.estimation.prediction import Predictor
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.units import Floats


def errors_ahead(
    predictor: Predictor, parameters: NDArray[Any], settings: Estimator, first_hour: int
) -> Floats:
    """Return them by start, lead and sensor, for a start in each hour from `first_hour` on."""
    starts = np.arange(first_hour, predictor.history.hours)
    states = predictor.follow(parameters, predictor.gains(parameters, settings)).states
    errors = predictor.ahead(parameters, states[starts], starts)[0] - predictor.history.ahead(
        starts
    )
    # Only where "no change" has an error too, so that both meet the same hours.
    return np.where(np.isnan(persistence_errors(predictor, first_hour)), np.nan, errors)


def persistence_errors(predictor: Predictor, first_hour: int) -> Floats:
    history = predictor.history
    starts = np.arange(first_hour, history.hours)
    return history.readings[starts, None] - history.ahead(starts)


def rms(errors: Floats) -> Floats:
    """Return it over the starts; NaN where there is none."""
    counts = np.isfinite(errors).sum(axis=0)
    return np.sqrt(np.nansum(errors**2, axis=0) / np.where(counts, counts, np.nan))
