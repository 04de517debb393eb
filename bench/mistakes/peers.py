"""What a user would try in place of `blws clean`. A high score means odd."""

import numpy as np
import pandas as pd
from robpy.outliers import DDC
from sklearn.covariance import MinCovDet
from sklearn.ensemble import IsolationForest
from sklearn.neighbors import NearestNeighbors

Array = np.ndarray


def standardised(X: Array, like: Array) -> Array:
    spread = like.std(axis=0)
    return np.asarray((X - like.mean(axis=0)) / np.where(spread > 0, spread, 1))


def z_score(X: Array) -> tuple[Array, Array]:
    """Robust scores, and flags beyond 3.5."""
    off = np.abs(X - np.median(X, axis=0))
    spread = 1.4826 * np.median(off, axis=0)
    scores = off / np.where(spread > 0, spread, X.std(axis=0) + 1e-300)
    return scores, scores > 3.5


def deviating_cells(X: Array) -> tuple[Array, Array]:
    """DDC (Rousseeuw and Van den Bossche, 2018). A column of mostly one value is beyond it."""
    scores, flags = z_score(X)
    usable = np.median(np.abs(X - np.median(X, axis=0)), axis=0) > 0
    found = DDC().fit(pd.DataFrame(X[:, usable]))
    scores[:, usable] = np.nan_to_num(np.abs(found.standardized_residuals_))
    flags[:, usable] = found.cellwise_outliers_
    return scores, flags


def row_scores(X: Array) -> dict[str, Array]:
    Z = standardised(X, X)
    return {
        "Isolation Forest": -IsolationForest(random_state=0).fit(X).score_samples(X),
        "5 nearest neighbours": NearestNeighbors().fit(Z).kneighbors()[0][:, -1],
        "MCD": MinCovDet(random_state=0).fit(Z[:: 1 + len(Z) // 5000]).mahalanobis(Z),
    }


def monitors(normal: Array, X: Array) -> tuple[dict[str, Array], Array]:
    """The scores of new rows, and each cell's z-score when it is left out."""
    fitted, Z = standardised(normal, normal), standardised(X, normal)
    values, vectors = np.linalg.eigh(np.cov(fitted.T))
    values = np.maximum(values, 0) + 1e-6
    leading = np.cumsum(values) > 0.1 * values.sum()  # They hold 90% of the variance.

    def statistics(rows: Array) -> Array:
        squares = (rows @ vectors) ** 2
        return np.array([(squares / values)[:, leading].sum(1), squares[:, ~leading].sum(1)])

    limits = np.quantile(statistics(fitted), 0.99, axis=1, keepdims=True)
    precision = vectors / values @ vectors.T
    pulls = Z @ precision
    scores = {
        "PCA's T2 and Q": (statistics(Z) / limits).max(axis=0),
        "Mahalanobis": (pulls * Z).sum(axis=1),
    }
    return scores, np.abs(pulls) / np.sqrt(np.diag(precision))
