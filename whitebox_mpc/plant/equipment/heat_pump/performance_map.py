"""A heat pump's full-load capacity and COP over source and supply temperature.

A smooth law, or a certified unit's fit, gives the shape. Full-load points and part-load tests then
bend it, so that one point scales the map and a whole table replaces it.

The law is an assumed share of Carnot's COP, and the bending is our own. The fits are hplib's
(Tjaden, Hoops and Rösken, 2021).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from whitebox_mpc.plant.equipment.heat_pump import en14825
from whitebox_mpc.plant.equipment.heat_pump.keymark import (
    REFERENCE_SUPPLY_C,
    CertifiedUnit,
    certified_unit,
)
from whitebox_mpc.plant.equipment.heat_pump.settings import (
    SOURCE_RANGE_C,
    SUPPLY_RANGE_C,
    HeatPumpData,
)
from whitebox_mpc.plant.interface import InputError
from whitebox_mpc.units import Floats, Ints

SOURCE_STEP_K, SUPPLY_STEP_K = 1.0, 2.5
SOURCES_C = np.arange(SOURCE_RANGE_C[0], SOURCE_RANGE_C[1] + 1, SOURCE_STEP_K)
SUPPLIES_C = np.arange(SUPPLY_RANGE_C[0], SUPPLY_RANGE_C[1] + 1, SUPPLY_STEP_K)
_GRID = np.meshgrid(SOURCES_C, SUPPLIES_C, indexing="ij")

#: The law (assumed): a share of Carnot's COP over the lift plus both exchangers' approach. A
#: compressor needs some pressure ratio, so a lift below the least one gains nothing.
_CARNOT_SHARE, _LEAST_LIFT_K = 0.5, 15.0
_CAPACITY_PER_SOURCE_K, _CAPACITY_PER_SUPPLY_K, PLAIN_HEAT_W = 0.026, -0.004, 6000.0
#: Frost against air temperature (assumed): cold air holds little water.
_FROST = ((-20, -7, 0, 2, 7), (0.1, 0.5, 1, 1, 0))
#: A kelvin of supply bends a data sheet less than a kelvin of source, where defrosting sets in.
_DISTANCE_PER_K = np.array([1.0, 0.2])
#: The range of loads counts about as much as a table's range of supplies. The smoothing lets
#: two tests disagree that differ in neither.
_DISTANCE_PER_LOAD, _SMOOTHING = 5.0, 0.02
#: A test within this share of the most demanding one is at full load too (assumed).
_NEARLY_FULL = 0.8
_GRID_CORRECTIONS = 2
_RATED_SUPPLY_C = 35.0

#: From source and supply °C to full-load heat and COP, along a new last axis.
_Shape = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class PerformanceMap:
    """Tables are by source, then supply. Like certified data, they are net of defrosting."""

    heat_w: Floats
    cop: Floats
    #: Two rows: modulations, and the COP at each over that at full load.
    part_load: Floats
    #: By source: the share of the heat made that defrosting takes.
    defrost_share: Floats
    rated_w: float

    def at(self, source_c: ArrayLike, supply_c: ArrayLike) -> tuple[Floats, Floats]:
        """Return heat and COP as the kernel reads them."""
        return _read(self.heat_w, source_c, supply_c), _read(self.cop, source_c, supply_c)

    def scaled(self, rated_w: float | None, cop_factor: float) -> Self:
        scale = (rated_w or self.rated_w) / self.rated_w
        cop = np.maximum(self.cop * cop_factor, 1.0)
        return replace(self, heat_w=self.heat_w * scale, cop=cop, rated_w=self.rated_w * scale)

    def part_load_factor(self, modulation: Floats) -> Floats:
        return np.interp(modulation, *self.part_load)


def _read(table: Floats, source_c: ArrayLike, supply_c: ArrayLike) -> Floats:
    """Interpolate linearly. Beyond the table, its edge holds."""
    (row, down), (column, right) = _cell(source_c, SOURCES_C), _cell(supply_c, SUPPLIES_C)
    first, second = (
        table[one, column] * (1 - right) + table[one, column + 1] * right for one in (row, row + 1)
    )
    return np.asarray(first * (1 - down) + second * down)


def _cell(values: ArrayLike, knots: Floats) -> tuple[Ints, Floats]:
    """Return the knot before each value, and its share of the way to the next."""
    places = np.interp(np.asarray(values), knots, np.arange(len(knots)))
    before = np.fmin(places, len(knots) - 2).astype(np.int64)
    return before, places - before


@lru_cache(maxsize=32)
def performance_map(unit: HeatPumpData, uses_air: bool, key: str) -> PerformanceMap:
    """`key` is the unit's table in the scenario."""
    certified = None if unit.model is None else _certified(unit.model, uses_air, key)
    shape: _Shape = partial(_shape, unit, uses_air, certified)
    sheet = np.array(unit.data_sheet).reshape(-1, 4)
    tests = en14825.points(unit.en14825, uses_air, f"{key}.en14825") if unit.en14825 else sheet[:0]
    if certified and uses_air:
        shape, _ = _through_tests(shape, unit, certified.air_tests(), sheet[:0], uses_air)
    rated_at_c = 2.0 if uses_air else 0.0, _RATED_SUPPLY_C
    found = fitted(shape, unit, sheet, tests, uses_air, rated_at_c)
    loads, factors = found.part_load
    return replace(
        found,
        heat_w=_steepened(found.heat_w, rated_at_c, unit.capacity_exponent),
        cop=_steepened(found.cop, rated_at_c, unit.cop_exponent),
        part_load=np.array((loads, factors * (1 + (unit.low_load_factor - 1) * (1 - loads)))),
        defrost_share=_defrost_share(unit, uses_air, SOURCES_C),
    ).scaled(unit.heat_w, unit.cop_factor)


