"""The solar-CHP plant's boundary: what does not depend on its state."""

import numpy as np

from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.inputs.solar import Plane
from whitebox_mpc.plant.accounts import uncovered
from whitebox_mpc.plant.components import envelope
from whitebox_mpc.plant.protocol import Boundary
from whitebox_mpc.plant.surroundings import outside_series
from whitebox_mpc.plant.systems.solar_chp.records import Now, Outlook
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import HOUR_S, KWH_PER_J, WATER_J_KGK, Floats

UNCERTAIN = {
    "temperature": ("air_c",),
    "sky": ("sky_deficit_k",),
    "sun": ("wall_sun_w_m2", "roof_sun_w_m2", "window_sun_w", "collector_sun_w_m2", "pv_dc_w"),
    "electricity": ("household_w", "internal_gains_w"),
    "hot_water": ("hot_water_w",),
}
#: Je weighs export more heavily outside these hours of the year.
_SUMMER_HOURS = (1400, 7300)


def build_boundary(scenario: Scenario, conditions: Conditions) -> Boundary:
    """Return the year, with the outlook still empty."""
    weather, collector, albedo = conditions.weather, scenario.collector, scenario.site.albedo
    timeline = weather.timeline
    collector_plane = Plane(weather, collector.tilt_deg, collector.azimuth_deg, albedo)
    hour = timeline.middles_s / HOUR_S
    if weather.southern:
        hour = np.roll(hour, timeline.size // 2)
    series: dict[str, Floats] = {
        **outside_series(scenario.building, weather, albedo),
        "collector_sun_w_m2": collector_plane.behind_glass(collector.incidence_b0)
        * collector.enabled,
        "pv_dc_w": conditions.pv_dc_w,
        "household_w": conditions.household_w,
        "hot_water_w": conditions.hot_water_w,
        "internal_gains_w": conditions.internal_gains_w,
        "cold_water_c": conditions.cold_water_c,
        "room_set_point_c": conditions.room_set_point_c,
        "import_eur_kwh": conditions.import_eur_kwh,
        "export_eur_kwh": conditions.export_eur_kwh,
        "winter": ((hour < _SUMMER_HOURS[0]) | (hour > _SUMMER_HOURS[1])).astype(float),
        **dict.fromkeys(Outlook.flat_names(), np.zeros(timeline.size)),
    }
    return Boundary.of_series(Now.flat_names(), series, timeline.interval_s)


class Estimates:
    """Steady-state guesses of heat demand and solar heat, which need no simulation."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._loss_w_k = envelope.steady_loss_w_k(envelope.build_network(scenario.building))

    def _heating_w(self, boundary: Boundary) -> Floats:
        """Return losses less gains, which is negative while the gains prevail."""
        loss_w = self._loss_w_k * (boundary["room_set_point_c"] - boundary["air_c"])
        return loss_w - boundary["internal_gains_w"] - boundary["window_sun_w"]

    def _solar_w(self, boundary: Boundary) -> Floats:
        collector, rules = self._scenario.collector, self._scenario.control.predictive
        excess_k = np.maximum(rules.expected_collector_c - boundary["air_c"], 0)
        loss_w_m2 = (collector.a1_w_m2k + collector.a2_w_m2k2 * excess_k) * excess_k
        gain_w_m2 = collector.peak_efficiency * boundary["collector_sun_w_m2"]
        return collector.area_m2 * np.maximum(gain_w_m2 - loss_w_m2, 0)

    def fill_outlook(self, boundary: Boundary) -> None:
        """Fill in what the predictive controller sees ahead. The series repeat after their end."""
        rules = self._scenario.control.predictive

        def ahead(rate: Floats, hours: float) -> Floats:
            count = round(hours * HOUR_S / boundary.interval_s)
            running = np.cumsum(np.concatenate(([0], np.resize(rate, rate.size + count - 1))))
            return (running[count:] - running[:-count]) * boundary.interval_s

        hot_water_w, heating_w = boundary["hot_water_w"], np.maximum(self._heating_w(boundary), 0)
        tap_kg_s = (
            hot_water_w / WATER_J_KGK / (self._scenario.hot_water.tap_c - boundary["cold_water_c"])
        )
        heating_kg_s = heating_w / WATER_J_KGK / rules.expected_spread_k
        surplus_w = self._solar_w(boundary) - hot_water_w - heating_w
        boundary["hot_water_due_kg"][:] = ahead(tap_kg_s, rules.hot_water_ahead_h)
        boundary["heating_due_kg"][:] = ahead(heating_kg_s, rules.heating_ahead_h)
        boundary["solar_surplus_kwh"][:] = ahead(surplus_w, rules.sun_ahead_h) * KWH_PER_J

    def scarcity(self, boundary: Boundary) -> dict[str, float]:
        """Return the share of what is taken from each store that the sun will not put back."""
        heat_w = max(self._heating_w(boundary).mean(), 0) + boundary["hot_water_w"].mean()
        heat = uncovered(self._solar_w(boundary).mean(), heat_w)
        return {"tank": heat, "building": heat}
