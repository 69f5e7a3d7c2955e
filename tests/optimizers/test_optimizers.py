"""All optimisers against one contract, on functions that know nothing about buildings."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from whitebox_mpc import InputError
from whitebox_mpc.optimizers import METHODS, block, minimize
from whitebox_mpc.optimizers.search import Limits, Series, Space

SPACE = Space((Series(np.arange(8) / 8), Series(np.arange(4) / 4, levels=4)))
TARGET = np.array([0.2, 0.2, 0.2, 0.7, 0.7, 0.7, 0.0, 0.0, 3, 3, 0, 1])
SEEDS = np.ones((1, SPACE.size))
every_method = pytest.mark.parametrize("method", METHODS)


def bowl(plans):
    values = np.hstack((plans[:, :8], np.minimum(plans[:, 8:] * 4 // 1, 3)))
    return ((values - TARGET) ** 2).sum(axis=1)


def search(method, limits, function=bowl, seeds=SEEDS, seed=1, space=SPACE):
    return minimize(function, space, seeds, method, limits, np.random.default_rng(seed))


def recorded(method, budget, seed=1):
    """Return every plan that a search tried, and its result."""
    seen = []

    def function(plans):
        seen.extend(plans.copy())
        return bowl(plans)

    best = search(method, Limits(budget), function, seed=seed)
    return np.array(seen), best


@every_method
def test_it_mostly_finds_the_bottom_of_a_mixed_bowl(method):
    """As many random points come no nearer than about 0.9."""
    assert np.median([search(method, Limits(3000), seed=seed).cost for seed in range(7)]) < 0.05


@every_method
@pytest.mark.parametrize("budget", [1, 2, 41, 333])
@pytest.mark.lowest
def test_it_spends_its_budget_inside_the_box_and_reports_the_best(method, budget):
    plans, best = recorded(method, budget)
    assert len(plans) == best.evaluations == budget
    assert ((plans >= 0) & (plans <= 1)).all()
    assert_array_equal(best.history, np.minimum.accumulate(bowl(plans)))
    assert best.cost == best.history[-1] == bowl(best.x[None])[0]


@every_method
def test_the_seed_decides_the_search(method):
    first, again, other = (recorded(method, 300, seed)[0] for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@every_method
def test_a_good_start_is_never_lost(method):
    needle = np.random.default_rng(0).random(SPACE.size)
    best = search(
        method, Limits(200), lambda x: 1.0 * (x != needle).any(axis=1), np.vstack((SEEDS, needle))
    )
    assert_array_equal(best.x, needle)


@every_method
def test_nan_never_wins(method):
    best = search(method, Limits(500), lambda x: np.where(x[:, 0] < 0.5, np.nan, bowl(x)))
    assert best.x[0] >= 0.5
    assert best.cost < bowl(SEEDS)[0]


@every_method
def test_one_variable_is_enough(method):
    line = Space((Series(np.zeros(1)),))
    best = search(method, Limits(400), lambda x: abs(x[:, 0] - 0.3), np.ones((1, 1)), space=line)
    assert best.cost < 0.02


@every_method
def test_it_stops_when_gains_stay_below_the_tolerance(method):
    def spent(stall_iterations, tolerance):
        limits = Limits(20_000, stall_iterations=stall_iterations, tolerance=tolerance)
        return search(method, limits, lambda x: 1000 + bowl(x)).evaluations

    assert spent(2, 0.1) < spent(4, 0.1) < spent(4, 1e-6) < 20_000


@every_method
def test_it_stops_at_the_time_limit(method, monkeypatch):
    """The clock advances by a second whenever it is read."""
    clock = SimpleNamespace(monotonic=itertools.count().__next__)
    monkeypatch.setattr("whitebox_mpc.optimizers.search.time", clock)
    short, long = (search(method, Limits(20_000, time_s=s)).evaluations for s in (3, 9))
    assert 1 < short < long < 20_000


def test_an_unknown_method_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'pso'"):
        search("PSO2", Limits(10))


def test_a_large_block_search_goes_on_from_its_best_restart_and_borrows_from_all():
    space = Space((Series(np.arange(3) / 3),))
    walks = []

    def walk(*given):
        walks.append((given[2], block.walk(*given)))
        return walks[-1][1]

    def improve(search, rng):
        block.improve(search, rng, walk)

    seeds = np.full((1, 3), 0.5)
    best = search(improve, Limits(4900), lambda x: np.cos(20 * x).sum(axis=1), seeds, space=space)
    *restarts, (last_start, _) = walks
    assert len(restarts) == 4 and best.evaluations == 4900
    assert all(np.array_equal(start.point, seeds[0]) for start, _ in restarts)
    assert_array_equal(last_start.donors, [end.point for _, end in restarts])
    assert last_start.cost == min(end.cost for _, end in restarts)