def _steepened(table: Floats, rated_at_c: tuple[float, float], exponent: float) -> Floats:
    return table * (table / _read(table, *rated_at_c)) ** (exponent - 1)


def fitted(
    shape: _Shape,
    unit: HeatPumpData,
    sheet: Floats,
    tests: Floats,
    uses_air: bool,
    rated_at_c: tuple[float, float],
) -> PerformanceMap:
    """Tabulate a shape that is led through full-load points and part-load tests."""
    if len(tests):
        shape, part_load = _through_tests(shape, unit, tests, sheet, uses_air)
    else:
        shape, part_load = _bent(shape, sheet), np.array(unit.part_load).T
    heat_w, cop = np.moveaxis(shape(*_GRID), -1, 0)
    rated_w = _read(heat_w, *rated_at_c).item()
    return PerformanceMap(heat_w, cop, part_load, np.zeros(len(SOURCES_C)), rated_w)


def _certified(name: str, uses_air: bool, key: str) -> CertifiedUnit:
    try:
        return certified_unit(name, uses_air, f"its EN 14825 table as {key}.en14825 instead")
    except LookupError as error:
        raise InputError(f"{key}.model: {error}") from None


def _defrost_share(unit: HeatPumpData, uses_air: bool, source_c: Floats) -> Floats:
    return uses_air * unit.defrost_loss * np.interp(source_c, *_FROST)


def _shape(
    unit: HeatPumpData,
    uses_air: bool,
    certified: CertifiedUnit | None,
    source_c: Floats,
    supply_c: Floats,
) -> Floats:
    def relative_heat(source_c: Floats, supply_c: Floats | float) -> Floats:
        clear = np.exp(_CAPACITY_PER_SOURCE_K * source_c + _CAPACITY_PER_SUPPLY_K * supply_c)
        return clear * (1 - _defrost_share(unit, uses_air, source_c))

    source_c = np.minimum(source_c, supply_c - _LEAST_LIFT_K)
    heat = relative_heat(source_c, supply_c)
    if certified is None or uses_air:
        ideal = en14825.ideal_cop(supply_c - source_c, supply_c)
        cop = _CARNOT_SHARE * ideal * (1 - _defrost_share(unit, uses_air, source_c))
        return np.stack((PLAIN_HEAT_W * heat, cop), axis=-1)
    cop = np.maximum(certified.cop(source_c, supply_c), 1.0)
    reference = relative_heat(np.array(certified.reference_source_c), REFERENCE_SUPPLY_C)
    return np.stack((certified.reference_heat_w * heat / reference, cop), axis=-1)


