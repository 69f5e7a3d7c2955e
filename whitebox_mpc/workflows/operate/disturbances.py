"""A plant's boundary from forecast or measured quantities, and from the scenario for the rest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from whitebox_mpc.control.estimation.inputs import take, take_loads
from whitebox_mpc.inputs.humidity import dew_point_c, estimated_dew_point_c
from whitebox_mpc.inputs.recording import Recording, known_means, runs
from whitebox_mpc.inputs.sun import diffuse_w_m2
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.inputs.weather import Sun, Weather, calendar_day, split_by_the_sun
from whitebox_mpc.inputs.weather_files.formats import read_files
from whitebox_mpc.inputs.weather_files.grid import cropped, refined
from whitebox_mpc.inputs.weather_files.locality import location_or_assumed
from whitebox_mpc.inputs.weather_files.record import HUMIDITY
from whitebox_mpc.inputs.weather_files.sunlight import estimated_global_w_m2
from whitebox_mpc.links.systems import build_system
from whitebox_mpc.plant.engine.protocol import Boundary
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.economics import Emissions, Prices
from whitebox_mpc.scenario.model import scheduled_tables
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, DAY_S, HOUR_S, Floats
from whitebox_mpc.workflows.operate.findings import Finding
from whitebox_mpc.workflows.operate.plausibility import pv_against_the_model
from whitebox_mpc.workflows.operate.quantities import CO2, PRICES, QUANTITIES, WEATHER, Recordings
from whitebox_mpc.workflows.operate.years import Years

#: A line bridges so long a gap in the weather.
_BRIDGED_S = 2 * HOUR_S
#: An interval is known if this share of it is.
_KNOWN_SHARE = 0.5
_DARK_W, _TWILIGHT_W_M2 = 1e-9, 20.0
#: So far above the usual peak, a load that lasts is probably a car.
_CHARGER_W = 2000.0
#: Among what is known: the part of `ghi_w_m2` that is only estimated.
_ESTIMATED = "estimated_ghi_w_m2"
Known = Mapping[str, Floats]


@dataclass(frozen=True)
class _Days(Timeline):
    """A few days from any moment. Series on them take a fraction of a year's time to derive."""

    first_s: int = 0
    count: int = 1

    @property
    def size(self) -> int:
        return self.count * DAY_S // self.interval_s


