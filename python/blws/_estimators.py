"""scikit-learn estimators."""

from collections.abc import Hashable, Sequence
from hashlib import blake2b
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, OutlierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._clean import Cleaning, CleanModel, clean
from ._complete import Completion, Use, _warn_of_suspects, complete
from ._frames import is_frame, is_plain
from ._inputs import Array, as_array, in_fortran_order
from ._native import core_for
from ._polars import as_pandas, like
from ._split import robust_pca
from ._svd import BackendName


def _digests(rows: Array) -> Array:
    """Equal rows get equal digests, whatever the bits of their NaNs and zeros."""
    alike = np.ascontiguousarray(np.where(np.isnan(rows), np.inf, rows + 0), dtype=np.float64)
    return np.array([blake2b(row.data, digest_size=16).digest() for row in alike], dtype="S16")


class _TableEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    _was_a_frame = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _table(self, X: ArrayLike, reset: bool) -> Array:
        if not reset:
            check_is_fitted(self)
        X = as_pandas(X, always=False)
        if isinstance(X, np.ma.MaskedArray):
            X = as_array(X, "X")
        elif is_frame(X) and not is_plain(X):
            validate_data(self, X, reset=reset, skip_check_array=True)
            return as_array(X, "X")
        table: Array = validate_data(
            self, X, reset=reset, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan"
        )
        return table

    def _checked(self, X: Any, reset: bool) -> Any:
        """A DataFrame stays one, since its columns have kinds."""
        X = as_pandas(X, always=not reset and self._was_a_frame)
        if reset:
            self._was_a_frame = is_frame(X)
        if not is_frame(X):
            return self._table(X, reset)
        if is_plain(X):
            self._table(X, reset)
        else:
            if not reset:
                check_is_fitted(self)
            validate_data(self, X, reset=reset, skip_check_array=True)
        return X

    def _keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = self.get_params()
        return keywords


