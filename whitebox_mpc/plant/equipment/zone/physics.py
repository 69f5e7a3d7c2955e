"""One thermal zone with eight masses, advanced exactly over each step.

The network of `envelope` is linear, so the step is its matrix exponential. Outer surfaces see a
sol-air temperature. The rules for blinds and open windows are plain thresholds.
"""

from functools import lru_cache
from typing import Annotated

import numpy as np

from whitebox_mpc.plant.equipment.zone import elements, envelope, settings
from whitebox_mpc.plant.interface import Record, expm, kernel, lanes
from whitebox_mpc.units import LANES, Floats

MASSES = len(envelope.MASSES)
AIR = envelope.MASSES.index("air")
_DRIVERS = len(envelope.COLUMNS)
_OUTDOORS, _WALL, _ROOF, _FLOOR, _WINDOW, _CONVECTIVE, _RADIANT, _SUNLIGHT = range(MASSES, _DRIVERS)
assert MASSES <= LANES


class Outside(Record):
    """What surrounds the zone. Sun on walls and roof is the mean over their area."""

    air_c: float
    ground_c: float
    sky_deficit_k: float
    wall_sun_w_m2: float
    roof_sun_w_m2: float
    #: What the windows would let in with the blinds up.
    window_sun_w: float


class Parameters(Record):
    step_s: float
    capacities_j_k: Annotated[Floats, MASSES]
    #: What each driver adds to the masses at the end of the step, and to the J lost during it.
    propagator: Annotated[Floats, (_DRIVERS, MASSES)]
    loss_j: Annotated[Floats, _DRIVERS]
    sun_m2k_w: float
    #: Share of the sky's deficit by which an upright surface and the roof feel colder.
    upright_sky_share: float
    roof_sky_share: float
    on_ground: bool
    blinds_above_c: float
    #: Share of the windows' sun that comes in, with the blinds up and down.
    open_transmit: float
    blinds_transmit: float
    open_above_c: float
    opening_per_k: float
    open_w_k: float
    convective_sun_share: float
    radiant_sun_share: float


class State(Record):
    masses_c: Annotated[Floats, MASSES]


def over_a_step(network: envelope.Network, step_s: float, flows_w: Floats) -> tuple[Floats, Floats]:
    """Return maps from the columns to the masses at the step's end, and to these flows' J in it."""
    # Each flow is one more state that integrates it; drivers stand still.
    columns, capacity_j_k = network.inflow_w.shape[1], network.capacities_j_k.sum()
    rates = np.zeros((columns + len(flows_w),) * 2)
    rates[network.masses, :columns] = network.inflow_w / network.capacities_j_k[:, None]
    rates[columns:, :columns] = flows_w / capacity_j_k
    advanced = expm(rates * step_s)[:, :columns]
    return advanced[network.masses], advanced[columns:] * capacity_j_k


@lru_cache(maxsize=32)  # tuning builds the same zones for each trial
def build(house: settings.Building, step_s: float) -> Parameters:
    network = envelope.build_network(house)
    masses_c, (loss_j,) = over_a_step(network, step_s, network.loss_w)
    open_w_k = envelope.air_change_w_k(house, house.windows.open_per_h)
    return Parameters(
        step_s=step_s,
        capacities_j_k=network.capacities_j_k,
        propagator=masses_c.T,
        loss_j=loss_j,
        sun_m2k_w=house.solar_absorptance / house.surfaces.outside_w_m2k,
        upright_sky_share=_sky_share(house.surfaces, 90),
        roof_sky_share=_sky_share(house.surfaces, house.roof.tilt_deg),
        on_ground=house.floor.over == "ground",
        blinds_above_c=house.windows.blinds_above_c,
        open_transmit=house.sun_factor,
        blinds_transmit=house.sun_factor * house.windows.blinds_transmit,
        open_above_c=house.windows.open_above_c,
        opening_per_k=1 / house.windows.opening_band_k,
        # Held over a step, the draught must not cool the air below the outdoors.
        open_w_k=open_w_k / (1 + open_w_k * step_s / network.capacities_j_k[AIR]),
        convective_sun_share=house.windows.convective_share,
        radiant_sun_share=1 - house.windows.convective_share,
    )


