"""Two houses whose heat pumps draw on an ice store and earth tubes, which PV/T regenerates."""

from dataclasses import replace

from whitebox_mpc.inputs import loads
from whitebox_mpc.inputs.conditions import Conditions, load_conditions
from whitebox_mpc.inputs.solar import Plane, pv_peak_w
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.plant.accounts import Balance
from whitebox_mpc.plant.envelope_fit import with_fitted_envelope
from whitebox_mpc.plant.protocol import OFF_ON, Channel
from whitebox_mpc.plant.surroundings import outside_series
from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems import heat_pump_base as base
from whitebox_mpc.plant.systems.heat_pump_base.books import Parts
from whitebox_mpc.plant.systems.pvt_ice import wiring
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import HOUR_S, Floats

_RATED_SUN_W_M2 = 1000.0
#: The ice store remembers the whole last summer.
_SPIN_UP_DAYS = 365
_INTO_SOURCES = ("earth_tubes_kwh", "pvt_heat_kwh", "ice_ground_kwh", "cooling_kwh")
_PARTS = Parts(
    drives=("heat_pump_drive_kwh", "pumps_kwh"),
    into_rooms=(),
    out_of_rooms=("cooling_kwh",),
    sources=(Balance("ice", _INTO_SOURCES, ("heat_pump_source_kwh",)),),
)


def build(scenario: Scenario, weather: Weather | None = None) -> System:
    scenario, fit_notes = with_fitted_envelope(scenario)
    conditions = load_conditions(scenario, weather)
    parameters = wiring.build_parameters(scenario)
    idle = dict.fromkeys(
        ("first_supply_c", "second_supply_c", "buffer_set_c"), scenario.buffer.min_c
    )
    second = scenario.second_house.building
    system = base.assemble(
        scenario,
        conditions,
        wiring.WIRING,
        _PARTS,
        parameters=parameters,
        initial_state=wiring.resting_state(parameters, scenario.occupants.day_c),
        hot_water_tanks=1,
        channels=_channels(scenario),
        series=base.common_series(scenario, conditions) | _own_series(scenario, conditions),
        controllers={"rule-based": idle, base.PLANNED: idle},
        safeguard={},
        notes=fit_notes,
        further_buildings=(second,),
    )
    return replace(system, spin_up_days=_SPIN_UP_DAYS)


def _own_series(scenario: Scenario, conditions: Conditions) -> dict[str, Floats]:
    """The household's electricity is that of both houses."""
    weather, pv, albedo = conditions.weather, scenario.pv, scenario.site.albedo
    first, second = scenario.building, scenario.second_house.building
    plane = Plane(weather, pv.tilt_deg, pv.azimuth_deg, albedo)

    def gains_w(area_m2: float) -> Floats:
        half_w = conditions.household_w / 2
        return loads.internal_gains_w(scenario.occupants, area_m2, half_w, weather.timeline)

    outside = outside_series(second, weather, albedo)
    return {f"second_{name}": series for name, series in outside.items()} | {
        "internal_gains_w": gains_w(first.floor_area_m2),
        "second_internal_gains_w": gains_w(second.floor_area_m2),
        "pvt_sun_w_m2": plane.total,
        "pv_dc_w": plane.on_cells / _RATED_SUN_W_M2 * pv_peak_w(pv) * pv.tracker_efficiency,
    }


def _channels(scenario: Scenario) -> list[Channel]:
    buffer_c = (scenario.buffer.min_c, scenario.buffer.max_c)
    if scenario.control.command_mode == "set-point":
        return [
            Channel("buffer_set_c", HOUR_S, bounds=buffer_c),
            Channel("hot_water_boost", HOUR_S, OFF_ON),
        ]
    either_c = (buffer_c[0], max(buffer_c[1], scenario.hot_water_tank.max_c))
    return [
        Channel("first", HOUR_S, (wiring.OFF, wiring.TO_BUFFER, wiring.TO_HOT_WATER)),
        Channel("second", HOUR_S, OFF_ON),
        Channel("first_supply_c", HOUR_S, bounds=either_c),
        Channel("second_supply_c", HOUR_S, bounds=buffer_c),
    ]
