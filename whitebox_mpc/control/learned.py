"""A load forecast that is learned from the past: gradient-boosted trees, by scikit-learn."""

import numpy as np

from whitebox_mpc.control.threads import one_thread
from whitebox_mpc.errors import InputError
from whitebox_mpc.units import Floats, Ints

_WEEK_DAYS = 7
#: The days of load that a forecast looks back on.
LOOK_BACK_DAYS = _WEEK_DAYS + 1
_MOST_SAMPLES = 12_000


class LoadModel:
    """Series are in even intervals, `day` of them a day, and run from a midnight.

    `weather` has one column for each series, such as temperature and sun.
    """

    def __init__(self, load: Floats, weather: Floats, day: int) -> None:
        try:
            from sklearn.ensemble import HistGradientBoostingRegressor
        except ImportError:
            raise InputError(
                "control.forecast = 'learned' needs scikit-learn. Install the extra 'learn'."
            ) from None
        self._day = day
        rows = np.arange(LOOK_BACK_DAYS * day, len(load))
        rows = np.random.default_rng(0).permutation(rows)[:_MOST_SAMPLES]
        self._trees = HistGradientBoostingRegressor(
            max_iter=50, max_leaf_nodes=15, min_samples_leaf=40, early_stopping=False
        )
        with one_thread("openmp"):
            self._trees.fit(self._features(load, weather, rows, 0), load[rows])

    def predict(self, load: Floats, weather: Floats, first: int, days_on: int) -> Floats:
        """Return the load from row `first` on. It reads no load of the day before a row.

        These series start so many days after those that the model learned from.
        """
        features = self._features(load, weather, np.arange(first, len(load)), days_on)
        with one_thread("openmp"):
            return np.maximum(self._trees.predict(features), 0)

    def _features(self, load: Floats, weather: Floats, rows: Ints, days_on: int) -> Floats:
        day = self._day
        running = np.vstack((np.zeros(weather.shape[1] + 1), np.c_[load, weather].cumsum(axis=0)))

        def mean_before(ends: Ints, length: int) -> Floats:
            return (running[ends + 1] - running[ends + 1 - length]) / length

        earlier = load[rows[:, None] - day * np.arange(1, _WEEK_DAYS + 1)]
        return np.column_stack(
            (
                rows % day,
                (rows // day + days_on) % _WEEK_DAYS,
                weather[rows],
                mean_before(rows, day)[:, 1:],
                earlier[:, [0, -1]],
                earlier.mean(axis=1),
                mean_before(rows - day, day)[:, 0],
            )
        )