class LowRankImputer(_TableEstimator):
    """Fills each NaN from a model that held-out entries choose, and keeps the known values.

    The parameters are those of `blws.complete`. After `fit`, `model_` is its result. `transform`
    takes each row by itself: one that was fitted gets its fills from the fit, and any other is
    folded into the model. scikit-learn shuffles rows, so their order is used only with
    `row_order="auto"` or "yes"; `transform` then takes its rows as one stretch of the series. A
    DataFrame with text or dates comes back as a DataFrame, with its categories filled too.
    """

    # For an imputer from an older pickle.
    logarithms: Use = "auto"
    mixture: Use = "auto"
    row_order: Use = "no"
    row_groups: Use = "auto"
    use_categories: Use = "auto"
    set_aside: Use = "auto"
    two_codes: bool | None = None
    angles: Sequence[Hashable] = ()

    def __init__(
        self,
        *,
        lam: float | None = None,
        center: Literal["auto", "none", "both", "joint"] = "auto",
        refine: Literal["auto", "yes", "no"] = "auto",
        scale_columns: bool = False,
        auto_scale_columns: bool = True,
        clip: tuple[float | None, float | None] | None = None,
        keep_in_range: bool = True,
        max_rank: int | None = None,
        logarithms: Use = "auto",
        mixture: Use = "auto",
        row_order: Use = "no",
        row_groups: Use = "auto",
        use_categories: Use = "auto",
        set_aside: Use = "auto",
        two_codes: bool | None = None,
        angles: Sequence[Hashable] = (),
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
        self.logarithms = logarithms
        self.mixture = mixture
        self.row_order = row_order
        self.row_groups = row_groups
        self.use_categories = use_categories
        self.set_aside = set_aside
        self.two_codes = two_codes
        self.angles = angles
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.svd = svd
        self.seed = seed
        self.progress = progress

    def fit(self, X: ArrayLike, y: object = None) -> "LowRankImputer":
        """Chooses and fits the model. `y` is ignored."""
        checked = self._checked(X, reset=True)
        # The next step of a pipeline needs every number filled.
        self.model_ = complete(checked, ids_as_numbers=True, **self._keywords())
        table = self._as_fitted(checked, self.model_._table)
        rows = np.flatnonzero(np.isnan(table).any(axis=1))
        digests, first = np.unique(_digests(table[rows]), return_index=True)
        self._fitted_rows = digests, rows[first]
        self._fitted_table = (
            blake2b(_digests(table).tobytes()).digest()
            if "row_order" in self.model_.parts
            else None
        )
        return self

    def transform(self, X: ArrayLike) -> Any:
        """A copy of X with its gaps filled."""
        checked = self._checked(X, reset=False)
        fitted_table = self.model_._table
        table = self._as_fitted(checked, fitted_table)
        count = self.model_.low_rank.shape[1]
        rows = np.flatnonzero(np.isnan(table).any(axis=1))
        places = self._places_in_fit(table[rows])
        if "row_order" in self.model_.parts:
            same = blake2b(_digests(table).tobytes()).digest() == self._fitted_table
            rows = rows if same else np.arange(len(table))
            places = rows if same else np.full(len(table), -1)
        self._fill(table, rows[places >= 0], self.model_, places[places >= 0])
        if len(new := rows[places < 0]) > 0:
            part = checked.iloc[new] if is_frame(checked) and fitted_table else table[new, :count]
            folded = self.model_._folded(part)
            _warn_of_suspects(folded, new)
            self._fill(table, new, folded, np.arange(len(new)))
        if fitted_table is None or not is_frame(checked):
            return table
        only_numbers = count == len(fitted_table.layout.names)
        if only_numbers and is_plain(checked):
            return table
        codes = np.nan_to_num(table[:, count:], nan=-1).astype(int)
        filled = fitted_table.layout.filled(checked, table[:, :count], codes)
        return as_array(filled, "X") if only_numbers else like(X, filled)

    def _as_fitted(self, X: Any, fitted_table: Any) -> Array:
        """A copy of the numbers, and beside them the categories' codes, with NaN in all gaps."""
        if fitted_table is None or not is_frame(X):
            if fitted_table and len(fitted_table.layout.numbers) < len(fitted_table.layout.names):
                raise ValueError(
                    "blws: the imputer was fitted to a DataFrame with text; give it one"
                )
            return as_array(X, "X").copy()
        # scikit-learn checks only names that are text.
        if fitted_table.layout.in_order(X, "X") is not X:
            raise ValueError("blws: X must have its columns in the order of the fit")
        numbers, codes = fitted_table.layout.split(X, "X")
        numbers = as_array(numbers, "X")
        return np.hstack([numbers, np.where(codes < 0, np.nan, codes).astype(numbers.dtype)])

    @staticmethod
    def _fill(table: Array, rows: Array, model: Completion, places: Array) -> None:
        """Fills these rows of the table from those of the model."""
        count = model.low_rank.shape[1]
        i, j = np.nonzero(np.isnan(table[rows, :count]))
        table[rows[i], j] = model.predict(places[i], j)
        i, j = np.nonzero(np.isnan(table[rows, count:]))
        table[rows[i], count + j] = model._codes[places[i], j]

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
    and the rows of `components_` span the low-rank part, with the values `singular_values_`. With
    `scale_columns`, for columns in different units, each is measured from its median `center_` in
    its robust spread `scale_`; the components are then in those units.
    """

    scale_columns = False  # For an estimator from an older pickle.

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
        scale_columns: bool = False,
    ) -> None:
        self.scale_columns = scale_columns
        self.lam = lam
        self.noise = noise
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.svd = svd
        self.seed = seed
        self.progress = progress

    def fit(self, X: ArrayLike, y: object = None) -> "RobustPCA":
        """Splits X. `y` is ignored."""
        table, keywords = self._table(X, reset=True), self._keywords()
        if keywords.pop("scale_columns"):
            self.center_, self.scale_ = core_for(table.dtype).robust_scales(in_fortran_order(table))
            table = (table - self.center_) / self.scale_
        # Samples are columns in the library, so that new ones can be split against the fit.
        self._fit = robust_pca(table.T, auto_scale_columns=False, **keywords)
        self.low_rank_ = self._fit.low_rank.dense().T
        self.sparse_ = self._fit.sparse.T
        if self.scale_columns:
            self.low_rank_ = self.low_rank_ * self.scale_ + self.center_
            self.sparse_ = self.sparse_ * self.scale_
        self.components_ = self._fit.low_rank.U.T
        self.singular_values_ = self._fit.low_rank.s
        self.report_ = self._fit.report
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Each row's low-rank part, against the fitted components and without an SVD."""
        table = self._table(X, reset=False)
        centre, scale = (self.center_, self.scale_) if self.scale_columns else (0, 1)
        low_rank: Array = self._fit.split_columns(((table - centre) / scale).T)[0].T
        return (low_rank * scale + centre).astype(table.dtype, copy=False)


class TableCleaner(OutlierMixin, _TableEstimator):
    """Finds odd rows, as outlier detectors do; `transform` corrects the wrong cells and fills gaps.

    The parameters are those of `blws.clean`, but for `contamination`: if it is a share and not
    "auto", so many of the fitted rows are odd, whatever `cut` is. With "auto", at least one in 200
    is, since scikit-learn requires a detector to find some. After `fit`, `cleaning_` is the result
    for X. Every other method takes each row by itself. A DataFrame comes back as one.
    """

    def __init__(
        self,
        *,
        cut: float = 3.5,
        contamination: float | Literal["auto"] = "auto",
        model: CleanModel | Literal["auto"] = "auto",
        rank: int | None = None,
        max_rank: int | None = None,
        seed: int = 0,
    ) -> None:
        self.cut = cut
        self.contamination = contamination
        self.model = model
        self.rank = rank
        self.max_rank = max_rank
        self.seed = seed

    def fit(self, X: ArrayLike, y: object = None) -> "TableCleaner":
        """Learns what normal rows are like. X may have mistakes in it. `y` is ignored."""
        keywords = self._keywords()
        share = keywords.pop("contamination")
        if share != "auto" and not (isinstance(share, Real) and 0 < float(share) <= 0.5):
            raise ValueError(
                f'blws: contamination is {share!r}; it must be "auto", or above 0 and at most 0.5'
            )
        self.cleaning_ = clean(self._checked(X, reset=True), **keywords)
        scores = np.sort(self.score_samples(X))
        self.offset_ = -float(self.cut)
        if share != "auto":
            self.offset_ = float(np.quantile(scores, share))
        elif (fewest := len(scores) // 200) > 0:
            self.offset_ = max(self.offset_, float(scores[fewest - 1 : fewest + 1].mean()))
        return self

    def score_samples(self, X: ArrayLike) -> Array:
        """Minus each row's score: the lower, the odder."""
        return -self._judged(self._checked(X, reset=False)).row_scores

    def decision_function(self, X: ArrayLike) -> Array:
        """Negative for the odd rows."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Array:
        """-1 for an odd row, and 1 for any other."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def transform(self, X: ArrayLike) -> Any:
        """A copy of X with the expected values in its wrong and missing cells."""
        checked = self._checked(X, reset=False)
        return like(X, self._judged(checked).cleaned(checked))

    def _judged(self, checked: Any) -> Cleaning:
        if self.cleaning_.reference is None:
            raise ValueError("blws: the data must be real")
        return self.cleaning_.reference.clean_rows(checked, cut=self.cut)
