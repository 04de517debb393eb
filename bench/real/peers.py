"""The methods that blws is compared with on real data."""

import warnings
from collections.abc import Callable

import myfm
import numpy as np
import pandas as pd
from data import Ratings
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.preprocessing import OneHotEncoder

Filler = Callable[[np.ndarray], np.ndarray]


def standardised(fill: Filler, given: np.ndarray) -> np.ndarray:
    """Runs a peer on standardised columns, without which none copes with mixed units."""
    known = ~np.isnan(given).all(axis=0)
    mean, spread = np.nanmean(given[:, known], axis=0), np.nanstd(given[:, known], axis=0)
    spread[spread == 0] = 1
    filled = np.full(given.shape, np.nanmean(given))
    with warnings.catch_warnings(action="ignore"):
        filled[:, known] = fill((given[:, known] - mean) / spread) * spread + mean
    return filled


def gaussian_em(given: np.ndarray, ridge: float = 0.01, steps: int = 30) -> np.ndarray:
    """Conditional means under one Gaussian over the columns, with a ridge on its covariance."""
    gaps = np.isnan(given)
    filled = np.nan_to_num(given)
    identity = np.eye(given.shape[1])
    doubt = np.diag(gaps.sum(axis=0)).astype(float)
    for _ in range(steps):
        mean = filled.mean(axis=0)
        scatter = (filled - mean).T @ (filled - mean) + doubt
        precision = np.linalg.inv(scatter / len(given) + ridge * identity)
        pulls = np.where(gaps, 0, given - mean) @ precision
        doubt = np.zeros_like(doubt)
        for row in np.flatnonzero(gaps.any(axis=1)):
            block = np.ix_(gaps[row], gaps[row])
            conditional = np.linalg.inv(precision[block])
            filled[row, gaps[row]] = mean[gaps[row]] - conditional @ pulls[row, gaps[row]]
            doubt[block] += conditional
    return filled


def on_short_side(fill: Filler) -> Filler:
    """The two that model the columns' covariance get a wide table transposed."""

    def run(given: np.ndarray) -> np.ndarray:
        if len(given) >= given.shape[1]:
            return standardised(fill, given)
        return standardised(fill, given.T).T

    return run


def interpolation(given: np.ndarray) -> np.ndarray:
    return np.asarray(pd.DataFrame(given).interpolate(limit_direction="both"))


#: With more columns than this, the forest takes several minutes for a table.
WIDEST_FOREST = 64


def forest(given: np.ndarray) -> np.ndarray:
    trees = ExtraTreesRegressor(30, n_jobs=2, random_state=0)
    return standardised(IterativeImputer(trees, max_iter=4, random_state=0).fit_transform, given)


TABLE_PEERS: dict[str, Filler] = {
    "column means": lambda given: standardised(np.nan_to_num, given),
    "interpolation": lambda given: standardised(interpolation, given),
    "KNNImputer": lambda given: standardised(KNNImputer().fit_transform, given),
    "IterativeImputer": on_short_side(IterativeImputer(random_state=0).fit_transform),
    "Gaussian EM": on_short_side(gaussian_em),
}


def gibbs_sampler(ratings: Ratings, rank: int, sweeps: int) -> np.ndarray:
    """myfm's posterior mean, clipped to the scale."""
    encoder = OneHotEncoder(handle_unknown="ignore")
    design = encoder.fit_transform(ratings.given[["user", "item"]])
    values = ratings.given["rating"].to_numpy(float)
    sampler = myfm.MyFMRegressor(rank=rank, random_seed=0)
    sampler.fit(
        design,
        values,
        n_iter=sweeps,
        n_kept_samples=sweeps - 10,
        group_shapes=[len(ids) for ids in encoder.categories_],
        callback=lambda *_: (False, None),
    )
    predictions = sampler.predict(encoder.transform(ratings.hidden[["user", "item"]]))
    return np.clip(predictions, values.min(), values.max())


def plain_lists(ratings: Ratings) -> dict[int, pd.DataFrame]:
    """Ten unrated items for each user, from an SVD of each rank with the unrated as zeros.

    Rank 0 stands for the most popular items.
    """
    user, item = ratings.given["user"], ratings.given["item"]
    matrix = np.zeros((user.max() + 1, item.max() + 1))
    matrix[user, item] = ratings.given["rating"]
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    lists = {}
    for rank in [*range(31), 40, 50, 75, 100]:
        scores = left[:, :rank] * values[:rank] @ right[:rank] + (rank == 0) * (matrix != 0).sum(0)
        scores[user, item] = -np.inf
        best = np.argpartition(-scores, 10, axis=1)[:, :10]
        lists[rank] = pd.DataFrame({"user": np.arange(best.size) // 10, "item": best.ravel()})
    return lists
