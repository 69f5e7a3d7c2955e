"""Each zone as it is simulated: its losses scaled to meet its heat demand, then its retrofit."""

import math
from functools import cache, lru_cache, partial, reduce
from operator import attrgetter
from typing import Any

import numpy as np

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.weather import Weather
from whitebox_mpc.inputs.weather_files import load_weather
from whitebox_mpc.plant.archetypes import archetype_of, fit_starts, typical_building
from whitebox_mpc.plant.catalogue import build_deck
from whitebox_mpc.plant.engine.compiler import entry_point
from whitebox_mpc.plant.equipment.emitter.settings import Heating
from whitebox_mpc.plant.equipment.house.settings import HouseSettings
from whitebox_mpc.plant.equipment.zone import physics as building
from whitebox_mpc.plant.equipment.zone.elements import Neighbours
from whitebox_mpc.plant.equipment.zone.envelope import build_network, steady_loss_w_k
from whitebox_mpc.plant.equipment.zone.part import Zone
from whitebox_mpc.plant.equipment.zone.retrofit import Retrofit
from whitebox_mpc.plant.equipment.zone.settings import BILLS, Building
from whitebox_mpc.plant.equipment.zone.surroundings import outside_series
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.model import Site
from whitebox_mpc.scenario.tables import flatten, merge, nest
from whitebox_mpc.units import DAY_S, KWH_PER_J, Floats

#: The standard conditions (assumed): Potsdam's test reference year, and no night setback.
STANDARD_REGION, STANDARD_ROOM_C, STANDARD_GAINS_W_M2, STANDARD_RADIANT_SHARE = 4, 20.0, 5.0, 0.5
_STANDARD_ALBEDO, _SPIN_UP_DAYS = 0.2, 90
#: What the note calls each fitted setting, and the least and most that can be built (assumed).
_BUILDABLE = {
    "wall.u_w_m2k": ("wall U", 0.05, 3.5),
    "roof.u_w_m2k": ("roof U", 0.05, 3.5),
    "roof.loft_floor_u_w_m2k": ("loft floor U", 0.1, 3.5),
    "floor.u_w_m2k": ("floor U", 0.05, 3.5),
    "windows.u_w_m2k": ("window U", 0.4, 5.8),
    "thermal_bridge_w_m2k": ("thermal bridges", 0.0, 0.2),
    "infiltration_per_h": ("infiltration", 0.02, 1.5),
}
#: Wide enough to take every setting to both of its ends.
_WIDEST_LOG_FACTOR = math.log(200)
_FACTORS = ("loss_factor", "floor_loss_factor", "envelope_mass_factor", "sun_factor")


class OutOfReachError(InputError):
    """No buildable house has the demand. `reach_kwh_m2` are the least and most that one can."""

    reach_kwh_m2: tuple[float, float]


