"""A heat pump that charges a tank: its compressor's switching, and its heat and electricity.

A steady energy balance on the tables of `performance_map`. Switching and start loss are our own.
"""

from typing import Annotated

import numpy as np

from whitebox_mpc.plant.equipment.heat_pump.performance_map import (
    SOURCE_STEP_K,
    SOURCES_C,
    SUPPLIES_C,
    SUPPLY_STEP_K,
    PerformanceMap,
    performance_map,
)
from whitebox_mpc.plant.equipment.heat_pump.settings import HeatPumpData
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import Record, at, kernel, lanes
from whitebox_mpc.units import DAY_S, HOUR_S, KWH_PER_J, WATER_J_KGK, Floats

_SOURCES, _SUPPLIES, _PART_LOADS = len(SOURCES_C), len(SUPPLIES_C), 201
_LOWEST_SOURCE_C, _LOWEST_SUPPLY_C = float(SOURCES_C[0]), float(SUPPLIES_C[0])
_MINUTE_S, _BISECTIONS = 60, 10
#: A throttled unit leaves a limit less than this share of what it draws.
_THROTTLED = 0.03
#: A look-up stays this far before a table's end, so that there is always a next entry.
_HAIR = 1e-12


class Parameters(Record):
    step_s: float
    #: At full load, net of defrosting.
    heat_w: Annotated[Floats, (_SOURCES, _SUPPLIES)]
    cop: Annotated[Floats, (_SOURCES, _SUPPLIES)]
    #: Heat spent on defrosting per heat delivered, by source.
    defrost: Annotated[Floats, _SOURCES]
    part_load: Annotated[Floats, _PART_LOADS]
    min_modulation: float
    min_run_s: float
    min_rest_s: float
    start_loss_s: float
    standby_w: float
    running_w: float
    #: The water that passes in one step.
    step_kg: float
    spread_k: float
    max_supply_c: float
    min_source_c: float


class State(Record):
    #: Share of the capacity; zero at rest.
    modulation: float
    #: Time since it last started or stopped, up to a day.
    held_s: float


class Ledger(Record):
    heat_kwh: float
    #: Electricity, standby included.
    drive_kwh: float
    source_kwh: float
    #: Electricity of standby, starts, fan and pumps that did not become heat.
    lost_kwh: float
    defrost_kwh: float
    starts: float
    run_h: float
    #: Time in which it was wanted, but its source was too cold.
    starved_h: float


def build(unit: HeatPumpData, key: str, step_s: float, uses_air: bool = False) -> Parameters:
    return tabulated(unit, performance_map(unit, uses_air, key), step_s)


def tabulated(unit: HeatPumpData, performance: PerformanceMap, step_s: float) -> Parameters:
    return Parameters.of(
        unit,
        step_s=step_s,
        heat_w=performance.heat_w,
        cop=performance.cop,
        defrost=performance.defrost_share / (1 - performance.defrost_share),
        part_load=performance.part_load_factor(np.linspace(0, 1, _PART_LOADS)),
        min_run_s=unit.min_run_min * _MINUTE_S,
        min_rest_s=unit.min_rest_min * _MINUTE_S,
        step_kg=performance.rated_w * step_s / (unit.spread_k * WATER_J_KGK),
    )


def at_rest() -> State:
    return State(modulation=0, held_s=DAY_S)


@kernel
def _cell(position: float, size: int) -> tuple[int, float]:
    """Return a table's interval and the way along it. NaN takes the first."""
    position = min(position if position > 0 else 0.0, size - 1 - _HAIR)
    return int(position), position - np.floor(position)


@kernel
def _between(values: Floats, below: int, along: float) -> float:
    return values[at(below)] + along * (values[at(below + 1)] - values[at(below)])


@kernel
def _look_up(table: Floats, source_c: float, supply_c: float) -> float:
    row, down = _cell((source_c - _LOWEST_SOURCE_C) / SOURCE_STEP_K, _SOURCES)
    column, across = _cell((supply_c - _LOWEST_SUPPLY_C) / SUPPLY_STEP_K, _SUPPLIES)
    colder = _between(table[at(row)], column, across)
    return colder + down * (_between(table[at(row + 1)], column, across) - colder)


@kernel
def cop(p: Parameters, source_c: float, supply_c: float, modulation: float) -> float:
    below, along = _cell(modulation * (_PART_LOADS - 1), _PART_LOADS)
    return max(_between(p.part_load, below, along) * _look_up(p.cop, source_c, supply_c), 1.0)