def step_response_k_w(p: Parameters, radiant_share: float) -> float:
    """Return by how much a gain that is held for one step warms the air."""
    convective, radiant = p.propagator[[_CONVECTIVE, _RADIANT], AIR]
    return float(convective + radiant_share * (radiant - convective))


@lru_cache(maxsize=32)
def joined_response_k_w(
    network: envelope.Network, step_s: float, zone: int, radiant_share: float
) -> float:
    """Return the same for one zone of a network."""
    masses_c, _ = over_a_step(network, step_s, network.loss_w)
    convective, radiant = masses_c[zone * MASSES + AIR, zone * _DRIVERS :][[_CONVECTIVE, _RADIANT]]
    return float(convective + radiant_share * (radiant - convective))


def _sky_share(surfaces: elements.Surfaces, tilt_deg: float) -> float:
    """Near the horizon the sky radiates like the air, hence the power of 1.5 (as in EnergyPlus)."""
    view = (1 + np.cos(np.radians(tilt_deg))) / 2
    return view**1.5 * surfaces.outside_radiation_w_m2k / surfaces.outside_w_m2k


@kernel
def room_c(state: State) -> float:
    return state.masses_c[AIR]


@kernel
def drivers(
    p: Parameters, state: State, outside: Outside, convective_w: float, radiant_w: float
) -> tuple[float, float, tuple[tuple[int, float], ...]]:
    """Return the sun let in and the loss by open windows, in J, and each driver with its column."""
    to_air, inside_c, air_c = p.convective_sun_share, room_c(state), outside.air_c
    sun_w = outside.window_sun_w * (
        p.blinds_transmit if air_c > p.blinds_above_c else p.open_transmit
    )
    draught_w = 0.0
    if lanes.foreseen(inside_c > p.open_above_c):
        opening = min((inside_c - p.open_above_c) * p.opening_per_k, 1.0)
        draught_w = opening * p.open_w_k * max(inside_c - air_c, 0.0)
    upright_c = air_c - p.upright_sky_share * outside.sky_deficit_k
    skyward_c = air_c - p.roof_sky_share * outside.sky_deficit_k
    # The gains come last, since they are the last to be known.
    values = (
        (_OUTDOORS, air_c),
        (_WALL, upright_c + p.sun_m2k_w * outside.wall_sun_w_m2),
        (_ROOF, skyward_c + p.sun_m2k_w * outside.roof_sun_w_m2),
        (_FLOOR, outside.ground_c if p.on_ground else air_c),
        (_WINDOW, upright_c),
        (_SUNLIGHT, p.radiant_sun_share * sun_w),
        (_RADIANT, radiant_w),
        (_CONVECTIVE, convective_w + (to_air * sun_w - draught_w)),
    )
    return sun_w * p.step_s, draught_w * p.step_s, values


@kernel
def advance(
    p: Parameters,
    state: State,
    outside: Outside,
    convective_w: float,
    radiant_w: float,
) -> tuple[float, float]:
    """Advance by one step with these inner gains. Return the sun let in and the loss, in J."""
    masses_c = state.masses_c
    sun_j, draught_j, values = drivers(p, state, outside, convective_w, radiant_w)
    # Two sums, so that the one need not wait for the other.
    kept_c = gained_c = lanes.same(0.0)
    for mass in range(MASSES):
        kept_c = kept_c + masses_c[mass] * lanes.load(p.propagator[mass], 0, 0.0)
    loss_j = lanes.total(lanes.load(masses_c, 0, 0.0) * lanes.load(p.loss_j, 0, 0.0))
    for driver, value in values:
        gained_c = gained_c + value * lanes.load(p.propagator[driver], 0, 0.0)
        loss_j += value * p.loss_j[driver]
    lanes.store(masses_c, 0, kept_c + gained_c)
    return sun_j, loss_j + draught_j
