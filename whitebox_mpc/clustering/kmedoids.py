"""k-medoids by PAM and CLARA (Kaufman and Rousseeuw, 1990), from k-means++ starts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from whitebox_mpc.units import Floats, Ints

_PAM_STARTS = 10
_CLARA_SAMPLES = 5


@dataclass(frozen=True)
class Clusters:
    """`medoids` are row numbers in rising order; `labels` give each row's place among them."""

    medoids: Ints
    labels: Ints

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.labels, minlength=len(self.medoids))


def cluster(
    features: Floats,
    count: int,
    algorithm: Literal["pam", "clara"],
    metric: Literal["sqeuclidean", "cityblock"],
    rng: np.random.Generator,
) -> Clusters:
    """Cluster the rows after standardising the columns. With too few rows, each is a medoid."""
    rows = len(features)
    count = min(count, rows)
    scaled = _standardised(features)
    distances = cdist(scaled, scaled, metric)

    def total(medoids: Ints) -> float:
        return distances[medoids].min(axis=0).sum()

    if algorithm == "pam":
        candidates = [_pam(distances, count, rng) for _ in range(_PAM_STARTS)]
    else:
        size = min(40 + 2 * count, rows)
        samples = [rng.choice(rows, size, replace=False) for _ in range(_CLARA_SAMPLES)]
        candidates = [some[_pam(distances[np.ix_(some, some)], count, rng)] for some in samples]
    medoids = np.sort(min(candidates, key=total))
    labels = distances[medoids].argmin(axis=0)
    labels[medoids] = np.arange(count)  # equal medoids would otherwise leave a cluster empty
    return Clusters(medoids, labels)


def _standardised(features: Floats) -> Floats:
    """Scale to unit variance. A column that varies only by rounding becomes zero."""
    spread = features.std(axis=0)
    varies = spread > 1e-9 * np.maximum(np.abs(features).max(axis=0), 1)
    return (features - features.mean(axis=0)) / np.where(varies, spread, np.inf)


def _spread_start(distances: Floats, count: int, rng: np.random.Generator) -> Ints:
    medoids = [int(rng.integers(len(distances)))]
    while len(medoids) < count:
        chance = distances[medoids].min(axis=0) + 1e-12
        chance[medoids] = 0
        medoids.append(rng.choice(len(chance), p=chance / chance.sum()))
    return np.array(medoids)


def _pam(distances: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Make the best swap of a medoid for another row until none helps."""
    medoids = _spread_start(distances, count, rng)
    while True:
        to_medoids = np.vstack((distances[medoids], np.full(len(distances), np.inf)))
        owner = to_medoids.argmin(axis=0)
        nearest, second = np.partition(to_medoids, 1, axis=0)[:2]
        if_added = np.minimum(distances, nearest)
        if_orphaned = np.minimum(distances, second) - if_added
        totals = if_added.sum(axis=1) + [
            if_orphaned[:, owner == place].sum(axis=1) for place in range(count)
        ]
        place, row = np.unravel_index(totals.argmin(), totals.shape)
        if totals[place, row] >= nearest.sum() * (1 - 1e-12):
            return medoids
        medoids[place] = row