@kernel
def capacity_w(p: Parameters, source_c: float, supply_c: float) -> float:
    return _look_up(p.heat_w, source_c, supply_c)


@kernel
def electric_w(p: Parameters, source_c: float, supply_c: float, modulation: float) -> float:
    """Return what it would draw in steady operation."""
    heat_w = modulation * _look_up(p.heat_w, source_c, supply_c)
    return heat_w / cop(p, source_c, supply_c, modulation) + p.running_w


@kernel
def switch(
    p: Parameters, state: State, return_c: float, wanted: float, source_c: float
) -> tuple[bool, bool]:
    """Follow the wish as far as the least times allow. Return whether it runs, and starts.

    Only a cut-out ends a run early.
    """
    was_running = state.modulation > 0
    if was_running:
        running = wanted > 0 or state.held_s < p.min_run_s
    else:
        running = wanted > 0 and state.held_s >= p.min_rest_s
    too_hot = return_c + p.spread_k * p.min_modulation > p.max_supply_c
    running = running and not (too_hot or source_c < p.min_source_c)
    if running != was_running:
        state.held_s = 0.0
    wait(p, state)
    if not running:
        state.modulation = 0.0
        return False, False
    state.modulation = min(max(wanted, p.min_modulation), 1.0)
    return True, not was_running


@kernel
def wait(p: Parameters, state: State) -> None:
    state.held_s = min(state.held_s + p.step_s, DAY_S)


@kernel
def rest(p: Parameters, units: int, calls: float, source_c: float, ledger: Ledger) -> float:
    """Book a step of so many units at rest, with so many `calls` on them. Return their J."""
    standby_j = units * p.standby_w * p.step_s
    ledger.drive_kwh += standby_j * KWH_PER_J
    ledger.lost_kwh += standby_j * KWH_PER_J
    if source_c < p.min_source_c:
        ledger.starved_h += calls * p.step_s / HOUR_S
    return standby_j


@kernel
def charge(
    p: Parameters,
    state: State,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    wanted: float,
    source_c: float,
    least_supply_c: float,
    allowed_j: float | None,
    ledger: Ledger,
) -> tuple[float, float]:
    """Run one step at the `wanted` modulation. Return the J of electricity and from the source.

    Its compressor draws at most `allowed_j`, unless that is None.
    """
    if allowed_j is not None:
        wanted = throttled(
            p, state, store, port, nodes, wanted, source_c, least_supply_c, allowed_j
        )
    running, starts = switch(p, state, tank.outlet_c(port, nodes), wanted, source_c)
    if not running:
        return rest(p, 1, wanted > 0, source_c, ledger), 0.0
    ledger.starts += starts
    return run(p, state, store, port, nodes, source_c, least_supply_c, ledger)


@kernel
def _output(
    p: Parameters,
    modulation: float,
    return_c: float,
    flow_kg: float,
    source_c: float,
    least_supply_c: float,
) -> tuple[float, float]:
    """Return the W of heat, and the temperature of the supply."""
    expected_c = lanes.at_least(return_c + p.spread_k * modulation, least_supply_c)
    full_w = _look_up(p.heat_w, source_c, expected_c)
    supply_c = return_c + full_w * (modulation * (p.step_s / (flow_kg * WATER_J_KGK)))
    return modulation * full_w, lanes.at_most(
        lanes.at_least(supply_c, least_supply_c), p.max_supply_c
    )


@kernel
def _flow_kg(p: Parameters, store: tank.Tank, port: tank.Port) -> float:
    """One step cannot pass the same water twice."""
    return min(p.step_kg, port.nodes * store.node_kg)


@kernel
def throttled(
    p: Parameters,
    state: State,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    wanted: float,
    source_c: float,
    least_supply_c: float,
    allowed_j: float,
) -> float:
    """Return the most of `wanted` that so much electricity allows. Below its least, it trips."""
    if wanted <= 0 and state.modulation == 0:
        return wanted
    flow_kg = _flow_kg(p, store, port)
    return_c = tank.mean_outflow_c(store, port, nodes, flow_kg)
    left_j = allowed_j - p.running_w * p.step_s
    low, high = 0.0, min(max(wanted, p.min_modulation), 1.0)
    for trial in range(_BISECTIONS):
        share = high if trial == 0 else p.min_modulation if trial == 1 else 0.5 * (low + high)
        heat_w, supply_c = _output(p, share, return_c, flow_kg, source_c, least_supply_c)
        fits = heat_w * p.step_s <= left_j * cop(p, source_c, supply_c, share)
        if fits and trial == 0:
            return wanted
        if not fits and trial == 1:
            state.held_s *= state.modulation == 0
            state.modulation = 0.0
            return 0.0
        low, high = (share, high) if fits else (low, share)
    return low