class Disturbances:
    """The scenario's weather gives only the place, and what follows the seasons."""

    def __init__(self, scenario: Scenario, years: Years) -> None:
        self._scenario, self._years = scenario, years
        location = location_or_assumed(
            read_files(scenario.site.weather, scenario.site), scenario.site
        )
        assert location
        self.location, self._interval_s = location, years.system.timeline.interval_s
        self.rows_per_block = BLOCK_S // self._interval_s
        no_band = {
            f"{key}.{name}": unset
            for key, _ in scheduled_tables(scenario).values()
            for name, unset in (("schedule", ()), ("schedule_file", None))
        }
        # Only the weather's series are taken from this one, so it reads and learns no loads.
        self._weather_only = with_values(scenario, no_band).model_copy(
            update={
                "household": scenario.household.model_copy(update={"file": None}),
                "hot_water": scenario.hot_water.model_copy(update={"file": None}),
                "control": scenario.control.model_copy(update={"forecast": "perfect"}),
                "prices": Prices(),
                "emissions": Emissions(),
            }
        )

    def known(self, first_block: int, blocks: int, *sources: Recordings) -> Known:
        """Return each quantity by interval, from the first source that has it; or else NaN.

        Where the air's temperature is known and the sun is not, that is estimated.
        """
        edges_s = self._edges_s(first_block, blocks)
        known = {name: self._first_known(name, edges_s, sources) for name in QUANTITIES}
        sunless = np.isnan(known["ghi_w_m2"]) & np.isfinite(known["temp_air_c"])
        known[_ESTIMATED] = np.zeros(sunless.size)
        if sunless.any():
            # A day's range of temperature needs the hours before and after these blocks.
            edges_s = self._edges_s(first_block - BLOCKS_PER_DAY, blocks + 2 * BLOCKS_PER_DAY)
            air_c = self._first_known("temp_air_c", edges_s, sources)
            middles_s, day = edges_s[1:] - self._interval_s / 2, DAY_S // self._interval_s
            ghi_w_m2 = estimated_global_w_m2(middles_s, air_c, self.location)[day:-day]
            known["ghi_w_m2"][sunless] = known[_ESTIMATED][sunless] = ghi_w_m2[sunless]
        return known

    def estimated_sun_notes(self, known: Known, blocks: int, source: str) -> tuple[str, ...]:
        """Tell for how long the sun of the first `blocks` is only estimated."""
        rows = np.count_nonzero(known[_ESTIMATED][: blocks * self.rows_per_block])
        note = (
            f"There is no ghi_w_m2 in {source} for {rows * self._interval_s / HOUR_S:.3g} h of "
            "daylight, so the sun is estimated from each day's range of temp_air_c. If you have "
            "the global horizontal irradiance, give it under that name."
        )
        return (note,) if rows else ()

    def continue_prices(
        self, known: Known, first_block: int, blocks: int, forecast: Recordings
    ) -> list[str]:
        """Before they are published, tomorrow's prices are today's. Return notes on that."""
        notes, day = [], DAY_S // self._interval_s
        edges_s = self._edges_s(first_block - BLOCKS_PER_DAY, BLOCKS_PER_DAY)
        prices = self._scenario.prices  # a file or a schedule says more than yesterday does
        names = () if prices.file else [name for name in PRICES if not prices.scheduled(name)]
        for name in (name for name in names if np.isfinite(known[name]).any()):
            given = int(np.flatnonzero(np.isfinite(known[name]))[-1]) + 1
            last_day = np.append(self._first_known(name, edges_s, [forecast]), known[name][:given])
            last_day = np.nan_to_num(last_day[-day:], nan=float(np.nanmedian(last_day[-day:])))
            known[name][given:] = np.resize(last_day, known[name].size - given)
            if (lacking := 1 - given / blocks / self.rows_per_block) > 0:
                notes.append(
                    f"The forecast lacks {name} for {lacking:.0%} of the plan. "
                    "Its last day is repeated there."
                )
        return notes

    def load_notes(self, known: Known) -> list[str]:
        occupants, usual_w = self._scenario.occupants, self._years.system.boundary["household_w"]
        is_high = known["household_w"] > usual_w.max() + _CHARGER_W
        if occupants.gains_w_m2 is not None or is_high.sum() * self._interval_s < 2 * HOUR_S:
            return []
        return [
            f"household_w reaches {np.nanmax(known['household_w']):,.0f} W, and the model lets "
            "that heat the rooms. Give a car's power as outside_load_w, or add a table with "
            'type = "ev".'
        ]

    def has_weather(self, known: Known) -> Sequence[bool]:
        """Tell it for each block."""
        finite = np.isfinite([known[name] for name in WEATHER]).all(axis=0)
        return [bool(block.all()) for block in finite.reshape(-1, self.rows_per_block)]

    def boundary(
        self, first_block: int, blocks: int, known: Known, findings: list[Finding] | None = None
    ) -> Boundary:
        """`known` starts at `first_block`, and has the weather of all these blocks.

        What does not fit the model goes into `findings`.
        """
        known = {name: row[: blocks * self.rows_per_block] for name, row in known.items()}
        assert all(self.has_weather(known))
        boundary, system = self._years.boundary(first_block, blocks), self._years.system
        derived = build_system(self._weather_only, self._weather(first_block, known)).boundary
        for name in (n for kind in ("temperature", "sky", "sun") for n in system.uncertain[kind]):
            boundary[name][:] = derived[name][: len(boundary.values)]
        arrays = system.instruments.pv_efficiencies
        if findings is not None and arrays:
            modelled_w = np.sum([boundary[name] * share for name, share in arrays.items()], axis=0)
            findings += pv_against_the_model(known["pv_w"], modelled_w, self._interval_s)
        self._take_pv(boundary, known["pv_w"])
        take_loads(self._scenario, system, boundary, known)
        for name in (name for name in (*PRICES, CO2) if name in boundary.names):
            take(boundary, name, known[name])
        system.fill_preview(boundary)
        return boundary

    def _edges_s(self, first_block: int, blocks: int) -> Floats:
        rows = blocks * self.rows_per_block
        return first_block * BLOCK_S + np.arange(rows + 1.0) * self._interval_s

    def _first_known(self, name: str, edges_s: Floats, sources: Sequence[Recordings]) -> Floats:
        # A gap at either end is bridged from the rows beyond it.
        reach = (_BRIDGED_S // self._interval_s) * (name in WEATHER)
        edges_s = edges_s[0] + np.arange(-reach, edges_s.size + reach) * self._interval_s
        values = np.full(edges_s.size - 1, np.nan)
        for source in (source for source in sources if name in source):
            values = np.where(np.isnan(values), self._means(name, source[name], edges_s), values)
        _bridge(values, reach)
        return values[reach : values.size - reach]

    def _means(self, name: str, recording: Recording, edges_s: Floats) -> Floats:
        recording = cropped(recording, edges_s[0] - DAY_S / 8, edges_s[-1] + DAY_S / 8)
        outside = recording.edges_s[0] >= edges_s[-1] or recording.edges_s[-1] <= edges_s[0]
        if outside or np.isnan(recording.means).all():
            return np.full(edges_s.size - 1, np.nan)
        if name == "temp_air_c":
            recording = refined(recording, "temp_air_c", self.location, self._interval_s)
        elif name in ("ghi_w_m2", "pv_w"):
            recording = refined(recording, "ghi_w_m2", self.location, self._interval_s)
        spans = edges_s[:-1], edges_s[1:], _KNOWN_SHARE * self._interval_s
        return known_means(recording.edges_s, recording.means, *spans)[0]

    def _weather(self, first_block: int, known: Known) -> Weather:
        climate, rows = self._years.weather, known["ghi_w_m2"].size
        days = math.ceil((rows * self._interval_s + HOUR_S) / DAY_S)
        year, clock = climate.timeline.year, climate.timeline.clock
        timeline = _Days(year, clock, self._interval_s, first_block * BLOCK_S, days)
        sun = Sun.over(timeline, self.location.latitude_deg, self.location.longitude_deg)
        air_c, ghi_w_m2, wind_m_s, dew_c, humidity_percent = (
            np.pad(known[name], (0, timeline.size - rows), mode="edge")
            for name in (*WEATHER, "wind_m_s", *HUMIDITY)
        )
        for stand_in_c in (
            dew_point_c(air_c, humidity_percent),
            estimated_dew_point_c(air_c, self._interval_s),
        ):
            dew_c = np.where(np.isnan(dew_c), stand_in_c, dew_c)
        # Light that the sun cannot have sent would count as beam, and flood the windows.
        most_w_m2 = sun.dni_extra_w_m2 * np.maximum(sun.cos_zenith, 0) + _TWILIGHT_W_M2
        ghi_w_m2, ahead = ghi_w_m2.clip(0, most_w_m2), timeline.standard_zone.utcoffset(None)
        day = calendar_day(timeline.first_s + ahead.total_seconds() + timeline.middles_s)
        dhi_w_m2 = diffuse_w_m2(ghi_w_m2, sun.zenith_deg, day)
        dhi_w_m2, dni_w_m2 = split_by_the_sun(ghi_w_m2, dhi_w_m2, sun)
        return replace(
            climate,
            timeline=timeline,
            temp_air_c=air_c,
            dew_point_c=np.minimum(dew_c, air_c),
            wind_m_s=np.where(np.isnan(wind_m_s), climate.wind_m_s.mean(), wind_m_s),
            sky_deficit_k=np.full(timeline.size, climate.sky_deficit_k.mean()),
            cloud_okta=np.full(timeline.size, climate.cloud_okta.mean()),
            ghi_w_m2=ghi_w_m2,
            dhi_w_m2=dhi_w_m2,
            dni_w_m2=dni_w_m2,
            **vars(sun),
        )

    def _take_pv(self, boundary: Boundary, given_w: Floats) -> None:
        """All arrays are metered together. They share that as the model has it, or else evenly."""
        arrays = self._years.system.instruments.pv_efficiencies
        modelled_w = {name: boundary[name] * share + _DARK_W for name, share in arrays.items()}
        for name, ac_w in modelled_w.items():
            share = ac_w / sum(modelled_w.values())
            take(boundary, name, np.maximum(given_w, 0) * share / arrays[name])


def _bridge(values: Floats, longest: int) -> None:
    for first, after in runs(np.isnan(values)):
        if first > 0 and after < values.size and after - first <= longest:
            line = np.linspace(values[first - 1], values[after], after - first + 2)
            values[first:after] = line[1:-1]
