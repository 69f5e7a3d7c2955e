"""Floor heating or radiators: one mass with an exponent law, its mixing valve and its pump.

The law is the form in which EN 442 rates radiators, here on the logarithmic mean and for floors
too. The single mass and the controller are our own.
"""

import math
from typing import Annotated

import numpy as np

from whitebox_mpc.plant.equipment.emitter.settings import Heating
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import Record, at, kernel, lanes
from whitebox_mpc.units import HOUR_S, KILO, WATER_J_KGK, Floats

_RATING_ROOM_C, _ANY_MASS_KG = 20.0, 1e12
#: The exponent law is tabulated over the root of the excess temperature, up to 100 K, since a
#: power function would be the dearest operation of a step.
_TABLE_SIZE, _ROOT_SPACING = 101, 0.1
#: The interval of each hundredth of a kelvin, so that it is known as soon as the root is.
_INTERVALS = np.sqrt(np.arange((_TABLE_SIZE - 1) ** 2)).astype(np.uint8)
#: A hair before the table's end.
_MOST_EXCESS_K = ((_TABLE_SIZE - 1) * _ROOT_SPACING) ** 2 - 1e-11
#: It cools in proportion to the room's lead over it, as the law has it at this lead.
_COOLING_LEAD_K = 5.0
#: From the first cell on, so many terms give a bent heating curve's rise to 1e-10 of itself.
_CELLS, _FIRST_CELL, _TERMS = 128, 8, 7


class HeatingCurve(Record):
    min_supply_c: float
    max_supply_c: float
    mild_outdoor_c: float
    slope: float
    #: Of the share of the whole rise; 1 is a straight line.
    power: float
    #: Where it is bent: the rise's Taylor series about evenly spaced outdoor temperatures.
    cells_per_k: float
    series_k: Annotated[Floats, (_CELLS + 1, _TERMS)]


class Parameters(Record):
    step_s: float
    #: For each interval, the line of the output's W/K over the root: its intercept and slope.
    output_lines: Annotated[Floats, (_TABLE_SIZE - 1, 2)]
    cooling_w_k: float
    capacity_j_k: float
    #: Heat capacity over the step.
    inertia_w_k: float
    radiant_share: float
    min_flow_w_k: float
    max_flow_w_k: float
    deadband_k: float
    gain_per_k: float
    integral_per_step: float
    curve: HeatingCurve
    port: tank.Port


class State(Record):
    mean_c: float
    pump: float
    integral: float


def build(heating: Heating, port: tank.Port, step_s: float, room_k_w: float = 0) -> Parameters:
    """`room_k_w` is how much a watt warms the room within one step."""
    supply_k = heating.nominal_supply_c - _RATING_ROOM_C
    return_k = heating.nominal_return_c - _RATING_ROOM_C
    log_mean_k = (supply_k - return_k) / math.log(supply_k / return_k)
    excess_k = (np.arange(_TABLE_SIZE) * _ROOT_SPACING) ** 2
    output_w_k = heating.nominal_w / log_mean_k * (excess_k / log_mean_k) ** (heating.exponent - 1)
    integral_s = heating.integral_time_h * HOUR_S
    cooling_w_k = heating.cooling_share * np.interp(_COOLING_LEAD_K, excess_k, output_w_k)
    # Held over a long step, a huge emitter must not push a light room past its own temperature.
    output_w_k /= np.maximum(output_w_k * room_k_w, 1)
    slopes = np.diff(output_w_k) / _ROOT_SPACING
    return Parameters(
        step_s=step_s,
        output_lines=np.column_stack((output_w_k[:-1] - slopes * np.sqrt(excess_k[:-1]), slopes)),
        cooling_w_k=cooling_w_k / max(cooling_w_k * room_k_w, 1),
        capacity_j_k=heating.capacity_kj_k * KILO,
        inertia_w_k=heating.capacity_kj_k * KILO / step_s,
        radiant_share=heating.radiant_share,
        min_flow_w_k=heating.min_flow_kg_h / HOUR_S * WATER_J_KGK,
        max_flow_w_k=heating.max_flow_kg_h / HOUR_S * WATER_J_KGK,
        deadband_k=heating.deadband_k,
        gain_per_k=1 / heating.proportional_band_k,
        integral_per_step=step_s / integral_s if integral_s else 0.0,
        curve=_heating_curve(heating),
        port=port,
    )


