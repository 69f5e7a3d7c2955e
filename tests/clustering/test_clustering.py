from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.stats import zscore

from whitebox_mpc.clustering.extrapolation import extrapolate, reconcile
from whitebox_mpc.clustering.kmedoids import cluster

METRICS = ["sqeuclidean", "cityblock"]


def clusters_of(features, count, algorithm="pam", metric="sqeuclidean"):
    return cluster(features, count, algorithm, metric, np.random.default_rng(1))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_pam_matches_brute_force(seed, count, metric):
    features = np.random.default_rng(seed).normal(size=(16, 3)) * [1, 50, 1000]
    distances = cdist(zscore(features), zscore(features), metric)
    least = min(distances[list(some)].min(axis=0).sum() for some in combinations(range(16), count))
    found = clusters_of(features, count, metric=metric)
    assert distances[found.medoids[found.labels], np.arange(16)].sum() == pytest.approx(least)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("algorithm", ["pam", "clara"])
def test_separate_groups_are_found(algorithm, metric):
    groups = np.repeat([0, 1, 2], [200, 100, 65])
    centres = np.array([[0, 0], [20, 0], [0, 20]])
    features = centres[groups] + np.random.default_rng(1).normal(size=(365, 2))
    found = clusters_of(features, 3, algorithm, metric)
    assert_array_equal(found.labels, groups)
    assert found.sizes.tolist() == [200, 100, 65]


def test_units_and_constant_columns_do_not_matter():
    features = np.random.default_rng(1).random((60, 2))
    rounding = 36 + 1e-13 * np.random.default_rng(2).random(60)
    other = np.column_stack((features * [1000, 0.01] + 5, rounding, np.zeros(60)))
    assert_array_equal(clusters_of(other, 4).medoids, clusters_of(features, 4).medoids)


@pytest.mark.parametrize("algorithm", ["pam", "clara"])
@pytest.mark.parametrize("rows", [1, 3, 20])
def test_no_cluster_is_empty_among_few_or_equal_rows(algorithm, rows):
    found = clusters_of(np.ones((rows, 2)), 6, algorithm)
    assert len(set(found.medoids)) == min(rows, 6)
    assert found.sizes.min() >= 1
    assert found.sizes.sum() == rows


@pytest.mark.parametrize(
    ("days", "reference_days", "reference_year", "signed", "sigma", "year"),
    [
        ([1, 2], [2, 4], 150, False, 1.5, 75),
        ([1, 2], [0, 0], 7, False, np.nan, 57),
        ([1, 2], [0.001, 0], 7, False, np.nan, 56.99),
        ([0, 0], [0, 0], 0, False, np.nan, 0),
        ([1, 2], [2, 4], -30, True, np.nan, -80),
    ],
    ids=["scaled", "zero reference", "tiny reference", "absent", "signed"],
)
def test_extrapolation_by_hand(days, reference_days, reference_year, signed, sigma, year):
    table = extrapolate(
        pd.DataFrame({"x": days}),
        pd.DataFrame({"x": reference_days}),
        pd.Series([10, 20]),
        pd.Series({"x": reference_year}),
        signed=["x"] if signed else [],
    )
    assert_allclose(table.loc["x", ["sigma", "year"]], [sigma, year])


@pytest.mark.parametrize(
    ("parts", "firm", "expected"),
    [
        ((70, 30), (), (70, 30)),
        ((60, 20), (), (75, 25)),
        ((60, 0), (), (100, 0)),
        ((60, 20), ("a",), (60, 40)),
        ((130, 20), ("a",), (100, 0)),
    ],
    ids=["consistent", "in proportion", "zero stays", "firm", "firm yields last"],
)
def test_reconciling_by_hand(parts, firm, expected):
    year = pd.Series({"whole": 100.0, "a": parts[0], "b": parts[1], "other": 5})
    got = reconcile(year, [{"whole": -1, "a": 1, "b": 1}], ["whole"], firm)
    assert got.tolist() == pytest.approx([100, *expected, 5], abs=0.01)
    assert got["a"] + got["b"] == pytest.approx(100, abs=1e-6)
