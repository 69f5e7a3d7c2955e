"""What the heat-pump systems share. Each passes its own wiring and series to `assemble`."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from whitebox_mpc.inputs.conditions import Conditions
from whitebox_mpc.inputs.solar import pv_peak_w
from whitebox_mpc.plant.compiled import CompiledPlant, Wiring
from whitebox_mpc.plant.components.performance_map import performance_map
from whitebox_mpc.plant.protocol import Boundary, Channel
from whitebox_mpc.plant.records import Record
from whitebox_mpc.plant.surroundings import daily_weather, outside_series
from whitebox_mpc.plant.system import System
from whitebox_mpc.plant.systems.heat_pump_base import books, scarcity
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.building import Building
from whitebox_mpc.units import BLOCK_S, KWH_PER_J, WATER_KWH_M3K, Floats

#: The local controller underneath a plan.
PLANNED = "planned"


def common_series(scenario: Scenario, conditions: Conditions) -> dict[str, Floats]:
    series = {name: row for name, row in vars(conditions).items() if isinstance(row, np.ndarray)}
    return series | outside_series(scenario.building, conditions.weather, scenario.site.albedo)


def heat_pump_channel(scenario: Scenario) -> Channel:
    if scenario.control.command_mode == "set-point":
        buffer = scenario.buffer
        return Channel("buffer_set_c", BLOCK_S, bounds=(buffer.min_c, buffer.max_c))
    return Channel("modulation", BLOCK_S)


def assemble(
    scenario: Scenario,
    conditions: Conditions,
    wiring: Wiring,
    parts: books.Parts,
    *,
    parameters: Record,
    initial_state: Record,
    hot_water_tanks: int,
    channels: Sequence[Channel],
    series: Mapping[str, Floats],
    controllers: Mapping[str, Mapping[str, float]],
    safeguard: Mapping[str, float],
    notes: Sequence[str],
    further_buildings: Sequence[Building] = (),
) -> System:
    """Commands that a controller does not name are zero."""
    timeline, store = conditions.weather.timeline, scenario.hot_water_tank
    price_eur_kwh = max(float(conditions.import_eur_kwh.mean()), 0.0)
    accounts = books.build_accounts(scenario, wiring.ledger.flat_names(), parts, price_eur_kwh)
    tanks_c = {"tank_c": np.full(scenario.tank.nodes, scenario.buffer.min_c)}
    for number in range(1, hot_water_tanks + 1):
        name = f"hot_water_tank_{number}_c" if hot_water_tanks > 1 else "hot_water_tank_c"
        tanks_c[name] = np.full(store.nodes, store.min_c)
    plant = CompiledPlant(
        wiring,
        parameters=parameters,
        initial_state=initial_state,
        initial_tanks_c=tanks_c,
        channels=tuple(channels),
        accounts=accounts,
        step_s=scenario.simulation.step_s,
        threads=scenario.simulation.threads,
    )
    boundary = Boundary.of_series(wiring.boundary.flat_names(), series, timeline.interval_s)
    unset = dict.fromkeys(plant.commands, 0.0)
    return System(
        plant=plant,
        timeline=timeline,
        boundary=boundary,
        daily_weather=daily_weather(conditions.weather),
        controllers={name: unset | dict(commands) for name, commands in controllers.items()},
        local_controller=PLANNED,
        safeguard=safeguard,
        executed={
            name.removesuffix("kwh") + "w": name for name in (*parts.into_tanks, *parts.drives)
        },
        uncertain=_uncertain(boundary),
        scarcity=partial(
            scarcity.scarcity,
            scenario,
            scarcity.steady_loss_w_k(scenario.building, *further_buildings),
        ),
        year_rules=books.build_year_rules(scenario, accounts, parts),
        key_figures=partial(books.key_figures, scenario, pv_peak_w(scenario.pv)),
        notes=(*conditions.notes, *notes, *_step_notes(scenario)),
        doubts=books.doubts,
    )


def _step_notes(scenario: Scenario) -> list[str]:
    unit = scenario.heat_pump
    rated_w = performance_map(unit, scenario.system == "air-source", "heat_pump").rated_w
    turnover_s = scenario.tank.volume_m3 * WATER_KWH_M3K / KWH_PER_J * unit.spread_k / rated_w
    note = (
        f"The heat pump turns the buffer over in {turnover_s:.0f} s, so the result depends on the "
        "step. Set simulation.step_s below that."
    )
    return [note] if turnover_s < scenario.simulation.step_s else []


def _uncertain(boundary: Boundary) -> dict[str, tuple[str, ...]]:
    def containing(*words: str) -> tuple[str, ...]:
        found = (name for name in boundary.names if any(word in name for word in words))
        return tuple(name for name in found if np.nan_to_num(boundary[name]).any())

    return {
        "temperature": containing("air_c"),
        "sky": containing("sky_deficit"),
        "sun": containing("_sun_", "pv_dc"),
        "electricity": containing("household", "internal_gains"),
        "hot_water": containing("hot_water"),
        "heat": containing("heat_load"),
    }