def _heating_curve(heating: Heating) -> HeatingCurve:
    power, whole_k = 1 / heating.curve_exponent, heating.max_supply_c - heating.min_supply_c
    cold_k, terms = heating.mild_outdoor_c - heating.design_outdoor_c, np.arange(_TERMS)
    binomials = np.cumprod([1, *((power - terms[:-1]) / terms[1:])])
    cells = np.maximum(np.arange(_CELLS + 1.0), _FIRST_CELL)[:, None]
    return HeatingCurve.of(
        heating,
        slope=whole_k / cold_k,
        power=power,
        cells_per_k=_CELLS / cold_k,
        series_k=whole_k * (cells / _CELLS) ** power * binomials / cells**terms,
    )


@kernel
def curve_supply_c(curve: HeatingCurve, outdoor_c: float) -> float:
    cold_k = max(curve.mild_outdoor_c - outdoor_c, 0.0)
    rise_k, position = curve.slope * cold_k, curve.cells_per_k * cold_k
    if curve.power != 1 and _FIRST_CELL <= position < _CELLS:
        c, x = curve.series_k[at(int(position + 0.5))], position - np.floor(position + 0.5)
        upper_k = c[4] + c[5] * x + c[6] * (x * x)
        rise_k = c[0] + c[1] * x + (c[2] + c[3] * x + upper_k * (x * x)) * (x * x)
    elif curve.power != 1 and 0 < position < _CELLS:
        rise_k = (curve.max_supply_c - curve.min_supply_c) * (position / _CELLS) ** curve.power
    return min(curve.min_supply_c + rise_k, curve.max_supply_c)


@kernel
def control_flow_w_k(p: Parameters, state: State, error_k: float) -> float:
    """Switch the pump and set its capacity flow by a PI law. `error_k` is set point less room."""
    proportional = error_k * p.gain_per_k
    integral = min(max(state.integral + proportional * p.integral_per_step, 0.0), 1.0)
    state.integral = integral if p.integral_per_step else 0.0
    if not error_k > (-p.deadband_k if state.pump else p.deadband_k):
        state.pump = 0.0
        return 0.0
    state.pump, opening = 1.0, proportional + state.integral
    if lanes.foreseen(opening >= 1):
        return p.max_flow_w_k
    return p.min_flow_w_k + max(opening, 0.0) * (p.max_flow_w_k - p.min_flow_w_k)


@kernel
def _output_w_k(p: Parameters, excess_k: float) -> float:
    """Return the exponent law of EN 442, as output over excess temperature."""
    size_k = abs(excess_k) if abs(excess_k) < _MOST_EXCESS_K else _MOST_EXCESS_K  # NaN too
    line = p.output_lines[_INTERVALS[at(int(size_k / _ROOT_SPACING**2))]]
    return line[0] + line[1] * math.sqrt(size_k)


@kernel
def _drop_per_lead(units: float) -> tuple[float, float]:
    """Return (supply − return) / (supply − mass) for so many transfer units, as a fraction.

    It puts the mass at the water's logarithmic mean in steady state, and is
    1 / (1 / (1 − exp(−N)) − 1 / N) with the exponential as its series.
    """
    series = 1 / 2 + units / 6 + units * units * (1 / 24 + units / 120 + units * units / 720)
    return 1 + units * series, 1 + (units - 1) * series


@kernel
def _idling(p: Parameters, state: State, output_w_k: float, room_c: float) -> tuple[float, float]:
    """Return the W that end the step 1 K warmer, and where it would end without any."""
    holding_w_k = p.inertia_w_k + output_w_k
    return holding_w_k, room_c + (state.mean_c - room_c) * p.inertia_w_k / holding_w_k


@kernel
def at_power(
    p: Parameters, state: State, power_w: float, room_c: float
) -> tuple[float, float, float]:
    """Return its output's W/K in a step with about this supply, and the two of `_idling`."""
    excess_k = state.mean_c - room_c
    output_w_k = _output_w_k(p, excess_k)
    if lanes.foreseen(not power_w <= output_w_k * excess_k):  # it warms up
        expected_k = (p.inertia_w_k * excess_k + power_w) / (p.inertia_w_k + output_w_k)
        output_w_k = _output_w_k(p, expected_k)
    holding_w_k, idle_c = _idling(p, state, output_w_k, room_c)
    return output_w_k, holding_w_k, idle_c


@kernel
def supply_w_k(flow_w_k: float, output_w_k: float, holding_w_k: float) -> float:
    """Return the W that it takes for each kelvin of the supply above its idling temperature."""
    drop, lead = _drop_per_lead(output_w_k * (1 / flow_w_k))
    return flow_w_k * holding_w_k * drop / (flow_w_k * drop + holding_w_k * lead)


