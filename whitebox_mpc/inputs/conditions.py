"""Everything outside the plant, for one year, on one time grid."""

from dataclasses import dataclass

import numpy as np

from whitebox_mpc.inputs import loads
from whitebox_mpc.inputs.solar import pv_dc_power_w
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.inputs.weather_files import load_weather
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import Floats


@dataclass(frozen=True)
class Conditions:
    weather: Weather
    household_w: Floats
    hot_water_w: Floats
    cold_water_c: Floats
    internal_gains_w: Floats
    room_set_point_c: Floats
    pv_dc_w: Floats
    import_eur_kwh: Floats
    export_eur_kwh: Floats
    #: What was assumed, filled or moved in the user's files.
    notes: tuple[str, ...] = ()


def load_conditions(scenario: Scenario) -> Conditions:
    site, occupants = scenario.site, scenario.occupants
    weather = load_weather(scenario)
    region = weather.vdi_region
    timeline = weather.timeline
    household_w = loads.vdi_profile_w(
        "electricity", scenario.household.annual_kwh, occupants.persons, weather, region
    )
    return Conditions(
        weather=weather,
        household_w=household_w,
        hot_water_w=loads.vdi_profile_w(
            "hot_water", scenario.hot_water.annual_kwh, occupants.persons, weather, region
        ),
        cold_water_c=loads.cold_water_c(scenario.hot_water, weather),
        internal_gains_w=loads.internal_gains_w(
            occupants, scenario.building.floor_area_m2, household_w, timeline
        ),
        room_set_point_c=loads.room_set_point_c(occupants, timeline),
        pv_dc_w=pv_dc_power_w(scenario.pv, weather, site.albedo),
        import_eur_kwh=_tariff(scenario.prices.import_eur_kwh, timeline),
        export_eur_kwh=_tariff(scenario.prices.export_eur_kwh, timeline),
    )


def _tariff(prices: float | tuple[float, ...], timeline: Timeline) -> Floats:
    return np.broadcast_to(prices, 24)[timeline.clock_h.astype(int)]
