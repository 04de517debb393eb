"""scikit-learn estimators."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._complete import complete
from ._inputs import Array
from ._split import robust_pca
from ._svd import BackendName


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
    folds rows into that model, each by itself.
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
        self.model_ = complete(self._table(X, reset=True), **self._keywords())
        return self

    def fit_transform(self, X: ArrayLike, y: object = None) -> Array:
        """Fits the model, and fills X from the fit itself."""
        table = self.fit(X)._table(X, reset=False)
        return np.where(np.isnan(table), self.model_.dense(), table)

    def transform(self, X: ArrayLike) -> Array:
        """A copy of X with its gaps filled."""
        table = self._table(X, reset=False).copy()
        gaps = np.isnan(table)
        rows = gaps.any(axis=1)
        if rows.any():
            table[gaps] = self.model_.fold_in(table[rows]).dense()[gaps[rows]]
        return table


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