def _bent(shape: _Shape, points: Floats) -> _Shape:
    """Lead the shape through full-load points. Those at the same temperatures are averaged."""
    if not len(points):
        return shape
    misfit = np.log(points[:, 2:] / shape(points[:, 0], points[:, 1]))
    places, which = np.unique(points[:, :2] * _DISTANCE_PER_K, axis=0, return_inverse=True)
    means = [misfit[which.ravel() == place].mean(axis=0) for place in range(len(places))]
    weights = _spline(-_distances(places, places), np.array(means))

    def bent(source_c: Floats, supply_c: Floats) -> Floats:
        values = shape(source_c, supply_c)
        asked = np.stack((source_c, supply_c), axis=-1).reshape(-1, 2) * _DISTANCE_PER_K
        bend = weights[-1] - _distances(asked, places) @ weights[:-1]
        return values * np.exp(bend).reshape(values.shape)

    return bent


def _distances(places: Floats, others: Floats) -> Floats:
    across, along = places.T[:, :, None] - others.T[:, None]
    return np.sqrt(across**2 + along**2)


def _spline(basis: Floats, values: Floats) -> Floats:
    """Return the weights of radial basis functions through the values, and last a constant."""
    system = np.pad(basis, (0, 1), constant_values=1)
    system[-1, -1] = 0
    return np.linalg.solve(system, np.concatenate((values, 0 * values[:1])))


def _through_tests(
    shape: _Shape, unit: HeatPumpData, tests: Floats, sheet: Floats, uses_air: bool
) -> tuple[_Shape, Floats]:
    """Return the shape and part-load curve that give each test's COP at its declared heat.

    The tests include defrosting, so the law's share of it only shapes the map between them.
    """
    points = np.vstack((sheet, tests))
    source_c, supply_c, heat_w, cop = points.T
    full = np.arange(len(points)) < len(sheet) if len(sheet) else _at_full_load(shape, tests)
    for _ in points:  # the capacity is nowhere below a declared heat
        capacity_w = _bent(shape, points[full])(source_c, supply_c)[:, 0]
        if not (beyond := ~full & (heat_w > capacity_w)).any():
            break
        full |= beyond
    load = np.clip(heat_w / capacity_w, unit.min_modulation, 1)
    part_load = np.array(unit.part_load).T
    # In an air unit's table alone, load and source change together and cannot be told apart.
    if len(sheet) or not uses_air:
        misfit = np.log(cop / np.interp(load, *part_load) / shape(source_c, supply_c)[:, 1])
        part_load = _fitted_part_load(part_load, points[:, :2], load, misfit)
    full_load_cop = cop / np.interp(load, *part_load)
    aims = np.column_stack((source_c, supply_c, capacity_w, full_load_cop))
    for _ in range(_GRID_CORRECTIONS):  # most tests lie between the map's columns
        aims[:, 3] *= full_load_cop / _read(_bent(shape, aims)(*_GRID)[..., 1], source_c, supply_c)
    return _bent(shape, aims), part_load


def _at_full_load(shape: _Shape, tests: Floats) -> Any:
    """A table does not say so. Take the tests that ask most of the unit, and any colder ones."""
    source_c, supply_c, heat_w, _ = tests.T
    asked = heat_w / shape(source_c, supply_c)[:, 0]
    colder = source_c < source_c[asked.argmax()]
    has_one_speed = heat_w[~colder].min() >= _NEARLY_FULL * heat_w[asked.argmax()]
    return colder | has_one_speed | (asked >= _NEARLY_FULL * asked.max())


def _fitted_part_load(assumed: Floats, places_c: Floats, load: Floats, misfit: Floats) -> Floats:
    """Split the COP's misfit into a bend over temperatures and one over load; apply the second."""
    places = places_c * _DISTANCE_PER_K
    distance = _distances(places, places) + _DISTANCE_PER_LOAD * np.abs(load[:, None] - load)
    weights = _spline(_SMOOTHING * np.eye(len(load)) - distance, misfit)[:-1]
    knots = np.unique(np.concatenate((assumed[0], load, [1])))
    bend = -_DISTANCE_PER_LOAD * np.abs(knots[:, None] - load) @ weights
    return np.array((knots, np.interp(knots, *assumed) * np.exp(bend - bend[-1])))
