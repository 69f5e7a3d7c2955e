"""The forecast of each kind, and the members of an ensemble around it."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from whitebox_mpc.control.forecasts.learned import LearnedLoads
from whitebox_mpc.control.forecasts.noise import (
    ColouredNoise,
    NoisyForecast,
    Persistence,
    lognormal,
)
from whitebox_mpc.control.forecasts.past import PastLoads, PastWeather, history
from whitebox_mpc.control.forecasts.weather import WeatherService
from whitebox_mpc.control.forecasts.year import WEATHER, Year
from whitebox_mpc.control.times import clock_time
from whitebox_mpc.deferred import pd
from whitebox_mpc.inputs.loads import drawn_uses
from whitebox_mpc.plant.engine.protocol import Boundary
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, BLOCKS_PER_HOUR, DAY_S, Floats

#: The error of a load that is forecast elsewhere (assumed): of its logarithm, and how it persists.
_GIVEN_LOAD_SPREAD, _GIVEN_LOAD_PERSISTENCE = 0.5, Persistence(3.0)
#: Sun series that are part of another.
_PART_OF = {"dhi_w_m2": "ghi_w_m2", "pv_ac_w": "pv_dc_w"}
#: Of the last published days in the guess for a later one, from the latest back (assumed).
_PRICE_WEIGHTS = np.array([0.5, *[0.5 / 6] * 6])


class Forecaster:
    """Schedules, fixed tariffs and seasonal series are taken as known; `system.uncertain` is not.

    What it returns depends on the scenario, its seed and the block, and not on earlier calls.
    """

    def __init__(self, scenario: Scenario, system: System) -> None:
        self._scenario, self._system, self._kind = scenario, system, scenario.control.forecast
        self._year = year = Year(system)
        # What lies before is the year's own end, or a short file's later days over again.
        simulation = scenario.simulation
        metered = scenario.household.file or scenario.hot_water.file
        first_known_day = simulation.day_of_year(simulation.start) if metered else 0
        self._loads = PastLoads(year, first_known_day)
        self._learned = LearnedLoads(system.boundary, first_known_day)
        self._service = WeatherService(year, scenario.seed)
        self._past_weather = PastWeather(year, scenario.seed)
        self._given_loads = {
            load: ColouredNoise(year, _GIVEN_LOAD_PERSISTENCE, scenario.seed, load)
            for load in year.loads
        }
        self._drawn = drawn_uses(scenario)
        self._issued = lru_cache(1)(self._issue)

    def expected(self, block: int, blocks: int) -> Boundary:
        """Return the forecast that is issued at the start of `block`."""
        if self._kind == "perfect":
            return self._system.boundary.window(block, blocks)
        return self._issued(block, blocks).window(0, blocks)

    def members(self, block: int, blocks: int, count: int) -> list[Boundary]:
        """Return equally likely futures, given the forecast and what was seen before `block`.

        A single one is the best estimate. All have the preview of `expected`.
        """
        if self._kind == "perfect":
            return [self.expected(block, blocks)]
        # Loads are scaled over a whole day, so that a shorter member is the start of a longer one.
        issued = self._issued(block, blocks).part(slice(0, max(blocks, BLOCKS_PER_DAY)))
        values, now = np.tile(issued.values, (count, 1, 1)), self._row(block)
        for quantity, columns in self._year.columns.items():
            values[..., columns] = self._members(quantity, issued.values[:, columns], now, count)
        return [_consistent(replace(issued, values=one[: self._row(blocks)])) for one in values]

    def around(self, expected: Boundary, block: int, count: int) -> list[Boundary]:
        """Return equally likely futures around a forecast from elsewhere. A single one is itself.

        Of the scenario's own year, only the climate is used: the clear sky, and how clouds vary.
        """
        if count == 1:
            return [expected]
        values, now = np.tile(expected.values, (count, 1, 1)), self._row(block)
        for quantity, columns in self._year.columns.items():
            given = expected.values[:, columns]
            if quantity in WEATHER:
                values[..., columns] = self._service.around(quantity, given, now, count)
            else:
                draws = self._given_loads[quantity].paired(count, now + np.arange(len(given)))
                values[..., columns] = given * lognormal(_GIVEN_LOAD_SPREAD, draws)[..., None]
        return [_consistent(replace(expected, values=one)) for one in values]

    def _row(self, block: int) -> int:
        return block * self._year.hour // BLOCKS_PER_HOUR

    @cached_property
    def _noisy(self) -> NoisyForecast:
        return NoisyForecast(self._scenario, self._system, self._year)

    def _issue(self, block: int, blocks: int) -> Boundary:
        """Return the forecast with a day more, since the local controllers look that far."""
        forecast = self._system.boundary.window(block, blocks + BLOCKS_PER_DAY)
        now, rows = self._row(block), len(forecast.values)
        for quantity, columns in self._year.columns.items():
            forecast.values[:, columns] = self._forecast(quantity, now, rows)
        _hide_unpublished(self._scenario, self._system, forecast, block)
        self._system.fill_preview(_consistent(forecast))
        return forecast

    def _kind_for(self, quantity: str) -> str:
        """The truth with noise would give away when random occupants will do what."""
        return "realistic" if self._kind == "noisy" and quantity in self._drawn else self._kind

    def _forecast(self, quantity: str, now: int, rows: int) -> Floats:
        if (kind := self._kind_for(quantity)) == "noisy":
            return self._noisy.forecast(quantity, now, rows)
        if kind == "realistic":
            source = self._service if quantity in WEATHER else self._loads
            return source.forecast(quantity, now, rows)
        usual = history(self._year, quantity, now, rows)
        if self._kind == "history" or quantity in WEATHER:
            return usual
        series = zip(self._system.uncertain[quantity], usual.T, strict=True)
        return np.column_stack([self._learned.forecast(name, one, now) for name, one in series])

    def _members(self, quantity: str, forecast: Floats, now: int, count: int) -> Floats:
        if self._kind_for(quantity) == "noisy":
            return self._noisy.members(quantity, forecast, now, count)
        if quantity in WEATHER:
            source = self._service if self._kind == "realistic" else self._past_weather
            return source.members(quantity, now, len(forecast), count)
        if self._kind == "history":
            forecast = self._loads.forecast(quantity, now, len(forecast))
        return self._loads.members(quantity, forecast, now, count)


def _consistent(boundary: Boundary) -> Boundary:
    for part, whole in _PART_OF.items():
        if part in boundary.names and whole in boundary.names:
            np.minimum(boundary[part], boundary[whole], out=boundary[part])
    return boundary


def _hide_unpublished(scenario: Scenario, system: System, forecast: Boundary, block: int) -> None:
    """Replace the prices not known at the start of `block` by the same time of earlier days."""
    prices = scenario.prices
    from_files = {
        "import_eur_kwh": prices.file and not prices.known_ahead,
        "export_eur_kwh": (prices.export_at_market or prices.export_file)
        and not prices.known_ahead,
        "grid_co2_g_kwh": scenario.emissions.file,
    }
    if not (names := [n for n in forecast.names if from_files.get(n)]):
        return
    now, interval_s = clock_time(system, block), forecast.interval_s
    days = 1 + (now.hour + now.minute / 60 >= prices.published_h)
    midnight = now.tz_localize(None).normalize() + pd.Timedelta(days=days)
    until = midnight.tz_localize(system.timeline.clock, ambiguous=True, nonexistent="shift_forward")
    known, day = int((until - now).total_seconds()) // interval_s, DAY_S // interval_s
    rows = block * BLOCK_S // interval_s + known + np.arange(-len(_PRICE_WEIGHTS) * day, 0)
    for name in names:
        past = system.boundary[name].take(rows, mode="wrap").reshape(-1, day)
        unknown = forecast[name][known:]
        unknown[:] = np.resize(_PRICE_WEIGHTS @ past[::-1], unknown.size)