@kernel
def take(p: Parameters, state: State, heat_j: float, output_w_k: float, room_c: float) -> float:
    """Advance by one implicit step with this heat. Return the W given off."""
    holding_w_k, idle_c = _idling(p, state, output_w_k, room_c)
    state.mean_c = idle_c + heat_j * (1 / (p.step_s * holding_w_k))
    return output_w_k * (state.mean_c - room_c)


@kernel
def heat_room(
    p: Parameters,
    state: State,
    store: tank.Tank,
    nodes: Floats,
    flow_w_k: float,
    supply_c: float,
    room_c: float,
) -> tuple[float, float]:
    """Advance by one implicit step. Return the J drawn from the tank and the W given off."""
    excess_k = state.mean_c - room_c
    flow_kg = flow_w_k * (p.step_s / WATER_J_KGK)
    output_w_k, tank_c = _output_w_k(p, excess_k), math.nan
    if flow_w_k > 0:
        # The valve can only mix down from what the tank gives over the whole step.
        tank_c = tank.mean_outflow_c(store, p.port, nodes, flow_kg)
        supply_c = lanes.at_most(supply_c, tank_c)
        # A light radiator is hot by the end of the step in which it starts.
        holding_w_k = p.inertia_w_k + flow_w_k + output_w_k
        held_w = p.inertia_w_k * excess_k + flow_w_k * (supply_c - room_c)
        if held_w > excess_k * holding_w_k:
            output_w_k = _output_w_k(p, held_w * (1 / holding_w_k))
    holding_w_k, idle_c = _idling(p, state, output_w_k, room_c)
    drawn_j, state.mean_c = 0.0, idle_c
    if flow_w_k > 0 and supply_c > max(idle_c, room_c):
        # This is `supply_w_k` times the lead over `idle_c`, over the flow, with one division.
        drop, lead = _drop_per_lead(output_w_k * (1 / flow_w_k))
        lead_w = (supply_c - room_c) * holding_w_k - p.inertia_w_k * excess_k
        drop_k = lead_w * drop / (flow_w_k * drop + holding_w_k * lead)
        drop_k = lanes.at_most(drop_k, supply_c - min(idle_c, room_c))
        wanted_j = drop_k * (flow_w_k * p.step_s)
        drawn_j = tank.draw(store, p.port, nodes, supply_c - drop_k, wanted_j, flow_kg, tank_c)
        state.mean_c = idle_c + drawn_j * (1 / (p.step_s * holding_w_k))
    return drawn_j, output_w_k * (state.mean_c - room_c)


@kernel
def coolable_w(p: Parameters, state: State, supply_c: float, room_c: float) -> float:
    """Return what water at this temperature would take from it at the greatest flow."""
    holding_w_k, idle_c = _idling(p, state, p.cooling_w_k, room_c)
    return max(idle_c - supply_c, 0.0) * supply_w_k(p.max_flow_w_k, p.cooling_w_k, holding_w_k)


@kernel
def cool(
    p: Parameters,
    state: State,
    before_c: float,
    heat_j: float,
    cooled_j: float,
    emitted_w: float,
    room_c: float,
) -> float:
    """Take the step again if it was cooled, or is colder than the room. Return the W given off."""
    if cooled_j <= 0 and emitted_w >= 0:
        return emitted_w
    state.mean_c = before_c
    return take(p, state, heat_j - cooled_j, p.cooling_w_k, room_c)


@kernel
def power_from_supply_w(
    p: Parameters, state: State, flow_w_k: float, supply_c: float, room_c: float
) -> float:
    """Return what it takes from water at this temperature. NaN stays NaN."""
    expected_w = flow_w_k * (supply_c - state.mean_c) if supply_c > state.mean_c else 0.0
    output_w_k, holding_w_k, idle_c = at_power(p, state, expected_w, room_c)
    if flow_w_k > 0 and supply_c > max(idle_c, room_c):
        return (supply_c - idle_c) * supply_w_k(flow_w_k, output_w_k, holding_w_k)
    return supply_c if math.isnan(supply_c) else 0.0


@kernel
def follow(
    p: Parameters, state: State, store: tank.Tank, nodes: Floats, power_w: float, room_c: float
) -> tuple[float, float]:
    """Take a measured heat, from the tank as far as it has any. Return as `heat_room` does."""
    heat_j = power_w * p.step_s
    emitted_w = take(p, state, heat_j, at_power(p, state, power_w, room_c)[0], room_c)
    if heat_j > 0:
        return_c = max(state.mean_c - 0.5 * power_w / p.max_flow_w_k, room_c)
        tank.exchange(store, p.port, nodes, return_c, -heat_j, _ANY_MASS_KG)
    return heat_j, emitted_w
