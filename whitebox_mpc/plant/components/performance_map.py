"""A heat pump's full-load capacity and COP over source and supply temperature.

A smooth law, or a certified unit's fit, gives the shape. A data sheet then bends it through its
own points, so that one point scales the map and a whole table replaces it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import map_coordinates

from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.certified_units import REFERENCE_SUPPLY_C, CertifiedUnit, certified_unit
from whitebox_mpc.plant.components.heat_pump_unit import SOURCE_RANGE_C, SUPPLY_RANGE_C, Unit
from whitebox_mpc.units import ZERO_CELSIUS_K, Floats

SOURCE_STEP_K, SUPPLY_STEP_K = 1.0, 2.5
SOURCES_C = np.arange(SOURCE_RANGE_C[0], SOURCE_RANGE_C[1] + 1, SOURCE_STEP_K)
SUPPLIES_C = np.arange(SUPPLY_RANGE_C[0], SUPPLY_RANGE_C[1] + 1, SUPPLY_STEP_K)

#: The law (assumed): a share of Carnot's COP over the lift plus both exchangers' approach. A
#: compressor needs some pressure ratio, so a lift below the least one gains nothing.
_CARNOT_SHARE, _APPROACH_K, _LEAST_LIFT_K = 0.5, 8.0, 15.0
_CAPACITY_PER_SOURCE_K, _CAPACITY_PER_SUPPLY_K, _PLAIN_HEAT_W = 0.026, -0.004, 6000.0
#: Frost against air temperature (assumed): cold air holds little water.
_FROST = ((-20, -7, 0, 2, 7), (0.1, 0.5, 1, 1, 0))
#: EN 14825's points for air, the reference first: source, supply and about the modulation.
_AIR_TESTS = np.array(
    (
        (-7, -7, 2, 2, 7, 7, 12, 12),
        (52, 34, 42, 30, 36, 27, 30, 24),
        (1, 1, 0.54, 0.54, 0.35, 0.35, 0.3, 0.3),
    )
)
#: A kelvin of supply bends a data sheet less than a kelvin of source, where defrosting sets in.
_DISTANCE_PER_K = np.array([1.0, 0.2])
_RATED_SUPPLY_C = 35.0


@dataclass(frozen=True)
class PerformanceMap:
    """Tables are by source, then supply. Like certified data, they are net of defrosting."""

    heat_w: Floats
    cop: Floats
    #: By source: the share of the heat made that defrosting takes.
    defrost_share: Floats
    rated_w: float

    def at(self, source_c: ArrayLike, supply_c: ArrayLike) -> tuple[Floats, Floats]:
        """Return heat and COP as the kernel reads them."""
        rows = (np.asarray(source_c) - SOURCES_C[0]) / SOURCE_STEP_K
        columns = (np.asarray(supply_c) - SUPPLIES_C[0]) / SUPPLY_STEP_K
        places = np.array(np.broadcast_arrays(rows, columns))
        heat_w, cop = (
            map_coordinates(table, places.reshape(2, -1), order=1, mode="nearest")
            for table in (self.heat_w, self.cop)
        )
        return heat_w.reshape(places.shape[1:]), cop.reshape(places.shape[1:])


def part_load_factor(unit: Unit, modulation: Floats) -> Floats:
    modulations, factors = zip(*unit.part_load, strict=True)
    return np.interp(modulation, modulations, factors)


@lru_cache(maxsize=32)
def performance_map(unit: Unit, uses_air: bool, key: str) -> PerformanceMap:
    """`key` is the unit's table in the scenario."""
    grid = np.meshgrid(SOURCES_C, SUPPLIES_C, indexing="ij")
    values = _shape(unit, uses_air, key, *grid)
    if unit.data_sheet:
        sheet = np.array(unit.data_sheet)
        misfit = np.log(sheet[:, 2:] / _shape(unit, uses_air, key, sheet[:, 0], sheet[:, 1]))
        bend = RBFInterpolator(sheet[:, :2] * _DISTANCE_PER_K, misfit, kernel="linear", degree=0)
        points = np.stack(grid, axis=-1).reshape(-1, 2) * _DISTANCE_PER_K
        values = values * np.exp(bend(points)).reshape(values.shape)
    heat_w, cop = values[..., 0], values[..., 1] * unit.cop_factor
    rated_source_c = 2.0 if uses_air else 0.0
    rated_w = heat_w[np.equal(grid[0], rated_source_c) & np.equal(grid[1], _RATED_SUPPLY_C)].item()
    scale = (unit.heat_w or rated_w) / rated_w
    return PerformanceMap(
        heat_w=heat_w * scale,
        cop=np.maximum(cop, 1.0),
        defrost_share=_defrost_share(unit, uses_air, SOURCES_C),
        rated_w=rated_w * scale,
    )


def _defrost_share(unit: Unit, uses_air: bool, source_c: Floats) -> Floats:
    return uses_air * unit.defrost_loss * np.interp(source_c, *_FROST)


def _shape(unit: Unit, uses_air: bool, key: str, source_c: Floats, supply_c: Floats) -> Floats:
    """Return heat and COP along a new last axis."""

    def relative_heat(source_c: Floats, supply_c: Floats | float) -> Floats:
        clear = np.exp(_CAPACITY_PER_SOURCE_K * source_c + _CAPACITY_PER_SUPPLY_K * supply_c)
        return clear * (1 - _defrost_share(unit, uses_air, source_c))

    source_c = np.minimum(source_c, supply_c - _LEAST_LIFT_K)
    heat = relative_heat(source_c, supply_c)
    if unit.model is None:
        cop = _CARNOT_SHARE * _ideal_cop(unit, uses_air, source_c, supply_c)
        return np.stack((_PLAIN_HEAT_W * heat, cop), axis=-1)
    certified = certified_unit(unit.model, f"{key}.model")
    if certified.uses_air != uses_air:
        wanted = "an air" if uses_air else "a brine or water"
        raise InputError(f"{key}.model: '{unit.model}' has another source. Choose {wanted} unit.")
    if uses_air:
        cop = _certified_air_cop(unit, certified, source_c, supply_c)
    else:
        cop = np.maximum(certified.cop(source_c, supply_c), 1.0)
    reference = relative_heat(np.array(certified.reference_source_c), REFERENCE_SUPPLY_C)
    return np.stack((certified.reference_heat_w * heat / reference, cop), axis=-1)


def _ideal_cop(unit: Unit, uses_air: bool, source_c: Floats, supply_c: Floats) -> Floats:
    lift_k = np.maximum(supply_c - source_c, _LEAST_LIFT_K)
    carnot = (supply_c + ZERO_CELSIUS_K) / (lift_k + _APPROACH_K)
    return carnot * (1 - _defrost_share(unit, uses_air, source_c))


def _certified_air_cop(
    unit: Unit, certified: CertifiedUnit, source_c: Floats, supply_c: Floats
) -> Floats:
    """hplib's plane is up to 40 % off in the cold, but its mean over the test points is exact.

    So the law is led through the reference point, and made as steep as that mean asks.
    """
    sources_c, supplies_c, modulations = _AIR_TESTS
    tested = _ideal_cop(unit, True, sources_c, supplies_c)
    part_load = part_load_factor(unit, modulations) if certified.modulates else 1.0
    powers = np.linspace(0.2, 2, 50)
    means = (certified.reference_cop * part_load * (tested / tested[0]) ** powers[:, None]).mean(1)
    power = np.interp(certified.cop(sources_c, supplies_c).mean(), means, powers)
    return (
        certified.reference_cop * (_ideal_cop(unit, True, source_c, supply_c) / tested[0]) ** power
    )