def with_fitted_envelope(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """Return the scenario with its zones as they are simulated, and notes on them."""
    changes: dict[str, Any] = {}
    notes: list[str] = []
    for key, given in zones_of(scenario).items():
        house = given
        for step in (_as_built, partial(_fitted, scenario), _retrofitted):
            house, said = step(house, key)
            notes += said
        changes |= {} if house is given else {key: house}
    if "building" in changes:
        # Emitters that were sized from the demand keep their size without it.
        heatings = (name for name, part in scenario.parts.items() if isinstance(part, Heating))
        changes |= {f"{name}.emitter": None for name in heatings}
    return with_values(scenario, changes), tuple(notes)


def zones_of(scenario: Scenario) -> dict[str, Building]:
    """Return the settings of each zone, by their dotted key."""
    parts = {name: part for name, part in scenario.parts.items() if part.enabled}
    return {name: part for name, part in parts.items() if isinstance(part, Building)} | {
        f"{name}.building": part.building
        for name, part in parts.items()
        if isinstance(part, HouseSettings)
    }


def _as_built(house: Building, key: str) -> tuple[Building, list[str]]:
    if house.year_built is None:
        return house, []
    archetype, noun = archetype_of(house), house.noun
    note = (
        f"What is not given of [{key}] is that of a {noun} built {archetype.years}, after TABULA's "
        f"{archetype.code}."
    )
    if house.heat_demand_kwh_m2 is None and key == "building":
        note += (
            " That is as it was built, and most houses have been improved since. Give "
            "building.annual_gas_kwh or building.annual_electricity_kwh to fit it to a bill."
        )
    return house, [note]


def _fitted(scenario: Scenario, house: Building, key: str) -> tuple[Building, list[str]]:
    if house.heat_demand_kwh_m2 is None:
        return house, []
    # The factors correct the fitted house, so the fit must not make up for them.
    typical = typical_building(house) if house.year_built else {}
    plain = {name: typical.get(name, 1.0) for name in _FACTORS} | {"retrofit": Retrofit()}
    bare = with_values(house, plain | dict.fromkeys(BILLS))
    fitted, note = _fit(bare, house.heat_demand_kwh_m2, _all_neighbours(scenario))
    notes = [note]
    if house.bill:
        notes.append(_bill_note(*house.bill, house.heat_demand_kwh_m2))
    return with_values(fitted, {name: getattr(house, name) for name in plain}), notes


def _all_neighbours(scenario: Scenario) -> Neighbours:
    """To the fit, partitions are neighbours that take their steady loss. They are not fitted."""
    house, own = scenario.building, scenario.building.neighbours
    if not any(part.type == "partition" for part in scenario.parts.values()):
        return own
    zones = [zone for zone in build_deck(scenario).all(Zone) if zone.settings_key == "building"]
    outer = [one for zone in zones for one in zone.partitions if set(one.zones) - set(zones)]
    if not outer:
        return own
    more_w_k = sum(zone.steady_loss_w_k for zone in zones) - steady_loss_w_k(build_network(house))
    w_k = own.area_m2 * own.u_w_m2k * own.colder_share + max(more_w_k, 0)
    area_m2 = own.area_m2 + sum(one.area_m2 for one in outer)
    return Neighbours.model_construct(area_m2=area_m2, u_w_m2k=w_k / area_m2, colder_share=1.0)


def _retrofitted(house: Building, key: str) -> tuple[Building, list[str]]:
    values = dict(flatten(house.retrofit.model_dump(exclude_none=True)))
    if not values:
        return house, []
    if "roof.loft_floor_u_w_m2k" in values and not house.roof.loft_floor_m2:
        raise InputError(
            f"{key}.retrofit.roof.loft_floor_u_w_m2k: this house has no loft. Give "
            f"{key}.retrofit.roof.u_w_m2k instead."
        )
    for name in (name for name in values if not _is_there(house, name)):
        raise InputError(
            f"{key}.retrofit.{name}: this zone has no {name.partition('.')[0]}. If a partition "
            "takes its place, give that the new u_w_m2k."
        )
    layered = [name for name in values if _has_layers(house, name)]
    before = {name: f"{attrgetter(name)(house):.3g}" for name in values}
    before |= dict.fromkeys(layered, "its layers")
    listed = ", ".join(f"{name} from {before[name]} to {values[name]:g}" for name in values)
    layers = {name.replace("u_w_m2k", "layers"): () for name in layered}
    note = f"The retrofit of [{key}] changes {listed}. The heating keeps its size from before."
    return with_values(house, values | layers | {"retrofit": Retrofit()}), [note]


def _bill_note(key: str, bill_kwh: float, demand_kwh_m2: float) -> str:
    fuel = "gas" if "gas" in key else "electricity from the grid"
    stand_in = " In a plant without gas, a gas boiler stands in for the old heating."
    return (
        f"At {demand_kwh_m2:g} kWh/m², the plant uses {bill_kwh:,.0f} kWh of {fuel} a year "
        f"(building.{key}), with its weather, set points, hot water and efficiency."
        f"{stand_in * (fuel == 'gas')} That holds before any retrofit, and before what a study or "
        "--set changes in a file with the bill."
    )


@cache
def standard_weather() -> Weather:
    return load_weather(Scenario(site=Site(weather=f"try2010:{STANDARD_REGION}")))


@lru_cache(maxsize=8)
def _fit(house: Building, target_kwh_m2: float, neighbours: Neighbours) -> tuple[Building, str]:
    usual = {key: value for key, value in fit_starts(house).items() if _is_there(house, key)}
    # A loss that the user has given, by its value or by layers, stays as it is.
    given = [k for k, v in usual.items() if _has_layers(house, k) or attrgetter(k)(house) != v]
    free = {key: value for key, value in usual.items() if key not in given}
    series = outside_series(house, standard_weather(), _STANDARD_ALBEDO)
    outside = np.column_stack([series[name] for name in building.Outside.flat_names()])

    def losses(log_factor: float) -> dict[str, float]:
        scaled = {key: value * math.exp(log_factor) for key, value in free.items()}
        return {key: float(np.clip(value, *_BUILDABLE[key][1:])) for key, value in scaled.items()}

    @cache
    def demand_kwh_m2(log_factor: float) -> float:
        tried = with_values(_changed(house, losses(log_factor)), {"neighbours": neighbours})
        return _standard_demand_kwh_m2(tried, outside)

    ends = (-_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR)
    least, most = map(demand_kwh_m2, ends)
    if not least <= target_kwh_m2 <= most:
        reach_kwh_m2 = math.ceil(least * 10) / 10, math.floor(most * 10) / 10
        error = OutOfReachError(
            f"building.heat_demand_kwh_m2 = {target_kwh_m2:g} cannot be met: as it is given, this "
            f"house can need {reach_kwh_m2[0]:g} to {reach_kwh_m2[1]:g} "
            "kWh/m². Use a value between, or change the U-values, layers, areas or ventilation."
            if free
            else f"building.heat_demand_kwh_m2 leaves nothing to fit: all losses are given, and "
            f"they need {least:.0f} kWh/m². Remove that key, or some of them."
        )
        error.reach_kwh_m2 = reach_kwh_m2
        raise error
    from scipy.optimize import brentq  # slow to import

    fitted = losses(brentq(lambda x: demand_kwh_m2(x) - target_kwh_m2, *ends, xtol=1e-4))
    note = _note(target_kwh_m2, fitted)
    if given:
        note += (
            " The fit makes up for the losses that you gave, so those save no heat. To improve the "
            "fitted house, give the same keys under building.retrofit instead."
        )
    return _changed(house, fitted | {"heat_demand_kwh_m2": None}), note


def _has_layers(house: Building, key: str) -> bool:
    element, _, name = key.partition(".")
    return name == "u_w_m2k" and bool(getattr(getattr(house, element), "layers", ()))


def _is_there(house: Building, key: str) -> bool:
    areas_m2 = {
        "roof.u_w_m2k": house.roof.area_m2,
        "roof.loft_floor_u_w_m2k": house.roof.loft_floor_m2,
        "floor.u_w_m2k": house.floor.area_m2,
    }
    return bool(areas_m2.get(key, True))


def _changed(house: Building, values: dict[str, Any]) -> Building:
    changes = (nest(key, value) for key, value in values.items())
    return type(house).model_validate(reduce(merge, changes, house.model_dump()))


def _note(target_kwh_m2: float, fitted: dict[str, float]) -> str:
    values = ", ".join(
        f"{_BUILDABLE[key][0]} {value:.3g} {'1/h' if key.endswith('per_h') else 'W/(m² K)'}"
        for key, value in fitted.items()
    )
    return (
        f"The building was fitted to need {target_kwh_m2:g} kWh/m² a year under standard "
        f"conditions (try2010:{STANDARD_REGION}, {STANDARD_ROOM_C:g} °C, gains of "
        f"{STANDARD_GAINS_W_M2:g} W/m²): {values}."
    )


def _standard_demand_kwh_m2(house: Building, outside: Floats) -> float:
    step_s = standard_weather().timeline.interval_s
    zone = building.build(house, step_s)
    states = building.State(masses_c=np.full(building.MASSES, STANDARD_ROOM_C)).pack().repeat(2)
    year = outside.reshape(-1).view(building.Outside.dtype)
    room_k_w = building.step_response_k_w(zone, radiant_share=0)
    gains_w = STANDARD_GAINS_W_M2 * house.floor_area_m2
    _heat_ideally(zone.pack(), states, year[-_SPIN_UP_DAYS * DAY_S // step_s :], gains_w, room_k_w)
    heat_j = _heat_ideally(zone.pack(), states, year, gains_w, room_k_w)
    return heat_j * KWH_PER_J / house.floor_area_m2


@entry_point
def _heat_ideally(zones: Any, states: Any, outside: Any, gains_w: float, room_k_w: float) -> float:
    """Return the J that keep the air from falling below the standard. `states[1]` is a trial."""
    p, state, trial = zones[0], states[0], states[1]
    radiant_w = STANDARD_RADIANT_SHARE * gains_w
    heat_j = 0.0
    for step in range(len(outside)):
        for mass in range(building.MASSES):
            trial.masses_c[mass] = state.masses_c[mass]
        building.advance(p, trial, outside[step], gains_w - radiant_w, radiant_w)
        heat_w = max(STANDARD_ROOM_C - building.room_c(trial), 0.0) / room_k_w
        building.advance(p, state, outside[step], gains_w - radiant_w + heat_w, radiant_w)
        heat_j += heat_w * p.step_s
    return heat_j
