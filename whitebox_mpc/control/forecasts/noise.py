"""Seeded noise for a whole year, so that forecasts of the same hour agree with each other."""

from dataclasses import dataclass

import numpy as np

from whitebox_mpc.control.forecasts.year import Year
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import DAY_S, HOUR_S, Floats, Ints

#: They keep these random numbers apart from each other, and from the searches' and the sensors'.
_STREAM, _NOISY_STREAM = 2**32 + 16, 2**32
#: The members' spread is evened out over so many hours.
_EVEN_H = 49
_ADDITIVE = ("temperature", "sky")


@dataclass(frozen=True)
class Persistence:
    """An autocorrelation, as the sum of a fast part and a slow one."""

    fast_h: float
    slow_share: float = 0.0
    slow_h: float = 1.0
    #: Above 1, the fast part is smoother than a first-order lag.
    shape: float = 1.0

    def __call__(self, lag_h: Floats) -> Floats:
        fast = np.exp(-((lag_h / self.fast_h) ** self.shape))
        return (1 - self.slow_share) * fast + self.slow_share * np.exp(-lag_h / self.slow_h)


class ColouredNoise:
    """Series of unit variance. Those of another `name` or seed are independent."""

    def __init__(self, year: Year, persistence: Persistence, seed: int, name: str) -> None:
        self.persistence = persistence
        self._year, self._key = year, [seed, _STREAM, *name.encode()]
        self._paired: dict[int, Floats] = {}

    def hourly(self, count: int) -> Floats:
        """Return a column for each series. They are filtered by frequency, so the year joins up."""
        hours = self._year.rows // self._year.hour
        lags_h = np.minimum(np.arange(hours), hours - np.arange(hours)).astype(float)
        gain = np.sqrt(np.maximum(np.fft.rfft(self.persistence(lags_h)).real, 0))
        white = np.random.default_rng(self._key).standard_normal((count, hours))
        return np.fft.irfft(np.fft.rfft(white) * gain, hours).T

    def paired(self, count: int, rows: Ints) -> Floats:
        """Return members by rows: opposite pairs, after a member of zeros if `count` is odd."""
        if count not in self._paired:
            self._paired[count] = self._pair(count)
        return self._paired[count].take(rows, axis=1, mode="wrap")

    def _pair(self, count: int) -> Floats:
        from scipy.ndimage import uniform_filter1d  # slow to import

        members = np.zeros((count, self._year.rows))
        if pairs := count // 2:
            drawn = self.hourly(pairs)
            # So few draws would otherwise coincide on some days, and lie far out on others.
            variance = 2 * np.sum(drawn**2, axis=1) / count
            drawn /= np.sqrt(uniform_filter1d(variance, _EVEN_H, mode="wrap"))[:, None]
            members[count % 2 :: 2] = self._year.rows_of(drawn).T
            members[count % 2 + 1 :: 2] = -members[count % 2 :: 2]
        return members


def lognormal(spread: Floats | float, scores: Floats) -> Floats:
    """Return positive factors for members by rows, with a mean of 1 in each row."""
    factors = np.exp(spread * scores)
    return factors / factors.mean(axis=0)


class NoisyForecast:
    """The truth with an assumed error that vanishes as the lead does."""

    def __init__(self, scenario: Scenario, system: System, year: Year) -> None:
        self._year, self._settings = year, scenario.control.noise
        self._interval_s = system.boundary.interval_s
        self._errors = self._draw_errors(scenario.seed, tuple(system.uncertain))
        persistence = Persistence(self._settings.correlation_h)
        self._noise = {q: ColouredNoise(year, persistence, scenario.seed, q) for q in year.columns}

    def forecast(self, quantity: str, now: int, rows: int) -> Floats:
        """Each moment has one error, which shrinks as it comes nearer, so that forecasts agree."""
        at, spread = now + np.arange(rows), self._spread(quantity, rows)
        truth = self._year.at(quantity, at)
        error = spread * self._errors[quantity].take(at, mode="wrap")
        if quantity in _ADDITIVE:
            return truth + error[:, None]
        return truth * np.exp(error - spread**2 / 2)[:, None]  # never negative, right on average

    def members(self, quantity: str, forecast: Floats, now: int, count: int) -> Floats:
        rows = len(forecast)
        draws = self._noise[quantity].paired(count, now + np.arange(rows))
        if quantity in _ADDITIVE:
            return forecast + (self._spread(quantity, rows) * draws)[..., None]
        return forecast * lognormal(self._spread(quantity, rows), draws)[..., None]

    def _spread(self, quantity: str, rows: int) -> Floats:
        settings = self._settings
        at_one_day = dict.fromkeys(_ADDITIVE, settings.temperature_k) | {"sun": settings.sun}
        lead_days = (np.arange(rows) + 1) * self._interval_s / DAY_S
        return at_one_day.get(quantity, settings.loads) * np.sqrt(lead_days)

    def _draw_errors(self, seed: int, quantities: tuple[str, ...]) -> dict[str, Floats]:
        """Return, for each quantity, a year of autocorrelated noise of unit variance."""
        rows, rng = self._year.rows, np.random.default_rng([seed, _NOISY_STREAM])
        kept = np.exp(-self._interval_s / (self._settings.correlation_h * HOUR_S))
        # A first-order lag, applied by frequency so that the year joins up with itself.
        lag = np.sqrt(1 - kept**2) / (1 - kept * np.exp(-2j * np.pi * np.fft.rfftfreq(rows)))
        return {
            quantity: np.fft.irfft(np.fft.rfft(rng.standard_normal(rows)) * lag, rows)
            for quantity in quantities
        }
