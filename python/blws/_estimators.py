"""scikit-learn estimators."""

from hashlib import blake2b
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._complete import complete
from ._inputs import Array
from ._split import robust_pca
from ._svd import BackendName


def _digests(rows: Array) -> Array:
    """Equal rows get equal digests, whatever the bits of their NaNs and zeros."""
    alike = np.ascontiguousarray(np.where(np.isnan(rows), np.inf, rows + 0), dtype=np.float64)
    return np.array([blake2b(row.data, digest_size=16).digest() for row in alike], dtype="S16")


class _TableEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _table(self, X: ArrayLike, reset: bool) -> Array:
        if not reset:
            check_is_fitted(self)
        table: Array = validate_data(
            self, X, reset=reset, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan"
        )
        return table

    def _keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = self.get_params()
        return keywords


class LowRankImputer(_TableEstimator):
    """Fills each NaN from a model that held-out entries choose, and keeps the known values.

    The parameters are those of `blws.complete`. After `fit`, `model_` is its result. `transform`
    takes each row by itself: one that was fitted gets its fills from the fit, and any other is
    folded into the model.
    """

    def __init__(
        self,
        *,
        lam: float | None = None,
        center: Literal["auto", "none", "both", "joint"] = "auto",
        refine: Literal["auto", "yes", "no"] = "auto",
        scale_columns: bool = False,
        auto_scale_columns: bool = True,
        clip: tuple[float, float] | None = None,
        keep_in_range: bool = True,
        max_rank: int | None = None,
        tolerance: float | None = None,
        max_iterations: int = 1000,
        svd: BackendName = "auto",
        seed: int = 0,
        progress: bool = False,
    ) -> None:
        self.lam = lam
        self.center = center
        self.refine = refine
        self.scale_columns = scale_columns
        self.auto_scale_columns = auto_scale_columns
        self.clip = clip
        self.keep_in_range = keep_in_range
        self.max_rank = max_rank
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.svd = svd
        self.seed = seed
        self.progress = progress

    def fit(self, X: ArrayLike, y: object = None) -> "LowRankImputer":
        """Chooses and fits the model. `y` is ignored."""
        table = self._table(X, reset=True)
        self.model_ = complete(table, **self._keywords())
        rows = np.flatnonzero(np.isnan(table).any(axis=1))
        digests, first = np.unique(_digests(table[rows]), return_index=True)
        self._fitted_rows = digests, rows[first]
        return self

    def transform(self, X: ArrayLike) -> Array:
        """A copy of X with its gaps filled."""
        table = self._table(X, reset=False).copy()
        rows = np.flatnonzero(np.isnan(table).any(axis=1))
        places = self._places_in_fit(table[rows])
        fitted, new = rows[places >= 0], rows[places < 0]
        i, j = np.nonzero(np.isnan(table[fitted]))
        table[fitted[i], j] = self.model_.predict(places[places >= 0][i], j)
        if len(new) > 0:
            part = table[new]
            table[new] = np.where(np.isnan(part), self.model_.fold_in(part).dense(), part)
        return table

    def _places_in_fit(self, rows: Array) -> Array:
        """Each row's number among those that were fitted, or -1."""
        # An imputer from an older pickle has no such list.
        known, numbers = getattr(self, "_fitted_rows", ((), ()))
        if len(known) == 0:
            return np.full(len(rows), -1)
        digests = _digests(rows)
        nearest = np.searchsorted(known, digests).clip(max=len(known) - 1)
        return np.where(known[nearest] == digests, numbers[nearest], -1)


class RobustPCA(_TableEstimator):
    """Takes outliers out of a table: `transform` gives each row's low-rank part.

    The parameters are those of `blws.robust_pca`. After `fit`, `low_rank_` and `sparse_` split X,
    and the rows of `components_` span the low-rank part, with the values `singular_values_`. For
    columns in different units, put a RobustScaler before it.
    """

    def __init__(
        self,
        *,
        lam: float | None = None,
        noise: float | Literal["auto"] = 0,
        tolerance: float | None = None,
        max_iterations: int = 1000,
        svd: BackendName = "auto",
        seed: int = 0,
        progress: bool = False,
    ) -> None:
        self.lam = lam
        self.noise = noise
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.svd = svd
        self.seed = seed
        self.progress = progress

    def fit(self, X: ArrayLike, y: object = None) -> "RobustPCA":
        """Splits X. `y` is ignored."""
        # Samples are columns in the library, so that new ones can be split against the fit.
        self._fit = robust_pca(self._table(X, reset=True).T, **self._keywords())
        self.low_rank_ = self._fit.low_rank.dense().T
        self.sparse_ = self._fit.sparse.T
        self.components_ = self._fit.low_rank.U.T
        self.singular_values_ = self._fit.low_rank.s
        self.report_ = self._fit.report
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Each row's low-rank part, against the fitted components and without an SVD."""
        table = self._table(X, reset=False)
        return self._fit.split_columns(table.T)[0].T.astype(table.dtype, copy=False)
