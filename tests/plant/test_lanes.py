"""Lanes in a kernel equal their plain twins, and the tank's loops equal a plain model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression

from whitebox_mpc.plant.engine import lanes
from whitebox_mpc.plant.engine.compiler import kernel
from whitebox_mpc.plant.equipment.tank import physics as tank
from whitebox_mpc.plant.equipment.tank.settings import Vessel

#: Below, at and above one and two full sets of lanes.
SIZES = (2, 6, 7, 8, 9, 16, 17, 43)
GUARD = 12
PAIR = np.dtype([("first", np.float64), ("second", np.float64)])


def guarded(values):
    """Return a copy with NaN on both sides, and the view of the values in it."""
    whole = np.pad(values, GUARD, constant_values=np.nan)
    return whole, whole[GUARD:-GUARD]


def every_operation(values, first, bits):
    inner = lanes.part(values, GUARD, len(values) - 2 * GUARD)
    here = lanes.load(inner, first, 3.0)
    lower, upper = lanes.neighbours(lanes.same(7.0), here, lanes.load(inner, lanes.after(first), 5))
    lanes.store(inner, first, lanes.where(bits, 2.0 * lower + here, upper * here - 1.0))
    pair = lanes.record(lanes.part(inner, 0, 2), PAIR)
    chosen = pair["second"] if lanes.foreseen(bits > 500) else inner[lanes.at(0)]
    return lanes.total(here), lanes.count_below(here, 40.0), chosen


@pytest.mark.lowest
def test_compiled_lanes_equal_their_twins_and_stay_inside_the_array():
    compiled, rng = kernel(every_operation), np.random.default_rng(1)
    for size in SIZES:
        for first in range(-10, size + 2):
            plain, _ = guarded(rng.integers(0, 80, size).astype(float))
            ours, bits = plain.copy(), int(rng.integers(1024))
            assert compiled(ours, first, bits) == every_operation(plain, first, bits)
            assert_array_equal(ours, plain)
            assert np.isnan(ours).sum() == 2 * GUARD


def plug_flow(port, profile_c, inlet_c, amount):
    """Shift a running sum of the span, then mix whatever is out of order."""
    span_c = profile_c[port.low : port.high][:: port.inward]
    moved = len(span_c)
    if port.lance:
        moved = max(int((port.inward * (inlet_c - span_c) > 0).sum()), 1)
    sums = np.cumsum([0, *span_c[:moved], *[inlet_c] * moved])
    after_c = profile_c.copy()
    edges = np.arange(moved + 1) + min(amount, moved)
    shifted_c = np.diff(np.interp(edges, np.arange(len(sums)), sums))
    after_c[port.low : port.high][:: port.inward][:moved] = shifted_c
    return isotonic_regression(after_c).x


@pytest.mark.parametrize("lance", [True, False])
def test_a_port_shifts_a_plug_and_mixes_what_is_out_of_order(lance):
    rng = np.random.default_rng(2)
    for size in SIZES * 60:
        p, port = tank.build(Vessel(nodes=size), 300), tank.port(size, *rng.random(2), lance)
        before_c, inlet_c = np.sort(rng.uniform(20, 70, size)), rng.uniform(5, 85)
        amount = size * 10 ** rng.uniform(-2.5, 0.2)
        whole, nodes = guarded(before_c)
        tank.flush(p.pack()[0], port.pack()[0], nodes, inlet_c, amount * p.node_kg)
        assert_allclose(nodes, plug_flow(port, before_c, inlet_c, amount), atol=1e-9)
        assert np.isnan(whole).sum() == 2 * GUARD


def test_an_exchange_is_the_flush_that_moves_its_heat():
    rng = np.random.default_rng(3)
    for size in SIZES * 40:
        p = tank.build(Vessel(nodes=size), 300).pack()[0]
        port = tank.port(size, *rng.random(2), rng.random() < 0.5).pack()[0]
        before_c, inlet_c = np.sort(rng.uniform(20, 70, size)), rng.choice([10.0, 80.0])
        mass_kg, flushed_c = 10 ** rng.uniform(0, 3.3), before_c.copy()
        heat_j = tank.flush(p, port, flushed_c, inlet_c, mass_kg)
        for wanted_j, most_kg in ((heat_j, 1e9), (1e9 * heat_j, mass_kg)):
            nodes = before_c.copy()
            assert tank.exchange(p, port, nodes, inlet_c, wanted_j, most_kg) == pytest.approx(
                heat_j
            )
            assert_allclose(nodes, flushed_c, atol=1e-9)


@pytest.mark.parametrize(("move", "sign"), [(tank.charge, 1), (tank.draw, -1)])
def test_knowing_the_outflow_changes_no_exchange(move, sign):
    rng, all_flowed = np.random.default_rng(6), 0
    for size in SIZES * 60:
        p = tank.build(Vessel(nodes=size), 300).pack()[0]
        port = tank.port(size, *rng.random(2), rng.random() < 0.5).pack()[0]
        nodes, mass_kg = np.sort(rng.uniform(20, 70, size)), 10 ** rng.uniform(0, 3.3)
        outflow_c, rise_k = tank.mean_outflow_c(p, port, nodes, mass_kg), rng.uniform(1, 20)
        carried_j = rise_k * min(mass_kg / p.node_kg, port.nodes) * p.node_j_k
        inlet_c, heat_j = outflow_c + sign * rise_k, carried_j * rng.choice([0.5, 1, 2])
        expected_c = nodes.copy()
        expected_j = sign * tank.exchange(p, port, expected_c, inlet_c, sign * heat_j, mass_kg)
        assert move(p, port, nodes, inlet_c, heat_j, mass_kg, outflow_c) == pytest.approx(
            expected_j, rel=1e-11
        )
        assert_allclose(nodes, expected_c, rtol=1e-11)
        all_flowed += expected_j == pytest.approx(carried_j)
    assert 100 < all_flowed < 400


@pytest.mark.parametrize("spoilt", range(3))
def test_nan_in_an_exchange_stays_inside_the_tank(spoilt):
    p, port = tank.build(Vessel(nodes=9), 300).pack()[0], tank.port(9, 0, 1).pack()[0]
    whole, nodes = guarded(np.linspace(20, 60, 9))
    whole[np.isnan(whole)] = 0
    inlet_c, heat_j, mass_kg = np.where(np.arange(3) == spoilt, np.nan, [10, -1e6, 100])
    tank.exchange(p, port, nodes, inlet_c, heat_j, mass_kg)
    assert np.count_nonzero(whole) == len(nodes)
    assert np.isnan(nodes).any() == (spoilt < 2)


def test_heat_rises_until_the_layers_are_ordered():
    rng = np.random.default_rng(4)
    for size in SIZES * 20:
        p, node = tank.build(Vessel(nodes=size), 300).pack()[0], int(rng.integers(size))
        nodes, added_k = np.sort(rng.uniform(20, 70, size)), 10 ** rng.uniform(-1, 3)
        expected_c = isotonic_regression(nodes + added_k * (np.arange(size) == node)).x
        tank.heat_at(p, nodes, node, added_k * p.node_j_k, 1e4)
        assert_allclose(nodes, expected_c)


@pytest.mark.parametrize(("height_m", "is_wide"), [(20, False), (0.3, True)])
def test_tanks_end_to_end_conduct_as_each_does_alone(height_m, is_wide):
    rng, reaches = np.random.default_rng(5), []
    for size in SIZES:
        vessel = Vessel(nodes=size, height_m=height_m, conductivity_w_mk=50)
        p, scratch = tank.build(vessel, 900).pack()[0], np.empty(3 * size)
        each_c = np.sort(rng.uniform(20, 70, (5, size)))
        whole, nodes = guarded(each_c.ravel())
        lost_j = tank.conduct_and_lose_each(p, nodes, size, scratch, 15.0)
        assert lost_j == pytest.approx((each_c.sum() - nodes.sum()) * p.node_j_k)
        assert lost_j == pytest.approx(
            sum(tank.conduct_and_lose(p, c, scratch, 15.0) for c in each_c)
        )
        assert_allclose(nodes, each_c.ravel(), rtol=1e-14)
        assert np.isnan(whole).sum() == 2 * GUARD
        reaches.append(p.reach)
    assert (max(reaches) > 1) == is_wide