@kernel
def is_cut(p: Parameters, source_c: float, drive_j: float, left_j: float) -> bool:
    """Tell whether its source is too cold, or what a limit has left would not start or raise it."""
    least_j = electric_w(p, source_c, p.max_supply_c, p.min_modulation) * p.step_s
    return source_c < p.min_source_c or left_j < max(least_j - drive_j, _THROTTLED * drive_j)


@kernel
def run(
    p: Parameters,
    state: State,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    source_c: float,
    least_supply_c: float,
    ledger: Ledger,
) -> tuple[float, float]:
    """Advance a unit that is switched on. Return the same as `charge`.

    The flow is constant, or throttled so that the supply reaches `least_supply_c`.
    """
    return_c, flow_kg = tank.mean_outflow_c(store, port, nodes, p.step_kg), _flow_kg(p, store, port)
    heat_w, supply_c = _output(p, state.modulation, return_c, flow_kg, source_c, least_supply_c)
    made_j = heat_w * p.step_s
    lost_j = heat_w * min(max(p.start_loss_s + p.step_s - state.held_s, 0.0), p.step_s)
    heat_j = tank.charge(store, port, nodes, supply_c, made_j - lost_j, p.step_kg, return_c)
    drive_j = (heat_j + lost_j) / cop(p, source_c, supply_c, state.modulation)
    source_j = max(heat_j - drive_j, 0.0)
    drive_j += p.running_w * p.step_s

    row, _ = _cell((source_c - _LOWEST_SOURCE_C) / SOURCE_STEP_K + 0.5, _SOURCES)
    ledger.heat_kwh += heat_j * KWH_PER_J
    ledger.drive_kwh += drive_j * KWH_PER_J
    ledger.source_kwh += source_j * KWH_PER_J
    ledger.lost_kwh += max(drive_j + source_j - heat_j, 0.0) * KWH_PER_J
    ledger.defrost_kwh += heat_j * p.defrost[at(row)] * KWH_PER_J
    ledger.run_h += p.step_s / HOUR_S
    return drive_j, source_j


@kernel
def follow(
    p: Parameters,
    state: State,
    store: tank.Tank,
    port: tank.Port,
    nodes: Floats,
    measured_w: float,
    is_electric: bool,
    source_c: float,
    least_supply_c: float,
    ledger: Ledger,
) -> tuple[float, float]:
    """Run one step at a measured heat or electric power. Return the same as `charge`.

    A mean over many minutes knows no least modulation and no least times.
    """
    return_c = tank.outlet_c(port, nodes)
    supply_c = max(return_c + p.spread_k * max(state.modulation, p.min_modulation), least_supply_c)
    steady_cop = cop(p, source_c, supply_c, max(state.modulation, p.min_modulation))
    runs = measured_w > (2 * p.standby_w if is_electric else 0.0)
    least_w = p.min_modulation * _look_up(p.heat_w, source_c, supply_c)
    least_w = least_w / steady_cop + p.running_w if is_electric else least_w
    # Below its least power, it has run for a part of the time.
    fixed_w = runs * p.running_w * min(measured_w / least_w, 1.0)
    wanted_w = runs * ((measured_w - fixed_w) * steady_cop if is_electric else measured_w)
    heat_j = tank.pour(store, port, nodes, wanted_w * p.step_s, p.step_kg, least_supply_c)
    drive_j = heat_j / steady_cop + fixed_w * p.step_s if runs else p.standby_w * p.step_s
    drive_j = max(measured_w, 0.0) * p.step_s if is_electric else drive_j
    if runs != (state.modulation > 0):
        state.held_s = 0.0
        ledger.starts += 1.0 if runs else 0.0
    wait(p, state)
    state.modulation = min(wanted_w / _look_up(p.heat_w, source_c, supply_c), 1.0)
    source_j = max(heat_j - drive_j + fixed_w * p.step_s, 0.0)
    ledger.heat_kwh += heat_j * KWH_PER_J
    ledger.drive_kwh += drive_j * KWH_PER_J
    ledger.source_kwh += source_j * KWH_PER_J
    ledger.lost_kwh += max(drive_j + source_j - heat_j, 0.0) * KWH_PER_J
    ledger.run_h += runs * p.step_s / HOUR_S
    return drive_j, source_j
