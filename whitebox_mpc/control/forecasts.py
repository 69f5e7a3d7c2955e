"""What the planner expects of the coming hours, as opposed to what will happen."""

import numpy as np

from whitebox_mpc.control.learned import LOOK_BACK_DAYS, LoadModel
from whitebox_mpc.plant.protocol import Boundary
from whitebox_mpc.plant.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, DAY_S, HOUR_S, Floats, Ints

_HISTORY_DAYS = 3
#: Share of the present deviation from history that the temperature is expected to keep.
_PERSISTENCE = 0.25
#: Keeps the noise's random numbers apart from those of the searches.
_NOISE_STREAM = 2**32
_WEATHER = ("temperature", "sky", "sun")
#: The year repeats, so the past that is learned from must end well short of a year ago.
_MOST_TRAINING_DAYS, _LEAST_TRAINING_DAYS, _RETRAINING_DAYS = 270, 21, 14
#: Loads are learned from the air and from the first of these that the system has.
_SUNSHINE = ("roof_sun_w_m2", "ghi_w_m2")


class Forecaster:
    """Schedules, tariffs and slow seasonal series are taken as known; `system.uncertain` is not."""

    def __init__(self, scenario: Scenario, system: System) -> None:
        self._system = system
        self._kind = scenario.control.forecast
        self._noise = scenario.control.noise
        self._errors = self._draw_errors(scenario.seed) if self._kind == "noisy" else {}
        # What lies before is the year's own end, or a short file's later days over again.
        simulation, metered = (
            scenario.simulation,
            scenario.household.file or scenario.hot_water.file,
        )
        self._first_known_day = simulation.day_of_year(simulation.start) if metered else 0
        self._models: dict[str, tuple[int, LoadModel]] = {}

    def expected(self, block: int, blocks: int) -> Boundary:
        """Return the forecast that is issued at the start of `block`."""
        truth = self._system.boundary
        if self._kind == "perfect":
            return truth.window(block, blocks)
        # The local controllers look up to a day beyond the end.
        forecast = truth.window(block, blocks + BLOCKS_PER_DAY)
        first_row = block * (BLOCK_S // truth.interval_s)
        leads = np.arange(len(forecast.values))
        for quantity, names in self._system.uncertain.items():
            for name in names:
                if self._kind == "noisy":
                    forecast[name][:] = self._blurred(quantity, forecast[name], first_row, leads)
                else:
                    forecast[name][:] = self._from_history(quantity, truth[name], first_row, leads)
        if self._kind == "learned":
            uncertain = self._system.uncertain
            for name in (n for load in uncertain if load not in _WEATHER for n in uncertain[load]):
                forecast[name][:] = self._learned(name, forecast[name], first_row)
        self._system.fill_outlook(forecast)
        return forecast.window(0, blocks)

    def _from_history(self, quantity: str, series: Floats, now: int, leads: Ints) -> Floats:
        """Return the mean at the same time on the last three days that are already past."""
        day = DAY_S // self._system.boundary.interval_s

        def usual(rows: Ints) -> Floats:
            earlier = [
                series.take(rows - day * ago, mode="wrap") for ago in range(1, _HISTORY_DAYS + 1)
            ]
            return np.mean(earlier, axis=0)

        forecast = usual(now + leads % day)
        if quantity == "temperature":
            latest = np.array([now - 1])
            forecast += _PERSISTENCE * (series.take(latest, mode="wrap") - usual(latest))
        return forecast

    def _learned(self, name: str, usual: Floats, now: int) -> Floats:
        """Where it looks back less than the lead, the model reads the `usual` load instead."""
        truth = self._system.boundary
        day = DAY_S // truth.interval_s
        series, today = truth[name], now // day
        known_days = today - self._first_known_day - _LEAST_TRAINING_DAYS
        if known_days < 0:
            return usual
        trained_on = today - known_days % _RETRAINING_DAYS
        trained_from = max(trained_on - _MOST_TRAINING_DAYS, self._first_known_day)
        if self._models.get(name, (None,))[0] != trained_on:
            rows = np.arange(trained_from * day, trained_on * day)
            model = LoadModel(series.take(rows, mode="wrap"), self._known_weather(rows, now), day)
            self._models[name] = trained_on, model
        first_day = today - LOOK_BACK_DAYS
        rows = np.arange(first_day * day, now + len(usual))
        past = series.take(rows[rows < now], mode="wrap")
        return self._models[name][1].predict(
            np.concatenate((past, usual)),
            self._known_weather(rows, now),
            first=len(past),
            days_on=first_day - trained_from,
        )

    def _known_weather(self, rows: Ints, now: int) -> Floats:
        """Return the weather of a day before each row, or of the last day that is past.

        A model that learned from the true weather would trust a forecast too much.
        """
        truth = self._system.boundary
        day = DAY_S // truth.interval_s
        known = np.maximum(np.where(rows < now, rows, now + (rows - now) % day) - day, rows[0])
        sun = next(name for name in _SUNSHINE if name in truth.names)
        return np.column_stack([truth[name].take(known, mode="wrap") for name in ("air_c", sun)])

    def _blurred(self, quantity: str, truth: Floats, now: int, leads: Ints) -> Floats:
        """Each moment has one error, which shrinks as it comes nearer, so that forecasts agree."""
        lead_days = (leads + 1) * self._system.boundary.interval_s / DAY_S
        noise = self._noise
        at_one_day = {
            "temperature": noise.temperature_k,
            "sky": noise.temperature_k,
            "sun": noise.sun,
        }
        spread = at_one_day.get(quantity, noise.loads) * np.sqrt(lead_days)
        error = spread * self._errors[quantity].take(now + leads, mode="wrap")
        if quantity in ("temperature", "sky"):
            return truth + error
        return truth * np.exp(error - spread**2 / 2)  # never negative, and right on average

    def _draw_errors(self, seed: int) -> dict[str, Floats]:
        """Return, for each quantity, a year of autocorrelated noise of unit variance."""
        boundary, rng = self._system.boundary, np.random.default_rng([seed, _NOISE_STREAM])
        kept = np.exp(-boundary.interval_s / (self._noise.correlation_h * HOUR_S))
        rows = len(boundary.values)
        # A first-order lag, applied by frequency so that the year joins up with itself.
        lag = np.sqrt(1 - kept**2) / (1 - kept * np.exp(-2j * np.pi * np.fft.rfftfreq(rows)))
        errors = {}
        for quantity in self._system.uncertain:
            errors[quantity] = np.fft.irfft(np.fft.rfft(rng.standard_normal(rows)) * lag, rows)
        return errors
