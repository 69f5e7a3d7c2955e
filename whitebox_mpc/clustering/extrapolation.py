"""From a few weighted days to a year."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import stdtrit

#: A weighted reference below this share of the true year, or of the days under test, is
#: "near zero": the ratio σ would then magnify noise.
_NEAR_ZERO_SHARE = 0.25
#: How much less a firm column yields in reconciling than another of its size.
_FIRMNESS = 1e4
#: The share of estimates whose stated range should hold the truth.
CONFIDENCE = 0.95
#: A pilot run's savings are scaled by at most this. Where the days show less than this share of its
#: year's, they tell little, and the scale stays near 1.
_MOST_SCALE, _TELLING_SHARE = 3.0, 0.1
#: A pilot run may be off by this share of the change on days unlike any medoid (calibrated).
_UNSEEN_SHARE = 0.03
#: Fewer days than this show too little of their own scatter to be trusted in full (calibrated).
ENOUGH_DAYS = 3


def extrapolate(
    days: pd.DataFrame,
    reference_days: pd.DataFrame,
    weights: pd.Series,
    reference_year: pd.Series,
    signed: Collection[str] = (),
) -> pd.DataFrame:
    """Return, for each column of `days`, its `year` and how that was reached.

    The year is σ times the `weighted` days, where σ is the true reference year over its own
    weighted days. Where σ is meaningless it is NaN, and the reference's error is added instead.
    So it is for `signed` columns; all others stay non-negative.
    """
    weighted = days.mul(weights, axis=0).sum()
    weighted_reference = reference_days[days.columns].mul(weights, axis=0).sum()
    truth = reference_year[days.columns].astype(float)
    is_signed = days.columns.isin(signed)
    scalable = weighted_reference > _NEAR_ZERO_SHARE * np.maximum(truth, weighted)
    sigma = (truth / weighted_reference).where(scalable & ~is_signed)
    added = weighted + truth - weighted_reference
    year = (sigma * weighted).fillna(added.where(is_signed, added.clip(lower=0)))
    return pd.DataFrame(
        {
            "reference_year": truth,
            "reference_weighted": weighted_reference,
            "weighted": weighted,
            "sigma": sigma,
            "year": year,
        }
    )


def correct_pilot(
    changes: pd.DataFrame,
    pilot: pd.DataFrame,
    weights: pd.Series,
    pilot_year: pd.Series,
    scaled_by: str,
    shortfalls: Collection[str] = (),
) -> tuple[pd.Series, pd.Series]:
    """Return the year's change from the reference, and its uncertainty: a regression estimate.

    `changes` are those of some days, and `pilot` a cheaper run's on the same days. That run's
    year is scaled as the column `scaled_by` suggests, and what the days then differ by is added.
    One scale for all columns keeps every balance.

    One day cannot tell its own noise from a real difference, so it corrects nothing, and two days
    only half. What is withheld widens the range. No rise in the `shortfalls` is withheld.
    """
    cheap, prior = pilot[scaled_by], _TELLING_SHARE * abs(pilot_year[scaled_by])
    whole = weights @ cheap.abs() + prior
    scale = (weights @ (np.sign(cheap) * changes[scaled_by]) + prior) / whole if whole else 1.0
    scale = float(np.clip(scale, 0, _MOST_SCALE))
    residuals = changes - scale * pilot
    year = scale * pilot_year + weights @ residuals
    is_exact = np.allclose(changes[scaled_by], cheap)
    spread = uncertainty(residuals, weights) + (0 if is_exact else _UNSEEN_SHARE) * year.abs()
    if len(changes) >= min(ENOUGH_DAYS, weights.sum()):
        return year, spread
    withheld = (year - pilot_year) * (ENOUGH_DAYS - len(changes)) / (ENOUGH_DAYS - 1)
    withheld[withheld.index.isin(shortfalls) & (withheld > 0)] = 0
    return year - withheld, spread + withheld.abs()


def uncertainty(days: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """Return half the range of the weighted sum, from the days' scatter. One day shows none."""
    count = len(days)
    if count < 2:
        return pd.Series(np.nan, days.columns)
    deviations = (days - weights @ days / weights.sum()).mul(weights, axis=0)
    variance = (deviations**2).sum(skipna=False) * count / (count - 1)
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance)


def reconcile(
    year: pd.Series,
    identities: Sequence[Mapping[str, float]],
    given: Collection[str],
    firm: Collection[str] = (),
) -> pd.Series:
    """Return the nearest values, of unchanged sign, for which every identity sums to zero.

    Each value yields in proportion to its size. `given` ones stay, and `firm` ones yield only
    where the others cannot.
    """
    matrix = pd.DataFrame(identities).fillna(0.0)
    fixed = [name for name in matrix if name in given]
    free = [name for name in matrix if name not in given]
    sign = np.where(year[free] < -1e-9, -1, 1)
    prior = year[free].abs().to_numpy(float)
    target = -matrix[fixed].to_numpy() @ year[fixed].to_numpy(float)
    scale = max(year[matrix.columns].abs().max(), 1e-9)
    slack = np.sqrt((prior / scale + 1e-9) / np.where(np.isin(free, list(firm)), _FIRMNESS, 1))
    # The identities enter the least squares as rows that outweigh all others.
    weight, rows = 1e6, matrix[free].to_numpy() * sign * slack
    system, aim = np.vstack((weight * rows, np.eye(len(free)))), target
    for _ in range(2):  # the second pass makes up for what the first left open
        solution, _ = nnls(system, np.concatenate((weight * aim, prior / slack)), maxiter=1000)
        aim = aim + target - rows @ solution
    reconciled = year.copy()
    reconciled[free] = solution * sign * slack
    return reconciled
